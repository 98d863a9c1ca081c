"""A lattice as a file gives it, and the checks and sums that make it a `Lattice`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.path_scores import arc_posteriors, forward_scores, on_complete_path

USUAL_WORD_SECONDS = 0.3  # stands in where a file does not say how long a word is
_TIME_JITTER = 0.1  # seconds; Sphinx4 lets a word start a frame before the one that it follows
_LARGEST_WEIGHT = 1e30  # keeps the sum along any path finite


@dataclass(frozen=True, eq=False)
class RawLattice:
    """Nodes and arcs in any order. Some may lie on no path from `start` to `end`."""

    path: StrPath
    nodes: int
    start: int
    end: int
    sources: Indices
    targets: Indices
    tokens: NDArray[np.object_]
    variants: Indices
    weights: Floats  # natural log probabilities, scaled for posteriors
    lines: Sequence[int | None] | NDArray[np.int64]  # of each arc
    posteriors: Floats | None = None
    times: Floats | None = None  # of each node; NaN where it is not given
    durations: Floats | None = None  # of each arc, where nodes have no times

    def build(self) -> Lattice:
        """Sort it, drop what lies on no complete path, and supply times and posteriors."""
        ranks, arcs = self._complete_arcs(self._depths())
        sources, targets = ranks[self.sources[arcs]], ranks[self.targets[arcs]]
        nodes = int(ranks[self.end]) + 1
        if self.posteriors is None:
            weights = np.clip(self.weights[arcs], -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
            posteriors = arc_posteriors(nodes, sources, targets, weights)
        else:
            posteriors = np.minimum(self.posteriors[arcs], 1)
        times = self._node_times(ranks, arcs)

        by_time = np.argsort(times, kind="stable")
        places = np.argsort(by_time).astype(np.int32)
        order = np.argsort(places[sources], kind="stable")
        return Lattice(
            times[by_time],
            places[sources[order]],
            places[targets[order]],
            self.tokens[arcs[order]].tolist(),
            self.variants[arcs[order]],
            posteriors[order],
            timed=self.times is not None or self.durations is not None,
        )

    def _depths(self) -> Indices:
        order = np.argsort(self.sources, kind="stable")
        first_arcs = np.searchsorted(self.sources[order], np.arange(self.nodes + 1))
        depths = _core.node_depths(first_arcs.astype(np.int32), self.targets[order])
        if (depths < 0).any():
            raise self._error("this link is part of a cycle", self._arc_on_cycle(depths))
        return depths

    def _arc_on_cycle(self, depths: Indices) -> int:
        """Find a cycle by going back through the nodes without a depth, and return its last arc."""
        stuck = np.flatnonzero(depths[self.sources] < 0)
        entries = dict(zip(self.targets[stuck].tolist(), stuck.tolist(), strict=True))
        steps: dict[int, int] = {}
        arc = int(stuck[0])
        while arc not in steps:
            steps[arc] = len(steps)
            arc = entries[int(self.sources[arc])]
        return max(list(steps)[steps[arc] :])

    def _complete_arcs(self, depths: Indices) -> tuple[Indices, NDArray[np.intp]]:
        """Each node's rank among those on complete paths, and the arcs of those paths in order."""
        ranks = np.argsort(np.argsort(depths, kind="stable")).astype(np.int32)
        ranks -= ranks[self.start]
        last = int(ranks[self.end])
        sources, targets = ranks[self.sources], ranks[self.targets]
        arcs = np.flatnonzero((sources >= 0) & (targets <= last))
        arcs = arcs[np.argsort(sources[arcs], kind="stable")]
        if len(arcs):
            arcs = arcs[on_complete_path(last + 1, sources[arcs], targets[arcs])]
        if not len(arcs) and self.start != self.end:
            raise self._error("no path leads from the lattice's start to its end", -1)
        useful = np.union1d(targets[arcs], [0])
        return np.searchsorted(useful, ranks).astype(np.int32), arcs

    def _node_times(self, ranks: Indices, arcs: NDArray[np.intp]) -> Floats:
        """Times by rank. A node without one is as late as the paths to it make it."""
        sources, targets = ranks[self.sources[arcs]], ranks[self.targets[arcs]]
        nodes = int(ranks[self.end]) + 1
        if self.times is None:
            guesses = USUAL_WORD_SECONDS * (self.tokens != "")
            durations = guesses if self.durations is None else self.durations
            return np.round(forward_scores(nodes, sources, targets, durations[arcs]), 6)
        backwards = self.times[self.targets[arcs]] < self.times[self.sources[arcs]] - _TIME_JITTER
        if backwards.any():
            raise self._error("this link runs backwards in time", int(arcs[backwards].min()))
        times = np.zeros(nodes)
        times[0] = np.nan_to_num(self.times[self.start])
        times[targets] = np.nan_to_num(self.times[self.targets[arcs]])
        _core.spread_scores(times, sources, targets, np.zeros(len(arcs)), False)
        return times

    def _error(self, cause: str, arc: int) -> FileError:
        line = self.lines[arc] if len(self.lines) else None
        return FileError(self.path, cause, None if line is None else int(line))
