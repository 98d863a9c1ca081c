"""A chain's phones as one byte each, laid out for the vector filter.

The phones are cut into 64 stretches, which become the columns of the tape. Each column begins
with the last block of the one before, so a match that crosses a cut is still seen.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes, Floats32, Longs
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.retrieval.segments.segment import BLOCK, CHAINS
from pyhmmdist.retrieval.segments.strings import Arrays

LANES = 64
CLASSES = 32
TAPE_COLUMNS = ("tape", "block_rows")
_ROWS_AT_ONCE = 1 << 18


def phone_classes(distances: Floats32, fillers: list[int]) -> Bytes:
    """Join the most alike phones until the filter can tell all classes apart."""
    classes = np.arange(len(distances))
    widths = distances.astype(np.float64)  # between the farthest members of two classes
    widths[fillers] = widths[:, fillers] = widths.max()
    widths[np.ix_(fillers, fillers)] = 0
    np.fill_diagonal(widths, np.inf)
    for _ in range(len(distances) - CLASSES):
        kept, joined = np.unravel_index(widths.argmin(), widths.shape)
        classes[classes == joined] = kept
        widths[kept] = widths[:, kept] = np.maximum(widths[kept], widths[joined])
        widths[joined] = widths[:, joined] = np.inf
    return np.unique(classes, return_inverse=True)[1].astype(np.uint8)


def tapes(arrays: Arrays) -> dict[str, NDArray[Any]]:
    """Derive each chain's tape, and the row in which each of its blocks begins."""
    made: dict[str, NDArray[Any]] = {}
    for chain in CHAINS:
        if f"{chain}.entry" in arrays:
            made[f"{chain}.tape"], made[f"{chain}.block_rows"] = _tape(arrays, chain)
    return made


def _tape(arrays: Arrays, chain: str) -> tuple[Bytes, NDArray[np.uint32]]:
    entries = arrays[f"{chain}.entry"]
    offsets = arrays["vocabulary.sounds_offsets"].astype(np.int64)
    classes = arrays["phone_classes"][arrays["vocabulary.sounds"] >> 2]
    pieces, block_rows, size = [np.zeros(BLOCK, np.uint8)], [], 0
    for first in range(0, len(entries), _ROWS_AT_ONCE):
        some = entries[first : first + _ROWS_AT_ONCE]
        sounds = Runs(offsets[some], offsets[some + 1])
        ends = size + np.cumsum(sounds.stops - sounds.firsts)
        block_starts = np.arange(size + -size % BLOCK, ends[-1], BLOCK)
        block_rows.append(first + ends.searchsorted(block_starts, "right"))
        pieces.append(classes[sounds.indices()])
        size = int(ends[-1])
    stretch = max(-(-size // (LANES * BLOCK)), 1) * BLOCK
    phones = np.concatenate([*pieces, np.zeros(LANES * stretch - size, np.uint8)])
    pieces.clear()
    columns = np.lib.stride_tricks.sliding_window_view(phones, BLOCK + stretch)[::stretch]
    rows = np.concatenate([*block_rows, [len(entries) - 1]])
    return np.ascontiguousarray(columns.T), rows.astype(np.uint32)


def rows_around(block_rows: NDArray[np.uint32], blocks: Longs, phones: int) -> Runs:
    """The rows that hold a match of about so many phones, if it ends in one of the blocks."""
    firsts = block_rows[blocks].astype(np.int64)
    blocks_back = phones // BLOCK + 1
    rows_back = firsts - block_rows[np.maximum(blocks - blocks_back, 0)]
    firsts -= rows_back * phones // (blocks_back * BLOCK) + 1
    stops = np.minimum(block_rows[blocks + 1], block_rows[-1]).astype(np.int64) + 1
    return Runs(np.maximum(firsts, 0), stops).merged()
