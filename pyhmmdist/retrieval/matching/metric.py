"""What it costs to match one state with another, by each method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Costs, Floats32, Indices
from pyhmmdist.divergence.tables import directed_kl_table, state_table
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position, Units

# Costs are integers, scaled so that two typical unrelated states cost UNIT. One set of
# penalties then serves every model and every distance.
UNIT = 1024
NEVER = 0xFFFF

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


class Metric:
    """Rules, and the distances of any state from all the others."""

    def __init__(self, rules: Rules, distances: Callable[[Indices], Floats32]) -> None:
        self.rules = rules
        self._distances = distances
        self.edge_costs = lru_cache(2048)(self._edge_costs)
        size = int(rules.units.states.max()) + 1
        sample = distances(np.arange(0, size, max(size // _SAMPLED_STATES, 1), dtype=np.int32))
        sample = sample[sample > 0]
        middle = len(sample) // 2
        self.scale = UNIT / float(np.partition(sample, middle)[middle]) if len(sample) else 1.0

    def costs(self, states: Indices) -> Costs:
        return self._scaled(self._distances(states))

    @cached_property
    def phone_costs(self) -> Floats32:
        """The mean cost, state by state, of each phone against each, out of context."""
        units = self.rules.units
        states = units.states[units.table[Position.INSIDE, :, units.unknown, units.unknown]]
        lasts = (states >= 0).sum(axis=1) - 1
        thirds = [states[np.arange(len(states)), place] for place in (0, lasts // 2, lasts)]
        costs: Floats32 = np.mean([self.costs(s)[:, s] for s in thirds], axis=0, dtype=np.float32)
        return costs

    def _edge_costs(self, edge: Edge) -> Costs:
        """Halfway between the state out of context, and that of the context which fits best."""
        units = self.rules.units
        left, right = (slice(None) if c == units.unknown else c for c in (edge.left, edge.right))
        table = units.table[edge.position, edge.phone]
        fitting = np.flatnonzero(
            np.bincount(units.states[table[left, right], edge.place].ravel() + 1)[1:]
        )
        plain = units.states[table[edge.left, edge.right], edge.place]
        distances = self._distances(np.append(fitting, plain).astype(np.int32))
        return self._scaled((distances.min(axis=0) + distances[-1]) / 2)

    def _scaled(self, distances: Floats32) -> Costs:
        return np.fmin(np.fmax(distances * self.scale + 0.5, 0), NEVER).astype(np.uint16)


@lru_cache(4)
def divergence_metric(model: AcousticModel, distance: str) -> Metric:
    return Metric(Rules(model.units, model.pause), state_table(model, distance).__getitem__)


@lru_cache(2)
def liu_metric(model: AcousticModel) -> Metric:
    """Eq. 4 for a pair of states and Eq. 5's φ for a gap, between word boundaries only."""
    divergences = directed_kl_table(model)
    loops = np.clip(model.self_loops, 1e-3, 1 - 1e-3).astype(np.float32)
    durations, log_loops = 1 / (1 - loops), np.log(loops)

    def deltas(states: Indices) -> Floats32:
        ratios = log_loops[states, None] - log_loops
        forth, back = divergences[states] + ratios, divergences[:, states].T - ratios
        result: Floats32 = forth * durations[states, None] + back * durations
        return result

    metric = Metric(Rules(model.units, model.pause, gap=0, inside=NEVER), deltas)
    metric.rules = replace(metric.rules, phi_scale=metric.scale, durations=durations)
    return metric


@lru_cache(2)
def edit_metric(model: AcousticModel) -> Metric:
    """Levenshtein distance: each phone is one state, and every edit costs the same."""
    phones = np.arange(len(model.phones), dtype=np.int32)
    units = Units(
        np.broadcast_to(phones[:, None, None], model.units.table.shape),
        phones[:, None],
        np.zeros_like(phones),
        np.eye(2)[None],
    )
    rules = Rules(units, model.pause, gap=UNIT, inside=UNIT // 2, gaps_pay=False)
    return Metric(rules, lambda states: (states[:, None] != phones).astype(np.float32))
