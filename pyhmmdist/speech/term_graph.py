"""The two accounts of a span that listening compares: any phones, or a term amid any phones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from pyhmmdist._runtime.arrays import Indices
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.pronouncer import Pronunciation
from pyhmmdist.speech.state_graph import GraphBuilder, Part, StateGraph, either

_OUTSIDE = -1  # the label of the loop, and of pauses between the term's words
_PHONE_WEIGHT = -3.0  # for each phone of the loop
_PRONUNCIATION_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class TermGraph:
    """Each phone of each pronunciation has a label of its own, from 0."""

    graph: StateGraph
    states: Indices  # the distinct tied states, sorted
    pronunciations: list[Pronunciation]  # by label
    least_frames: int


class PhoneLoop:
    """Any sequence of context-independent phones, begun and ended in any state."""

    def __init__(self, model: AcousticModel) -> None:
        self._model = model
        builder = GraphBuilder(model.units)
        _, anywhere = self._add_loop(builder)
        self.graph = builder.build(anywhere)

    def around(self, pronunciations: Sequence[Pronunciation]) -> TermGraph:
        """The loop, then the term in any of its pronunciations, then the loop again."""
        builder = GraphBuilder(self._model.units)
        (before, opening), (after, closing) = self._add_loop(builder), self._add_loop(builder)
        owners: list[Pronunciation] = []
        for pronunciation in pronunciations:
            self._add_term(builder, pronunciation, len(owners), before, after)
            owners += [pronunciation] * len(pronunciation.phones)
        graph = builder.build(Part(opening.entries, closing.exits))
        shortest = min(len(pronunciation.phones) for pronunciation in pronunciations)
        least_frames = (shortest + 2) * self._model.units.states.shape[1]
        return TermGraph(graph, np.unique(graph.states), owners, least_frames)

    def _add_loop(self, builder: GraphBuilder) -> tuple[list[Part], Part]:
        """Return its phones, and the loop as a whole with a door at each state."""
        first, units = len(builder), self._model.units.table[0, :, -1, -1]
        phones = [builder.phone(unit, _OUTSIDE) for unit in units.tolist()]
        builder.link(either(phones), either(phones), _PHONE_WEIGHT)
        doors = [(node, 0.0) for node in range(first, len(builder))]
        return phones, Part(doors, doors)

    def _add_term(
        self,
        builder: GraphBuilder,
        pronunciation: Pronunciation,
        label: int,
        before: Sequence[Part],
        after: Sequence[Part],
    ) -> None:
        """The term's outer phones take their context from the loop's phone beside them."""
        model, words = self._model, pronunciation.words
        weight = _PRONUNCIATION_SCALE * math.log(pronunciation.probability)
        inside = model.units_of(words, model.units.unknown, model.units.unknown)
        if len(inside) == 1:
            alone = builder.phone(inside[0], label)
            builder.link(either(before), alone, weight)
            builder.link(alone, either(after))
            return

        contexts = [model.units_of(words, phone, phone) for phone in range(len(model.phones))]
        heads = self._variants(builder, [units[0] for units in contexts], label)
        tails = self._variants(builder, [units[-1] for units in contexts], label + len(inside) - 1)
        for phone, head in zip(before, heads, strict=True):
            builder.link(phone, head, weight)
        for tail, phone in zip(tails, after, strict=True):
            builder.link(tail, phone)
        middle = [builder.phone(unit, label + i) for i, unit in enumerate(inside[1:-1], 1)]
        phones = [either(heads), *middle, either(tails)]
        builder.chain(phones)
        for boundary in accumulate(map(len, words[:-1])):
            pause = builder.phone(model.units.table[0, model.pause, -1, -1], _OUTSIDE)
            builder.chain([phones[boundary - 1], pause, phones[boundary]])

    def _variants(self, builder: GraphBuilder, units: Sequence[int], label: int) -> list[Part]:
        """A part for each unit, shared among those with the same tied states."""
        keys = [self._model.units.states[unit].tobytes() for unit in units]
        distinct = dict(zip(keys, units, strict=True))
        parts = {key: builder.phone(unit, label) for key, unit in distinct.items()}
        return [parts[key] for key in keys]
