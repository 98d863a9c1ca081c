"""Log scores of the paths through any graph whose arcs are sorted as a lattice's are."""

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Indices

_LEAST_POSTERIOR = 1e-30  # Files round small posteriors to zero.


def forward_scores(
    nodes: int, sources: Indices, targets: Indices, weights: Floats, *, total: bool = False
) -> Floats:
    """For each node, the score of the best path from the first node, or the total of all paths."""
    scores = np.full(nodes, -np.inf)
    scores[0] = 0
    _core.spread_scores(scores, sources, targets, weights, total)
    return scores


def backward_scores(
    nodes: int, sources: Indices, targets: Indices, weights: Floats, *, total: bool = False
) -> Floats:
    """The same for the paths from each node to the last."""
    last = np.int32(nodes - 1)
    flipped = last - targets[::-1], last - sources[::-1], weights[::-1].copy()
    return forward_scores(nodes, *flipped, total=total)[::-1]


def arc_posteriors(nodes: int, sources: Indices, targets: Indices, weights: Floats) -> Floats:
    """The share of the probability of all paths that passes through each arc."""
    before = forward_scores(nodes, sources, targets, weights, total=True)
    after = backward_scores(nodes, sources, targets, weights, total=True)
    through = before[sources] + weights + after[targets]
    posteriors: Floats = np.exp(np.minimum(through - before[-1], 0))
    return posteriors


def arc_shares(sources: Indices, posteriors: Floats) -> Floats:
    """Each arc's share of what leaves its source. A path's probability is their product."""
    positive = np.maximum(posteriors, _LEAST_POSTERIOR)
    return positive / np.bincount(sources, positive)[sources]


def on_complete_path(nodes: int, sources: Indices, targets: Indices) -> Flags:
    """Which arcs lie on a path from the first node to the last."""
    free = np.zeros(len(sources))
    before = forward_scores(nodes, sources, targets, free)
    after = backward_scores(nodes, sources, targets, free)
    connected: Flags = before[sources] + after[targets] == 0
    return connected


def best_arcs(nodes: int, sources: Indices, targets: Indices, weights: Floats) -> list[int]:
    """The arcs of the best path from the first node to the last, in order."""
    scores = forward_scores(nodes, sources, targets, weights)
    winners = np.flatnonzero(scores[sources] + weights == scores[targets])
    entries = np.zeros(nodes, dtype=np.intp)
    entries[targets[winners]] = winners
    path, node = [], nodes - 1
    while node > 0:
        path.append(int(entries[node]))
        node = int(sources[path[-1]])
    return path[::-1]
