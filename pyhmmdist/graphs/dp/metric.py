"""What it costs to match one state with another.

Every search also needs a summary of the whole table of state distances. The built-in model's is
shipped, since computing it would take a third of the table's time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import json_value, read_array_file
from pyhmmdist._runtime.arrays import Costs, Floats, Floats32, Indices
from pyhmmdist._runtime.cache import digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.divergence.tables import table_rows
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.hmm import durations
from pyhmmdist.models.units import Position, Units

# Costs are integers, scaled so that two typical unrelated states cost UNIT. One set of
# penalties then serves every model and every distance.
UNIT = 1024
NEVER = 0xFFFF

BUILT_IN = Path(__file__).parents[2] / "data" / "state-distances.arrays"

Distances = Callable[[Indices], Floats32]  # from each of some states to all

_SAMPLED_STATES = 64


@dataclass(frozen=True, eq=False)
class Rules:
    """How phones become states, and every cost but that of a pair of states."""

    units: Units
    pause: int  # the context next to silence
    gap: int = round(0.12 * UNIT)  # for a step in only one of the two graphs
    inside: int = round(0.7 * UNIT)  # for a match that starts or ends inside a word
    posterior_weight: float = 0.12 * UNIT  # for each nat of a lattice path's improbability
    gaps_pay: bool = True  # such a step pays for its pair of states too
    phi_scale: float = 0  # the cost of one nat of Liu's φ
    durations: Floats32 | None = None  # each state's expected frames, for φ


class Edge(NamedTuple):
    """A state of a term's first or last phone, which has a neighbour that is not known."""

    position: int
    phone: int
    left: int
    right: int
    place: int


Label = int | Edge  # a state of a term


class Metric:
    """Rules, and the distances of any state from all the others."""

    def __init__(
        self,
        rules: Rules,
        distances: Distances,
        weights: Floats32 | None = None,
        summary: tuple[float, Floats32] | None = None,
    ) -> None:
        self.rules = rules
        self._distances = distances
        self._weights = weights  # how much each state counts in a term
        self._edge_distances = lru_cache(1024)(self._blend_contexts)
        self._summary = summary
        typical = summary[0] if summary else typical_distance(rules.units, distances)
        self.scale = UNIT / typical if typical else 1.0

    def states(self, labels: Sequence[Label]) -> Indices:
        """The tied state of each label; for an edge, the one out of context."""
        units = self.rules.units
        states = [
            units.states[units.table[label[:4]], label.place] if isinstance(label, Edge) else label
            for label in labels
        ]
        return np.array(states, np.int32)

    def profile(self, labels: Sequence[Label]) -> Costs:
        """The costs of all states against a term's, which are padded to a multiple of eight."""
        states = self.states(labels)
        distances = np.ascontiguousarray(self._distances(states), np.float32)
        if self._weights is None:
            return _core.cost_profile(distances, np.full(len(states), self.scale, np.float32))
        for row, label in enumerate(labels):
            if isinstance(label, Edge):
                distances[row] = self._edge_distances(label)
        weights = self._weights[states]
        return _core.cost_profile(distances, weights * np.float32(self.scale / weights.mean()))

    def costs(self, labels: Sequence[Label]) -> Costs:
        """The (labels, all states) costs of a term's states."""
        return self.profile(labels).T[: len(labels)]

    @lazy
    def whole_word_rules(self) -> Rules:
        return replace(self.rules, inside=NEVER)

    @lazy
    def phone_costs(self) -> Floats32:
        """The mean cost, state by state, of each phone against each, out of context."""
        distances = phone_distances(*self.context_free)
        costs: Floats32 = (distances * self.scale).clip(0, NEVER).astype(np.float32)
        return costs

    @lazy
    def context_free(self) -> tuple[Indices, Floats32]:
        """Each phone's states out of context, padded with -1, and the distances between them."""
        states = phone_states(self.rules.units)
        if self._summary:
            return states, self._summary[1]
        return states, context_free_distances(states, self._distances)

    def _blend_contexts(self, edge: Edge) -> Floats32:
        """Halfway between the state out of context, and that of the context which fits best."""
        units = self.rules.units
        left, right = (slice(None) if c == units.unknown else c for c in (edge.left, edge.right))
        states = units.states[units.table[edge.position, edge.phone, left, right], edge.place]
        fitting = sorted(set(states.ravel().tolist()) - {-1})
        distances = self._distances(self.states([*fitting, edge]))
        blended: Floats32 = (distances.min(axis=0) + distances[-1]) / 2
        return blended


@lru_cache(4)
def divergence_metric(model: AcousticModel, distance: str) -> Metric:
    """Any state distance."""
    rows, summary = table_rows(model, distance), shipped_summary(model, distance)
    if summary is None:
        rows.complete()
    return Metric(Rules(model.units, model.pause), rows.__getitem__, state_weights(model), summary)


def state_weights(model: AcousticModel) -> Floats32:
    """A term's states count by how long they last, within limits."""
    frames = durations(self_loops(model))
    return np.asarray(np.clip(frames / frames.mean(), 1 / 3, 3), np.float32)


def self_loops(model: AcousticModel) -> Floats:
    return np.clip(model.self_loops, 1e-3, 1 - 1e-3)


def typical_distance(units: Units, distances: Distances) -> float | None:
    """The median between different states, from a sample of the rows."""
    size = int(units.states.max()) + 1
    sample = distances(np.arange(0, size, max(size // _SAMPLED_STATES, 1), dtype=np.int32))
    sample = sample[(sample > 0) & np.isfinite(sample)]
    middle = len(sample) // 2
    return float(np.partition(sample, middle)[middle]) if len(sample) else None


def phone_states(units: Units) -> Indices:
    """The states of each phone out of context, padded with -1."""
    states: Indices = units.states[units.table[Position.INSIDE, :, units.unknown, units.unknown]]
    return states


def context_free_distances(states: Indices, distances: Distances) -> Floats32:
    """The table between the `phone_states`, taken in turn."""
    present = states[states >= 0]
    return np.concatenate(
        [distances(some)[:, present] for some in np.array_split(present, len(present) // 256 + 1)]
    )


def phone_distances(states: Indices, context_free: Floats32) -> Floats32:
    """The mean distance between each phone and each, over their first, middle and last states."""
    sizes = (states >= 0).sum(axis=1)
    firsts = sizes.cumsum() - sizes
    thirds = [firsts + place for place in (0, (sizes - 1) // 2, sizes - 1)]
    means: Floats32 = np.mean([context_free[np.ix_(rows, rows)] for rows in thirds], axis=0)
    return means


def shipped_summary(model: AcousticModel, distance: str) -> tuple[float, Floats32] | None:
    """The typical distance and the context-free ones, for the built-in model and distance."""
    shipped = read_array_file(BUILT_IN)
    if json_value(shipped["source"]) != source_of(model, distance):
        return None
    return float(shipped["typical"]), shipped["context_free"]


def source_of(model: AcousticModel, distance: str) -> str:
    return digest(distance, model.states.digest, phone_states(model.units))
