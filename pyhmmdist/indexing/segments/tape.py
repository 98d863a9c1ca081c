"""A chain's phones as one byte each, laid out for the vector filter.

A byte is the phone's code (see `phone_codes`), plus 64 unless the phone ends a word.

The phones are cut into 64 stretches, which become the columns of the tape. Each column begins
with the last block of the one before, so a match that crosses a cut is still seen.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.array_file import Arrays
from pyhmmdist._runtime.arrays import Bytes, Floats, Longs
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric
from pyhmmdist.indexing.segments.segment import BLOCK, CHAINS, SLOT, Segment
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position

LANES = 64
TAPE_COLUMNS = ("tape", "slot_rows")
_MID_WORD = 64
_ROWS_AT_ONCE = 1 << 18
_CLASSES, _MEMBERS = 16, 4
_SOFTNESS = UNIT / 4  # a cost of this much lets e times less through
_SAMPLED_WORDS = 1000
_MOST_CLUSTERED = 200  # phones; clustering takes cubic time


class TapePiece(NamedTuple):
    """Some blocks of every lane of a tape. Slots count from the first of them."""

    tape: Bytes
    codes: Bytes  # of the model's phones
    stretch: int  # slots from one lane to the next
    size: int  # slots before the padding


def piece(segment: Segment, chain: str, first: int, blocks: int) -> TapePiece:
    tape, slot_rows = tape_of(segment, chain)
    return TapePiece(
        tape[first * BLOCK : (first + blocks + 1) * BLOCK],
        segment.arrays["phone_codes"],
        block_count(segment, chain) * BLOCK // SLOT,
        len(slot_rows) - 1 - first * BLOCK // SLOT,
    )


def tape_of(segment: Segment, chain: str) -> tuple[Bytes, NDArray[np.uint32]]:
    """A chain's tape and its slots' rows. Plain transcripts store none, so theirs is made here."""
    names = [f"{chain}.{column}" for column in TAPE_COLUMNS]
    if names[0] in segment.arrays:
        return segment.arrays[names[0]], segment.arrays[names[1]]
    if names[1] not in segment.derived:
        segment.derived.update(zip(names, _tape(segment.arrays, chain), strict=True))
    return segment.derived[names[0]], segment.derived[names[1]]


def block_count(segment: Segment, chain: str) -> int:
    """The blocks in each lane of a tape."""
    return len(tape_of(segment, chain)[0]) // BLOCK - 1


def tapes(arrays: Arrays, is_plain: bool) -> dict[str, NDArray[Any]]:
    """Derive each chain's tape, and the row in which each of its slots begins."""
    made: dict[str, NDArray[Any]] = {}
    for chain in CHAINS:
        if f"{chain}.entry" in arrays and not (is_plain and chain == "words"):
            made[f"{chain}.tape"], made[f"{chain}.slot_rows"] = _tape(arrays, chain)
    return made


def _tape(arrays: Arrays, chain: str) -> tuple[Bytes, NDArray[np.uint32]]:
    entries = arrays[f"{chain}.entry"]
    offsets = arrays["vocabulary.sounds_offsets"].astype(np.int64)
    spelt = arrays["vocabulary.sounds"]
    codes = arrays["phone_codes"][spelt >> 2]
    codes[spelt & Position.LAST.value == 0] += _MID_WORD
    firsts = range(0, len(entries), _ROWS_AT_ONCE)
    counts = np.diff(offsets)
    total = sum(int(counts[entries[first : first + _ROWS_AT_ONCE]].sum()) for first in firsts)
    stretch = max(-(-total // (LANES * BLOCK)), 1) * BLOCK
    phones = np.zeros(BLOCK + LANES * stretch, np.uint8)
    rows, size = np.full(-(-total // SLOT) + 1, len(entries) - 1, np.uint32), 0
    for first in firsts:
        some = entries[first : first + _ROWS_AT_ONCE]
        sounds = Runs(offsets[some], offsets[some + 1])
        ends = size + np.cumsum(sounds.stops - sounds.firsts)
        slots = np.arange(-(-size // SLOT), -(-ends[-1] // SLOT))
        rows[slots] = first + ends.searchsorted(slots * SLOT, "right")
        phones[BLOCK + size : BLOCK + ends[-1]] = codes[sounds.indices()]
        size = int(ends[-1])
    columns = np.lib.stride_tricks.sliding_window_view(phones, BLOCK + stretch)[::stretch]
    return np.ascontiguousarray(columns.T), rows


def rows_around(slot_rows: NDArray[np.uint32], slots: Longs, phones: Longs) -> Runs:
    """The rows that hold a match of about so many phones, for each slot in which one ends."""
    firsts = slot_rows[np.maximum(slots - (phones + SLOT // 2) // SLOT, 0)].astype(np.int64)
    stops = np.minimum(slot_rows[slots + 1] + 1, slot_rows[-1]).astype(np.int64) + 1
    return Runs(np.maximum(firsts - 1, 0), stops)


@lru_cache(4)
def phone_codes(model: AcousticModel) -> Bytes:
    """Give each phone six bits: the lowest four are its class, and the others which member it is.

    The filter first sees classes alone, so they are chosen to let the least speech through by
    chance. Fillers and very rare phones each share the code of the phone most like them.
    """
    return model.derived("phone-codes", lambda: _codes(model))


def _codes(model: AcousticModel) -> Bytes:
    costs = divergence_metric(model, DEFAULT_DISTANCE).phone_costs
    spoken = np.flatnonzero([phone not in model.fillers for phone in model.phones])
    spoken = spoken if len(spoken) else np.arange(len(costs))
    pronunciations = (model.lexicon[word][0] for word in model.lexicon.sample(_SAMPLED_WORDS))
    said = [model.phone_id(phone) for phones in pronunciations for phone in phones]
    counts = np.bincount([*said, *spoken], minlength=len(costs)).astype(np.float64)
    spoken = np.sort(spoken[np.argsort(-counts[spoken], kind="stable")[:_MOST_CLUSTERED]])
    likeness = (np.exp(-costs / _SOFTNESS) * counts[:, None]).T[spoken]
    counts = counts[spoken]

    classes = _clusters(likeness, counts, _CLASSES)
    codes = classes.copy()
    for members in (classes == number for number in range(classes.max() + 1)):
        codes[members] += _CLASSES * _clusters(likeness[members], counts[members], _MEMBERS)
    nearest = costs[:, spoken].argmin(axis=1)
    nearest[spoken] = np.arange(len(spoken))
    return np.array(codes[nearest], np.uint8)


def _clusters(likeness: Floats, counts: Floats, most: int) -> Longs:
    """Join phones, two at a time, where that adds the least to what gets through.

    A row of `likeness` says how well a phone passes for each phone of a term, times how common
    that is. A cluster passes as well as its best member, as often as all its members occur.
    """
    likeness, counts, clusters = likeness.copy(), counts.copy(), np.arange(len(counts))

    def harms(one: int) -> Floats:
        apart = likeness.sum(axis=1) * counts
        together = np.maximum(likeness, likeness[one]).sum(axis=1) * (counts + counts[one])
        others = (clusters == np.arange(len(counts))) & (clusters != one)
        return np.where(others, together - apart - apart[one], np.inf)

    added = np.array([harms(one) for one in range(len(counts))])
    for _ in range(len(counts) - most):
        kept, joined = map(int, np.unravel_index(added.argmin(), added.shape))
        clusters[clusters == joined] = kept
        likeness[kept] = np.maximum(likeness[kept], likeness[joined])
        counts[kept] += counts[joined]
        added[kept] = added[:, kept] = harms(kept)
        added[joined] = added[:, joined] = np.inf
    return np.unique(clusters, return_inverse=True)[1].astype(np.int64)
