"""Graphs of HMM states, built phone by phone, and their best path through some frames."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.models.units import Units

WeightedNodes = list[tuple[int, float]]  # Each has a log probability.


class Subgraph(NamedTuple):
    """A part of a graph, given by the nodes where paths enter it and where they leave."""

    entries: WeightedNodes
    exits: WeightedNodes


@dataclass(frozen=True, eq=False)
class ViterbiGraph:
    states: Indices  # the tied state of each node
    labels: Indices  # the label that each node was added with
    offsets: Indices  # into the arcs, which are sorted by target
    sources: Indices
    weights: Floats
    initial: Floats
    final: Floats

    def best_path(self, scores: Floats32, scored: Indices) -> tuple[Indices, Floats] | None:
        """Find each frame's node and the log likelihood so far, if any path has that length.

        The columns of `scores` are the tied states `scored`, which are sorted.
        """
        columns = np.searchsorted(scored, self.states).astype(np.int32)
        return _core.best_state_path(
            scores, columns, self.offsets, self.sources, self.weights, self.initial, self.final
        )


class GraphBuilder:
    def __init__(self, units: Units) -> None:
        self._units = units
        self._states: list[int] = []
        self._labels: list[int] = []
        self._arcs: list[tuple[int, int, float]] = []
        self._inherited = np.empty((0, 3))  # earlier arcs
        with np.errstate(divide="ignore"):
            self._log_transitions: list[list[list[float]]] = np.log(units.transitions).tolist()

    def __len__(self) -> int:
        return len(self._states)

    def fork(self) -> "GraphBuilder":
        """Make a builder that goes on from here. A fork of a fresh fork costs almost nothing."""
        fork = copy.copy(self)
        fork._states, fork._labels = list(self._states), list(self._labels)
        fork._inherited, fork._arcs = self._all_arcs(), []
        return fork

    def phone(self, unit: int, label: int) -> Subgraph:
        states = self._units.states_of(unit).tolist()
        entry, *rows = self._log_transitions[self._units.topologies[unit]]
        nodes = range(len(self._states), len(self._states) + len(states))
        self._states += states
        self._labels += [label] * len(states)
        for source, row in zip(nodes, rows, strict=False):
            self._arcs += [(source, target, weight) for target, weight in _possible(nodes, row)]
        return Subgraph(_possible(nodes, entry), _possible(nodes, [row[-1] for row in rows]))

    def link(self, before: Subgraph, after: Subgraph, weight: float = 0.0) -> None:
        self._arcs += [
            (source, target, leaving + weight + entering)
            for source, leaving in before.exits
            for target, entering in after.entries
        ]

    def chain(self, parts: Sequence[Subgraph]) -> Subgraph:
        for before, after in pairwise(parts):
            self.link(before, after)
        return Subgraph(parts[0].entries, parts[-1].exits)

    def build(self, whole: Subgraph) -> ViterbiGraph:
        size = len(self._states)
        arcs = self._all_arcs()
        sources, targets, weights = arcs[np.argsort(arcs[:, 1], kind="stable")].T
        initial, final = np.full((2, size), -np.inf)
        for node, weight in whole.entries:
            initial[node] = weight
        for node, weight in whole.exits:
            final[node] = weight
        return ViterbiGraph(
            np.array(self._states, np.int32),
            np.array(self._labels, np.int32),
            np.searchsorted(targets, np.arange(size + 1)).astype(np.int32),
            sources.astype(np.int32),
            weights.copy(),
            initial,
            final,
        )

    def _all_arcs(self) -> Floats:
        return np.concatenate([self._inherited, np.reshape(self._arcs, (-1, 3))])


def either(parts: Sequence[Subgraph]) -> Subgraph:
    return Subgraph(
        sorted({node for part in parts for node in part.entries}),
        sorted({node for part in parts for node in part.exits}),
    )


def _possible(nodes: Iterable[int], weights: Iterable[float]) -> WeightedNodes:
    pairs = zip(nodes, weights, strict=False)
    return [(node, weight) for node, weight in pairs if weight > -np.inf]
