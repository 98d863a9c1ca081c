"""What a recogniser heard: one track of words or phones, or a lattice of alternatives.

The functions give the log scores of the paths through any graph whose arcs are sorted as a
lattice's are.
"""

from dataclasses import dataclass

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Indices

MAX_SECONDS = 1e10  # leaves room for times since 1970

_LEAST_POSTERIOR = 1e-30  # Files round small posteriors to zero.


@dataclass(frozen=True, eq=False)
class Track:
    """The words or phones of a recording as their source spells them, without silence and noise.

    They are in the order of time, except that cues which overlap each keep their tokens together.
    Where a source times only whole cues, consecutive tokens carry the same start and end, and
    indexing shares that span among them by their numbers of phones.
    """

    tokens: list[str]
    starts: Floats  # seconds
    ends: Floats
    confidences: Floats | None = None  # posteriors; NaN where a token has none
    variants: Indices | None = None  # which of the lexicon's pronunciations was heard, from 0
    timed: bool = True  # if not, `starts` and `ends` both hold the token's line in its file
    speakers: list[str | None] | None = None  # of each token
    language: str | None = None  # a lower-case ISO 639 code, if the file or its name gives one


@dataclass(frozen=True, eq=False)
class Lattice:
    """Arcs are sorted by source, and each runs from a lower node to a higher one.

    Node times do not decrease. Every arc lies on a path from the first node to the last.
    A long recording is one lattice, its utterances one after another.
    """

    times: Floats  # (nodes,) seconds
    sources: Indices  # (arcs,)
    targets: Indices
    tokens: list[str]  # "" for silence, noise and null arcs
    variants: Indices  # which of the lexicon's pronunciations was heard, from 0
    posteriors: Floats
    timed: bool = True  # if not, the file had no times, and these only put the words in order

    @classmethod
    def empty(cls) -> "Lattice":
        no_arcs = np.zeros(0, dtype=np.int32)
        return cls(np.zeros(1), no_arcs, no_arcs, [], no_arcs, np.zeros(0))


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
