"""Liu's graph DP for search: arcs expanded into states, and where terms match them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Costs, Flags, Floats32, Indices, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.simd import scan_level
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.graphs.arcs import TERM_BITS, Arcs, term_offsets
from pyhmmdist.graphs.dp.metric import NEVER, Rules
from pyhmmdist.graphs.dp.state_pattern import StatePattern

_LEAST_PROBABILITY = 1e-7

ANY_COST = 2**31 - 1

# So many blocks go to the exact DP at first. Many detours of a lattice cover the same time.
_BLOCKS_A_MATCH, _DETOUR_BLOCKS_A_MATCH = 2, 10


class Target:
    """Arcs expanded into states, with what it costs to enter and to follow each.

    `table` names the kind of arcs: only words have boundaries, and only lattices probabilities.
    The arcs of a batch come term by term, each on its term's axis.
    """

    def __init__(self, arcs: Arcs, table: str, rules: Rules) -> None:
        self.arcs, self.table = arcs, table
        self.inside = 0 if table == "phones" else rules.inside
        offsets = arcs.sound_offsets
        contexts = _core.arc_contexts(
            arcs.sounds,
            offsets,
            arcs.sources,
            arcs.targets,
            arcs.posteriors,
            arcs.starts,
            arcs.ends,
            rules.pause,
        )
        units = rules.units.table
        if table == "phones":  # Recognised phones are too often wrong to serve as context.
            units = np.broadcast_to(units[:, :, -1:, -1:], units.shape)
        self.states, self.marks, self.offsets = _core.expand_sounds(
            arcs.sounds, offsets, contexts, units, rules.units.states
        )
        self.enter_costs = self.follow_costs = np.zeros(len(arcs), np.uint16)
        if table in ("lattice", "detours"):
            self.enter_costs = _improbability(arcs.posteriors, rules.posterior_weight)
        if table == "lattice":
            self.follow_costs = _improbability(arcs.onward, rules.posterior_weight)

    @lazy
    def run_starts(self) -> Longs:
        """For each arc of a chain, the first of those that lead to it without a break."""
        starts = np.arange(len(self.arcs))
        starts[1:] *= self.arcs.sources[1:] != self.arcs.targets[:-1]
        return np.maximum.accumulate(starts)

    def arcs_holding(self, states: Indices | Longs) -> Longs:
        return self.offsets.searchsorted(states.astype(np.int32), "right").astype(np.int64) - 1

    def ticks_at(self, states: Indices, arcs: Longs | Indices) -> Longs:
        """When each state begins, if its arc's time is shared evenly."""
        firsts, starts = self.offsets[arcs], self.arcs.starts[arcs]
        lengths = self.arcs.ends[arcs] - starts
        ticks: Longs = starts + lengths * (states - firsts) // (self.offsets[arcs + 1] - firsts)
        return ticks


def _improbability(probabilities: Floats32, weight: float) -> Costs:
    nats = -np.log(np.fmin(np.fmax(probabilities, _LEAST_PROBABILITY), 1))
    return np.minimum(weight * nats + 0.5, NEVER - 1).astype(np.uint16)


class Matches(NamedTuple):
    """Stretches of the archive that match a term, or the terms of a batch (see `TERM_BITS`)."""

    costs: Indices
    starts: Longs  # ticks
    ends: Longs

    @property
    def terms(self) -> Longs:
        return self.starts >> TERM_BITS

    def take(self, which: Longs | Indices | Flags) -> "Matches":
        return Matches(self.costs[which], self.starts[which], self.ends[which])

    def by_time(self) -> "Matches":
        return self.take(np.argsort(self.starts, kind="stable"))

    def best(self, limit: int) -> "Matches":
        """Each term's cheapest matches that do not much overlap a cheaper one, cheapest first."""
        return Matches(*_core.best_spans(*self, TERM_BITS, limit))


@dataclass
class Quota:
    """How many matches are wanted, and how dear they may be."""

    count: int
    bound: int  # on costs; each piece lowers it for those after it, which only spares them work


def join_matches(parts: Sequence[Matches]) -> Matches:
    nothing = Matches(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int64))
    return Matches(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def is_among_first(ticks: Longs, limit: int) -> Flags:
    """Mark the first so many of each term's ticks, which come term by term."""
    terms = ticks >> TERM_BITS
    is_among: Flags = np.arange(len(terms)) - terms.searchsorted(terms) < limit
    return is_among


def exact_matches(
    patterns: Sequence[StatePattern], target: Target, most_cost: int = ANY_COST
) -> Matches:
    """The cheapest match of its term that ends on each arc."""
    return Matches(*_matcher(patterns, target).all_matches(most_cost))


def scanned_matches(
    patterns: Sequence[StatePattern], chain: Target, limit: int, most_cost: int = ANY_COST
) -> Matches:
    """Equal to `exact_matches(patterns, chain, most_cost).best(limit)`, for a chain of arcs.

    It is much quicker, since a vector scan shows where the exact DP need not look.
    """
    first_rank = limit * (_DETOUR_BLOCKS_A_MATCH if chain.table == "detours" else _BLOCKS_A_MATCH)
    return Matches(*_matcher(patterns, chain).best_matches(limit, most_cost, first_rank))


def _matcher(patterns: Sequence[StatePattern], target: Target) -> _core.GraphMatcher:
    rules, arcs = patterns[0].rules, target.arcs
    return _core.GraphMatcher(
        [(pattern.profile, *pattern.graph.links, pattern.durations) for pattern in patterns],
        term_offsets(arcs.starts, len(patterns)).astype(np.int32),
        target.states,
        target.marks,
        target.offsets,
        arcs.sources,
        arcs.targets,
        arcs.starts,
        arcs.ends,
        target.enter_costs,
        target.follow_costs,
        gap=rules.gap,
        inside=target.inside,
        level=scan_level(),
        check=stop_if_cancelled,
        gaps_pay=rules.gaps_pay,
        phi_scale=rules.phi_scale,
        state_durations=rules.durations,
    )
