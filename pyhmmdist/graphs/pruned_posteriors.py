"""CTC posteriors cut down to the likely symbols of each frame, and the best words in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes, Floats, Indices
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.graphs.posteriors import Posteriors, plain_symbols

NAT = 16  # as a cost
BEAM = 14 * NAT  # No symbol that costs this much is kept.
SYMBOLS_A_SECOND = 200  # At three bytes each, an hour stays under 3 MB with all else that it needs.

_BLOCK = 32  # frames
_BUDGET_SECONDS = 30  # A hard passage may use the room that an easy one as near as this leaves.


@dataclass(frozen=True, eq=False)
class PrunedPosteriors:
    """The likely symbols of each frame, with the frames in blocks.

    Each frame opens with its best symbol, which alone costs nothing.
    """

    vocabulary: list[str]  # as ctc_symbols writes it
    phones: bool
    starts: Floats  # seconds, for each block; its frames share the time evenly
    ends: Floats
    sizes: Indices  # how many of the symbols each block has
    symbols: NDArray[np.uint16]
    costs: Bytes  # how far each symbol's log probability is below its frame's best


def prune(posteriors: Posteriors) -> PrunedPosteriors:
    symbols = plain_symbols(posteriors.vocabulary, posteriors.blank, posteriors.phones)
    scores, step = posteriors.log_probabilities, posteriors.frame_seconds
    return prune_scores(scores, symbols, posteriors.phones, step)


def prune_scores(
    scores: NDArray[Any], names: Sequence[str], phones: bool, step: float
) -> PrunedPosteriors:
    """Keep the likeliest symbols. A frame of no length at each end marks a word boundary."""
    vocabulary = [*names, " "]
    boundary = np.array([len(vocabulary) - 1], np.uint16), np.zeros(1, np.uint8)
    count = round(_BUDGET_SECONDS / step)
    parts = [
        _likeliest(scores[first : first + count], step) for first in range(0, len(scores), count)
    ]
    symbols, costs = map(np.concatenate, zip(boundary, *parts, boundary, strict=True))
    edges = np.array([0, *range(0, len(scores), _BLOCK), len(scores), len(scores)])
    openings = np.flatnonzero(costs == 0)[edges[1:-1] + 1]
    sizes = np.diff(openings, prepend=0, append=len(costs)).astype(np.int32)
    times = edges * step
    return PrunedPosteriors(vocabulary, phones, times[:-1], times[1:], sizes, symbols, costs)


def _likeliest(scores: NDArray[Any], step: float) -> tuple[NDArray[np.uint16], Bytes]:
    with np.errstate(over="ignore"):
        gaps = (scores.max(axis=1, keepdims=True).astype(np.float64) - scores) * NAT
    gaps[np.arange(len(gaps)), scores.argmax(axis=1)] = -1
    frames, symbols = np.nonzero(gaps < BEAM)
    gaps = gaps[frames, symbols]
    kept = np.argsort(gaps, kind="stable")[: int(len(scores) * step * SYMBOLS_A_SECOND)]
    kept = kept[np.argsort(frames[kept], kind="stable")]
    costs = np.where(gaps[kept] < 0, 0, np.maximum(np.rint(gaps[kept]), 1))
    return symbols[kept].astype(np.uint16), costs.astype(np.uint8)


def concatenate(parts: Sequence[PrunedPosteriors], offsets: Sequence[float]) -> PrunedPosteriors:
    """Join pieces by one model, each of which begins at its offset in seconds."""
    if not parts:
        return prune_scores(np.zeros((0, 1)), [""], False, 1)
    pairs = list(zip(parts, offsets, strict=True))
    return PrunedPosteriors(
        parts[0].vocabulary,
        parts[0].phones,
        np.concatenate([part.starts + offset for part, offset in pairs]),
        np.concatenate([part.ends + offset for part, offset in pairs]),
        np.concatenate([part.sizes for part in parts]),
        np.concatenate([part.symbols for part in parts]),
        np.concatenate([part.costs for part in parts]),
    )


def frame_times(
    starts: NDArray[Any], ends: NDArray[Any], sizes: NDArray[Any], openings: NDArray[Any]
) -> tuple[Floats, Floats]:
    """When each frame starts and ends, given the blocks and the row that opens each frame."""
    firsts = openings.searchsorted(np.cumsum(sizes) - sizes)
    counts = np.diff(firsts, append=len(openings))
    lengths = np.repeat((ends - starts) / np.maximum(counts, 1), counts)
    places = np.arange(len(lengths)) - np.repeat(firsts, counts)
    begun = np.repeat(starts, counts) + places * lengths
    return begun, begun + lengths


def greedy_transcript(posteriors: PrunedPosteriors) -> Track:
    """The words, or the phones, that each frame's best symbol spells."""
    openings = np.flatnonzero(posteriors.costs == 0)
    starts, ends = frame_times(posteriors.starts, posteriors.ends, posteriors.sizes, openings)
    best = posteriors.symbols[openings].astype(np.int64)
    firsts = np.flatnonzero(np.diff(best, prepend=-1))
    lasts = np.flatnonzero(np.diff(best, append=-1))
    tokens: list[str] = []
    spans: list[list[int]] = []
    apart = True
    for number, first, last in np.column_stack([best[firsts], firsts, lasts]).tolist():
        symbol = posteriors.vocabulary[number]
        if not (text := symbol.strip()):
            apart = apart or bool(symbol)
            continue
        if posteriors.phones:  # A symbol of the IPA may be several of a model's phones.
            tokens += text.split()
            spans += [[first, last]] * len(text.split())
            continue
        if apart or symbol[0] == " ":
            tokens.append("")
            spans.append([first, last])
        tokens[-1] += text
        spans[-1][1], apart = last, symbol[-1] == " "
    opened, closed = np.array(spans, np.int64).reshape(-1, 2).T
    return Track(tokens, starts[opened], ends[closed])
