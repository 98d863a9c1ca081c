"""Giving every word a span of its own on the axis, and getting true times back.

Searches know a word by its span. But people talk at once, and recognisers write words that take no
time. So the axis is lengthened at each such word, and all that follows in any table moves with it.
A document without words is laid out by its phones. The table `moved` has a row for each such word:

    start, length               its span on the axis
    true_start, true_length     its span in the recording
    delay                       what the document has gained, up to the end of the word
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.array_file import Arrays
from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.indexing.segments.segment import AXIS_TICKS, Segment, Streams
from pyhmmdist.indexing.segments.vocabulary import BREAK

TICKS_A_PHONE = 8  # where no time is given

_MOST_GAIN = 100  # ticks for one word, and for the pause before it
_ROWS_AT_ONCE = 1 << 18
_LONGEST = np.iinfo(np.uint16).max


class _Moved(NamedTuple):
    """The tokens that overlap an earlier one, or have less than a tick for each phone."""

    documents: Longs
    rows: Longs  # in the words, or else the complement of one in the phones
    starts: Longs
    ends: Longs
    places: Longs  # where each starts, or the earlier ones end if that is later
    wanted: Longs  # ticks on the axis
    pauses: Longs  # since the token before, where that time is on the axis already


def separated(arrays: Arrays) -> Arrays:
    """Lay out a segment whose rows are all at their true times."""
    if (moved := _moved(arrays)) is None:
        return arrays
    documents, rows, starts, ends, places, wanted, pauses = moved
    covered = np.maximum(ends - places, 0)
    for most in (_MOST_GAIN, 1):
        lengths = np.maximum(covered, np.minimum(wanted, most))
        gains = np.cumsum(np.append(0, np.clip(pauses, 0, most) + lengths - covered))
        if gains[-1] + int(arrays["documents.start"][-1]) <= AXIS_TICKS:
            break
    else:
        raise InputError("too many words overlap to be indexed together")

    # In half ticks, so that a gain can fall just inside a word: after its start, before its end.
    stretch = _Lengthening(2 * places + (covered > 0), gains)
    origins = arrays["documents.start"].astype(np.int64)
    laid_out = stretch.applied_to(arrays, origins)
    firsts = places + covered + gains[1:] - lengths
    for chain, in_chain, numbers in (("words", rows >= 0, rows), ("phones", rows < 0, ~rows)):
        if in_chain.any():
            laid_out[f"{chain}.start"][numbers[in_chain]] = firsts[in_chain]
            laid_out[f"{chain}.length"][numbers[in_chain]] = lengths[in_chain]
    table = {
        "offsets": documents.searchsorted(np.arange(len(origins))),
        "start": firsts,
        "length": lengths,
        "true_start": starts - origins[documents],
        "true_length": ends - starts,
        "delay": gains[1:] - stretch.before(origins)[documents],
    }
    for name, column in table.items():
        laid_out[f"moved.{name}"] = column.astype(np.uint16 if "length" in name else np.uint32)
    return laid_out


def true_spans(segment: Segment, documents: Longs, spans: Runs) -> Runs:
    """From the axis to ticks since the start of each span's recording."""
    starts = _true_ticks(segment, documents, spans.firsts, closing=False)
    ends = _true_ticks(segment, documents, spans.stops, closing=True)
    return Runs(starts, np.maximum(starts, ends))


def _true_ticks(segment: Segment, documents: Longs, ticks: Longs, closing: bool) -> Longs:
    arrays = segment.arrays
    since: Longs = ticks - arrays["documents.start"][documents]
    if not segment.row_count("moved"):
        return since
    rows = segment.rows_before("moved", ticks + (not closing)) - 1
    start, length, true_start, true_length, delay = (
        arrays[f"moved.{name}"][rows].astype(np.int64)
        for name in ("start", "length", "true_start", "true_length", "delay")
    )
    inside = true_start + (ticks - start) * true_length // np.maximum(length, 1)
    moved = np.where(ticks < start + length + closing, inside, since - delay)
    return np.where(rows >= arrays["moved.offsets"][documents], moved, since)


class _Lengthening(NamedTuple):
    places: Longs  # half ticks, in order
    gains: Longs  # before each place, and after all

    def before(self, ticks: Longs) -> Longs:
        return self.gains[self.places.searchsorted(2 * ticks, "left")]

    def up_to(self, ticks: Longs) -> Longs:
        return self.gains[self.places.searchsorted(2 * ticks, "right")]

    def applied_to(self, arrays: Arrays, origins: Longs) -> dict[str, NDArray[Any]]:
        changed, shifts = dict(arrays), self.before(origins).astype(np.uint32)
        for table in [name.removesuffix(".start") for name in arrays if name.endswith(".start")]:
            starts = changed[f"{table}.start"] = arrays[f"{table}.start"].copy()
            if table == "documents":
                starts += shifts
            elif table == "utterances":  # They serve to cut the audio, so they keep its times.
                starts += np.repeat(shifts[:-1], np.diff(arrays[f"{table}.offsets"]))
            else:
                lengths = changed[f"{table}.length"] = arrays[f"{table}.length"].copy()
                for first in range(0, len(starts), _ROWS_AT_ONCE):
                    rows = slice(first, first + _ROWS_AT_ONCE)
                    starts[rows], lengths[rows] = self._spans(starts[rows], lengths[rows])
        return changed

    def _spans(self, starts: NDArray[Any], lengths: NDArray[Any]) -> tuple[Longs, Longs]:
        begun = starts.astype(np.int64)
        ended = begun + lengths
        begun += self.up_to(begun)
        return begun, np.clip(ended + self.before(ended) - begun, 0, _LONGEST)


def _moved(arrays: Arrays) -> _Moved | None:
    has_words = arrays["documents.streams"] & Streams.WORDS.value > 0
    chains = ("words", has_words), ("phones", ~has_words)
    if not (parts := [part for chain in chains if (part := _moved_in(arrays, *chain))]):
        return None
    both = np.concatenate(parts, axis=1)
    return _Moved._make(both[:, np.argsort(both[0], kind="stable")])


def _moved_in(arrays: Arrays, chain: str, leads: Flags) -> _Moved | None:
    """Look at the documents in which the chain `leads`. Whole columns keep their narrow types."""
    if f"{chain}.entry" not in arrays or not leads.any():
        return None
    entries, starts, lengths = (arrays[f"{chain}.{name}"] for name in ("entry", "start", "length"))
    phones = np.maximum(np.diff(arrays["vocabulary.sounds_offsets"]), 1).astype(np.uint16)
    reached = starts + lengths
    np.maximum.accumulate(reached, out=reached)
    odd = lengths < phones[entries]
    odd[1:] |= starts[1:] < reached[:-1]
    rows = np.flatnonzero(odd & (entries != BREAK))
    documents = arrays[f"{chain}.offsets"].searchsorted(rows.astype(np.uint32), "right") - 1
    rows, documents = rows[leads[documents]], documents[leads[documents]]
    if not len(rows):
        return None
    start, length, size = (
        column.astype(np.int64) for column in (starts[rows], lengths[rows], phones[entries[rows]])
    )
    places = np.maximum(start, reached[rows - 1] * (rows > 0))
    return _Moved(
        documents,
        rows if chain == "words" else ~rows,
        start,
        start + length,
        places,
        np.where(length < size, TICKS_A_PHONE * size, length),
        np.where(start < places, start - starts[rows - 1] - lengths[rows - 1], 0),
    )
