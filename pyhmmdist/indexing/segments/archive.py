"""Several segments, read as one."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.arrays import Bytes, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import Error, FileError
from pyhmmdist.graphs.arcs import TICK_MASK, Arcs, Runs
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, IndexedText, TextPart
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.segments.vocabulary import BREAK
from pyhmmdist.language.choice import Codes

# A tick of the archive is its segment's number, above this many bits of the segment's axis. A row
# of the archive is numbered in the same way.
AXIS_BITS = 33
AXIS_MASK = (1 << AXIS_BITS) - 1


def damaged(path: str | Path, cause: str) -> FileError:
    return FileError(path, f"the index is damaged ({cause}); run `pyhmmdist verify` on it")


@contextlib.contextmanager
def reading(segment: Segment) -> Iterator[None]:
    """Blame errors in this block on the segment. Searches read no checksums, so damage shows so."""
    try:
        yield
    except Error:
        raise
    except (IndexError, KeyError, ValueError, MemoryError) as error:
        raise damaged(segment.origin, str(error)) from error


class Archive:
    """The segments that one search reads, on one axis of ticks."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = segments

    def __reduce__(self) -> tuple[object, ...]:
        return Archive, (self.segments,)  # What it has cached is made again.

    @lazy
    def seconds(self) -> float:
        return sum(segment.seconds for segment in self.segments)

    @lazy
    def text(self) -> IndexedText:
        """The best words of all the documents. Its parts are the segments `holding` any."""
        parts = []
        for number in self.holding("words"):
            with reading(segment := self.segments[number]):
                parts.append(TextPart.of(segment.arrays))
        return IndexedText(parts)

    @lazy
    def distinct_streams(self) -> Longs:
        """The sets of `Streams` that its documents have."""
        counts = np.zeros(256, np.int64)
        for segment in self.segments:
            with reading(segment):
                counts += np.bincount(segment.arrays["documents.streams"], minlength=256)
        return np.flatnonzero(counts)

    def ticks_of(self, firsts: Longs, lasts: Longs) -> tuple[Longs, Longs]:
        """Where runs of the `text` start and end, from the positions of their outer words."""
        parts, first_rows = self.text.parts_of(firsts >> SLOT_BITS)
        last_rows = first_rows + ((lasts >> SLOT_BITS) - (firsts >> SLOT_BITS))
        origins = np.array(self.holding("words"))[parts] << AXIS_BITS
        starts, ends = origins.copy(), origins.copy()
        for segment, which, rows in self.split(origins + first_rows):
            with reading(segment):
                ticks, lengths = segment.arrays["words.start"], segment.arrays["words.length"]
                starts[which] += ticks[rows]
                ends[which] += ticks[last_rows[which]] + lengths[last_rows[which]]
        return starts, np.maximum(ends, starts + 1)

    def languages_at(self, ticks: Longs) -> Codes:
        """The language of the document at each tick, which must have words."""
        parts = np.searchsorted(self.holding("words"), ticks >> AXIS_BITS)
        documents = self.text.part_documents[parts]
        for segment, which, local_ticks in self.split(ticks):
            documents[which] += segment.documents_at(local_ticks)
        return self.text.languages[documents]

    def tokens_said(self, spellings: Sequence[int]) -> list[list[str]]:
        """The tokens that are said as each of some `spelling_hash`es."""
        found: dict[int, list[str]] = {spelling: [] for spelling in spellings}
        for number in self.holding("words"):
            with reading(segment := self.segments[number]):
                hashes = segment.arrays["vocabulary.spelling"]
                entries = np.flatnonzero(np.isin(hashes, np.array(spellings, np.uint64)))
                tokens = unpack_strings(segment.arrays, "vocabulary.text", entries)
            for spelling, token in zip(hashes[entries].tolist(), tokens, strict=True):
                found[spelling].append(token)
        return [found[spelling] for spelling in spellings]

    def has_recordings(self) -> bool:
        """Whether any document knows its audio or video."""
        return any(len(segment.arrays["documents.media"]) for segment in self.segments)

    def holding(self, table: str) -> list[int]:
        return [number for number, segment in enumerate(self.segments) if segment.row_count(table)]

    def pieces(self, table: str, size: int, overlap: int) -> Iterator[tuple[int, slice]]:
        """The segment and rows of each of the overlapping pieces that cover a table."""
        for number in self.holding(table):
            count = self.segments[number].row_count(table)
            for first in range(0, count, size):
                yield number, slice(first, min(first + size + overlap, count))

    def split(self, ticks: Longs) -> Iterator[tuple[Segment, Longs, Longs]]:
        """Yield each segment that some of the ticks fall in, which those are, and its own ticks."""
        if len(self.segments) == 1 and len(ticks):
            yield self.segments[0], np.arange(len(ticks)), ticks & AXIS_MASK
            return
        numbers = (ticks & TICK_MASK) >> AXIS_BITS
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            which = np.flatnonzero(numbers == number)
            yield self.segments[number], which, ticks[which] & AXIS_MASK

    def arcs(self, table: str, rows: Runs) -> Arcs:
        """Read disjoint runs of the archive's rows, in order."""
        tables: list[_core.ArcTable] = []
        numbers, origins = np.empty_like(rows.firsts), rows.firsts & ~AXIS_MASK
        for segment, which, _ in self.split(rows.firsts):
            numbers[which] = len(tables)
            with reading(segment):
                tables.append(segment.arc_table(table))
        firsts, stops = rows.firsts - origins, rows.stops - origins
        return Arcs(*_core.read_arcs(tables, numbers, firsts, stops, origins, BREAK))

    def arcs_around(self, table: str, spans: Runs, margin: int) -> Arcs:
        """Read what a table has in and near some stretches of time."""
        parts = []
        for segment, which, starts in self.split(spans.firsts):
            if segment.row_count(table):
                origins = spans.firsts[which] - starts
                times = Runs(starts - margin, spans.stops[which] - origins + margin)
                parts.append(segment.rows_during(table, times).shifted(origins))
        return self.arcs(table, Runs.union(parts))

    def streams_at(self, ticks: Longs) -> Bytes:
        streams = np.zeros(len(ticks), np.uint8)
        for segment, which, local_ticks in self.split(ticks):
            with reading(segment):
                documents = segment.documents_at(local_ticks)
                streams[which] = segment.arrays["documents.streams"][documents]
        return streams
