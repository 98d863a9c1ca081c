"""A document's words, read back from its segment."""

import numpy as np

from pyhmmdist.graphs.arcs import TICKS_PER_SECOND, Runs
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.axis import true_spans
from pyhmmdist.indexing.segments.segment import Segment, Streams

_SAMPLED_WORDS = 20  # on either side


def stored_words(segment: Segment, document: int) -> Track | None:
    streams = Streams(int(segment.arrays["documents.streams"][document]))
    if Streams.WORDS not in streams:
        return None
    rows = np.arange(*_bounds(segment, document))
    tokens = segment.tokens("words", Runs(rows[:1], rows[-1:] + 1))
    documents = np.full(len(rows), document)
    speakers = segment.speakers(documents, rows)
    if Streams.UNTIMED in streams:
        lines = segment.arrays["words.line"][rows].astype(float)
        return Track(tokens, lines, lines, timed=False, speakers=speakers)
    starts = segment.arrays["words.start"][rows].astype(np.int64)
    ends = starts + segment.arrays["words.length"][rows]
    times = true_spans(segment, documents, Runs(starts, ends))
    confidences = segment.arrays["words.posterior"][rows].astype(float)
    return Track(
        tokens,
        times.firsts / TICKS_PER_SECOND,
        times.stops / TICKS_PER_SECOND,
        confidences if Streams.CONFIDENCES in streams else None,
        speakers=speakers,
    )


def has_shared_times(segment: Segment, document: int, tick: int) -> bool:
    """Whether the words around a place were timed only as cues.

    No format records that. But a cue's time is shared among its words by their phones, so that
    neighbours have the same pace to within rounding, as they seldom do in speech.
    """
    first, stop = _bounds(segment, document)
    row = int(segment.rows_before("words", np.array([tick]))[0])
    rows = slice(max(row - _SAMPLED_WORDS, first), min(row + _SAMPLED_WORDS, stop))
    entries = segment.arrays["words.entry"][rows]
    offsets = segment.arrays["vocabulary.sounds_offsets"]
    phones = np.maximum(offsets[entries + 1] - offsets[entries], 1)
    paces = segment.arrays["words.length"][rows] / phones
    is_same = np.abs(np.diff(paces)) < 1 / phones[1:] + 1 / phones[:-1]
    return bool(np.count_nonzero(is_same) >= 0.6 * len(is_same))


def _bounds(segment: Segment, document: int) -> tuple[int, int]:
    """The first row of a document's words, and the row of the break that closes them."""
    first, stop = segment.arrays["words.offsets"][document : document + 2].tolist()
    return first, stop - 1
