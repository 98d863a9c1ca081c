"""Arcs expanded into states, ready for the kernels."""

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Costs, Floats32, Indices, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.graphs.arcs import Arcs
from pyhmmdist.graphs.dp.metric import NEVER, Rules

_LEAST_PROBABILITY = 1e-7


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
