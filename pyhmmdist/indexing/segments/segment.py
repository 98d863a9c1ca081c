"""A segment's layout, and reading stretches of it.

Documents lie one after another on an axis of ticks; `documents.start` has one more row than there
are documents. Each table holds its rows document by document, from `<table>.offsets`:

    words, phones   entry, start, length, posterior; a BREAK closes each document
    detours         the same, for short paths through the lattice; a BREAK closes each path
    lattice         the same, and onward, step (to the next arc's source) and hop (to the target)
    networks        start, length, unigrams, bigrams and their shares: columns of confusable phones
    posteriors      start, length, entry, first, size: blocks of CTC frames (see posterior_rows.py)
    alternatives    symbol, cost: the likely symbols of those frames
    greedy          as words: what the frames' best symbols spell, for the filter
    utterances      start, length, cepstral_mean
    moved           the true times of words that overlap or take no time (see axis.py)

`entry` is a row of the vocabulary, and `start` is on the axis. A table with no rows is left out.
Words and phones have a `line` too, if some document has no times. Words may have a `speaker`, which
counts from 1 in the document's `speakers`. The chains each have a `tape` and its `slot_rows` (see
tape.py), but a segment of plain transcripts has none and is packed (see packing.py). The other
arrays are:

    documents       name, media, media_size, seconds, streams, start, language, speakers (in JSON)
    concordance     the distinct words with their postings (see concordance.py)
    vocabulary      text, spelling (a hash), sounds (4 × phone + position in the word)
    phone_codes     each of the model's phones as the tapes write it
    version         of the format; absent in the first

Where rows differ in length, as names do, `<array>_offsets` says where each begins.
"""

import json
from enum import IntFlag
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import Arrays, unpack_strings
from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND, Arcs, Runs
from pyhmmdist.indexing.segments.vocabulary import BREAK

if TYPE_CHECKING:
    from pyhmmdist.graphs.document import Utterances

VERSION = 3
CHAINS = ("words", "phones", "detours", "greedy")
AXIS_TICKS = 2**32 - 1
BLOCK = 32  # phones in a lane of a tape that the filter passes over together
SLOT = 8  # phones that share one of its results

_ARC_VOCABULARY = ("spelling", "sounds_offsets", "sounds")


class Streams(IntFlag):
    """What a document has."""

    WORDS = 1
    CONFIDENCES = 2
    LATTICE = 4
    PHONES = 8
    AUDIO = 16  # it was recognised here, so it can be listened to again
    UNTIMED = 32
    POSTERIORS = 128


class Segment:
    def __init__(self, arrays: Arrays, origin: str = "memory") -> None:
        self.arrays = arrays
        self.origin = origin  # named when the arrays turn out to be damaged

    @lazy
    def derived(self) -> dict[str, NDArray[Any]]:
        """Arrays that are not stored, and were made when a search first needed them."""
        return {}

    def __len__(self) -> int:
        return len(self.arrays["documents.seconds"])

    @lazy
    def seconds(self) -> float:
        return float(self.arrays["documents.seconds"].sum(dtype=np.float64))

    def row_count(self, table: str) -> int:
        return len(self.arrays.get(f"{table}.start", ()))

    def documents_at(self, ticks: Longs) -> Longs:
        return self.rows_before("documents", ticks + 1) - 1

    def names(self, documents: Longs) -> list[str]:
        return unpack_strings(self.arrays, "documents.name", documents)

    def media(self, documents: Longs) -> list[Path | None]:
        paths = unpack_strings(self.arrays, "documents.media", documents)
        return [Path(path) if path else None for path in paths]

    def speakers(self, documents: Longs, rows: Longs) -> list[str | None]:
        """Who says each of some rows of the words."""
        if "words.speaker" not in self.arrays:
            return [None] * len(rows)
        distinct = list(set(documents.tolist()))
        lists = unpack_strings(self.arrays, "documents.speakers", distinct)
        names = {
            document: [None, *json.loads(text or "[]")]
            for document, text in zip(distinct, lists, strict=True)
        }
        pairs = zip(documents.tolist(), self.arrays["words.speaker"][rows].tolist(), strict=True)
        return [names[document][number] for document, number in pairs]

    def tokens(self, chain: str, rows: Runs) -> list[str]:
        entries, texts = self.arrays[f"{chain}.entry"][rows.indices()].tolist(), self._texts
        if unread := list(set(entries).difference(texts)):
            read = unpack_strings(self.arrays, "vocabulary.text", unread)
            texts.update(zip(unread, read, strict=True))
        return list(map(texts.__getitem__, entries))

    @lazy
    def _texts(self) -> dict[int, str]:
        return {}

    def utterances(self, document: int) -> "Utterances":
        rows = slice(*self.arrays["utterances.offsets"][document : document + 2])
        starts = self.arrays["utterances.start"][rows] - self.arrays["documents.start"][document]
        from pyhmmdist.graphs.document import Utterances  # Most searches need no documents.

        return Utterances(
            starts / TICKS_PER_SECOND,
            (starts + self.arrays["utterances.length"][rows]) / TICKS_PER_SECOND,
            self.arrays["utterances.cepstral_mean"][rows],
        )

    def rows_during(self, table: str, times: Runs) -> Runs:
        """The rows that start within each stretch of time, and the one before."""
        firsts = np.maximum(self.rows_before(table, times.firsts) - 1, 0)
        return Runs(firsts, self.rows_before(table, times.stops))

    def arcs(self, table: str, rows: Runs, shift: int = 0) -> Arcs:
        """Read disjoint runs of a table's rows, in order, moving their times by `shift`."""
        zeros = np.zeros_like(rows.firsts)
        return Arcs(*_core.read_arcs([self.arc_table(table)], zeros, *rows, zeros + shift, BREAK))

    def arc_table(self, table: str) -> _core.ArcTable:
        """A chain or the lattice, as the kernels read it."""

        def column(name: str) -> NDArray[Any]:
            values = np.asarray(self.arrays[f"{table}.{name}"])
            return values.view(np.uint16) if values.dtype == np.float16 else values

        lattice_columns = ("onward", "step", "hop") if table == "lattice" else ()
        return _core.ArcTable(
            *map(column, ("entry", "start", "length", "posterior")),
            *(self.arrays[f"vocabulary.{name}"] for name in _ARC_VOCABULARY),
            *map(column, lattice_columns),
        )

    def rows_before(self, table: str, ticks: Longs) -> Longs:
        # Keys of another type would make NumPy convert the whole column.
        keys = np.minimum(np.maximum(ticks, 0), AXIS_TICKS).astype(np.uint32)
        return self.arrays[f"{table}.start"].searchsorted(keys).astype(np.int64, copy=False)
