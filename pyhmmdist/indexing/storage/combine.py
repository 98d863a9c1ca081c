"""One segment from some of the documents of several.

It follows the layout and knows no table by name. Whatever has `offsets` is a table, whose `start`
moves along the axis and whose `entry` is renumbered. A column that a segment lacks is zero there.
Any other array that a later release adds is left out, since only that release could make it anew.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.array_file import Arrays
from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.indexing.segments.concordance import LANGUAGES, missing_text_arrays
from pyhmmdist.indexing.segments.packing import is_plain, packed
from pyhmmdist.indexing.segments.segment import VERSION, Segment
from pyhmmdist.indexing.segments.tape import TAPE_COLUMNS, tapes
from pyhmmdist.indexing.segments.vocabulary import BREAK, PAUSE
from pyhmmdist.indexing.storage.ledger import LEDGER, ledger_lines, pack_ledger
from pyhmmdist.language.choice import CODE_TYPE

Array = NDArray[Any]

_ROWS_AT_ONCE = 1 << 18
_VOCABULARY = ("vocabulary.text", "vocabulary.spelling", "vocabulary.sounds")


class KeptDocuments(NamedTuple):
    segment: Segment
    kept: Flags  # for each document


class _Stretch(NamedTuple):
    """Documents that lie together in one part."""

    part: int
    arrays: Arrays
    first: int
    stop: int

    def span(self, offsets: str) -> slice:
        if offsets not in self.arrays:
            return slice(0, 0)
        return slice(int(self.arrays[offsets][self.first]), int(self.arrays[offsets][self.stop]))

    def has_rows(self, table: str) -> bool:
        rows = self.span(f"{table}.offsets")
        return bool(rows.stop > rows.start)

    def sizes(self, offsets: str) -> Array:
        if offsets not in self.arrays:
            return np.zeros(self.stop - self.first, np.uint32)
        return np.diff(self.arrays[offsets][self.first : self.stop + 1])

    def column(self, name: str, example: Array) -> Array:
        """An array with a row for each document. If the part lacks it, it is zero."""
        if name not in self.arrays:
            return np.zeros_like(example, shape=(self.stop - self.first, *example.shape[1:]))
        return self.arrays[name][self.first : self.stop]

    def pieces(self, offsets: str) -> Iterator[slice]:
        rows = self.span(offsets)
        for first in range(rows.start, rows.stop, _ROWS_AT_ONCE):
            yield slice(first, min(first + _ROWS_AT_ONCE, rows.stop))


def combine(parts: Sequence[KeptDocuments]) -> Iterator[tuple[str, Array]]:
    """Yield the new segment an array at a time, so that few are in memory at once."""
    stretches = [
        _Stretch(number, part.segment.arrays, first, stop)
        for number, part in enumerate(parts)
        for first, stop in _runs_of(part.kept)
    ]
    examples = {name: array for part in parts for name, array in part.segment.arrays.items()}
    tables = [name.removesuffix(".offsets") for name in examples if name.endswith(".offsets")]
    vocabulary, numbers = _vocabulary(parts, _used_entries(parts, stretches, tables))
    common = {"phone_codes": examples["phone_codes"], **vocabulary}
    yield from common.items()
    yield "version", np.array([VERSION], np.uint8)
    documents = dict(_documents(stretches, examples))
    # A table whose rows all go is left out, so what remains may be plain where the parts were not.
    tables = [table for table in tables if any(stretch.has_rows(table) for stretch in stretches)]
    plain = is_plain([f"{table}.start" for table in tables])
    languages = documents.pop(LANGUAGES, np.zeros(len(documents["documents.seconds"]), CODE_TYPE))
    yield from documents.items()
    lines = (line for segment, kept in parts for line in compress(ledger_lines(segment), kept))
    yield LEDGER, pack_ledger(lines)
    for table in tables:
        offsets = _offsets([stretch.sizes(f"{table}.offsets") for stretch in stretches])
        yield f"{table}.offsets", offsets
        for name, example in examples.items():
            owner, _, column = name.partition(".")
            if owner == table and column not in ("offsets", *TAPE_COLUMNS):
                values = np.zeros((offsets[-1], *example.shape[1:]), example.dtype)
                _fill(values, table, column, stretches, numbers)
                yield from packed(name, values) if plain else [(name, values)]
                if column == "entry":
                    known = {**common, name: values, f"{table}.offsets": offsets}
                    derived = missing_text_arrays(known | {LANGUAGES: languages})
                    languages = derived.pop(LANGUAGES, languages)
                    yield from (tapes(known, plain) | derived).items()
    yield LANGUAGES, languages


def _runs_of(kept: Flags) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    runs: list[list[int]] = edges.reshape(-1, 2).tolist()
    return runs


def _offsets(sizes: Sequence[Array]) -> NDArray[np.uint32]:
    return np.cumsum(np.concatenate([np.zeros(1, np.uint32), *sizes]), dtype=np.uint32)


def _documents(stretches: Sequence[_Stretch], examples: Arrays) -> Iterator[tuple[str, Array]]:
    for name, example in examples.items():
        if not name.startswith("documents."):
            continue
        if name == "documents.start" or name.endswith("_offsets"):
            yield name, _offsets([stretch.sizes(name) for stretch in stretches])
        elif f"{name}_offsets" in examples:
            present = (stretch for stretch in stretches if name in stretch.arrays)
            pieces = [stretch.arrays[name][stretch.span(f"{name}_offsets")] for stretch in present]
            yield name, np.concatenate([example[:0], *pieces])
        else:
            yield name, np.concatenate([stretch.column(name, example) for stretch in stretches])


def _fill(
    values: Array, table: str, column: str, stretches: Sequence[_Stretch], numbers: Sequence[Array]
) -> None:
    name, row, tick = f"{table}.{column}", 0, 0
    for stretch in stretches:
        ticks = stretch.span("documents.start")
        for rows in stretch.pieces(f"{table}.offsets"):
            target = values[row : row + rows.stop - rows.start]
            row += len(target)
            if name not in stretch.arrays:
                continue
            source = stretch.arrays[name][rows]
            if column == "entry":
                source = numbers[stretch.part].take(source)
            elif column == "start":
                source = source - np.uint32(ticks.start) + np.uint32(tick)
            target[:] = source
        tick += ticks.stop - ticks.start


def _used_entries(
    parts: Sequence[KeptDocuments], stretches: Sequence[_Stretch], tables: Sequence[str]
) -> list[Longs]:
    used = [np.zeros(len(part.segment.arrays["vocabulary.spelling"]), bool) for part in parts]
    for stretch in stretches:
        for table in tables:
            if (entries := stretch.arrays.get(f"{table}.entry")) is not None:
                for rows in stretch.pieces(f"{table}.offsets"):
                    used[stretch.part][entries[rows]] = True
    for is_used in used:
        is_used[[BREAK, PAUSE]] = True
    return [np.flatnonzero(is_used) for is_used in used]


def _vocabulary(
    parts: Sequence[KeptDocuments], used: Sequence[Longs]
) -> tuple[dict[str, Array], list[Array]]:
    """Keep one of each distinct entry that is used, and give each part's entries their numbers."""
    known: dict[tuple[bytes | int, ...], int] = {}
    numbers = []
    for part, entries in zip(parts, used, strict=True):
        arrays = part.segment.arrays
        # BREAK and PAUSE are both blank, and must stay apart.
        kinds = np.minimum(entries, PAUSE + 1).tolist()
        rows = zip(*(_cells(arrays, name, entries) for name in _VOCABULARY), kinds, strict=True)
        numbers.append(np.zeros(entries[-1] + 1, np.uint32))
        numbers[-1][entries] = [known.setdefault(row, len(known)) for row in rows]
    vocabulary: dict[str, Array] = {}
    for name, cells in zip(_VOCABULARY, zip(*known, strict=True), strict=False):
        kind = parts[0].segment.arrays[name].dtype
        vocabulary[name] = np.frombuffer(b"".join(cells), kind)
        if f"{name}_offsets" in parts[0].segment.arrays:
            sizes = np.fromiter(map(len, cells), np.uint32) // kind.itemsize
            vocabulary[f"{name}_offsets"] = _offsets([sizes])
    return vocabulary, numbers


def _cells(arrays: Arrays, name: str, rows: Longs) -> list[bytes]:
    offsets = arrays.get(f"{name}_offsets")
    runs = Runs(rows, rows + 1) if offsets is None else Runs(offsets[rows], offsets[rows + 1])
    data, width = arrays[name].tobytes(), arrays[name].itemsize
    places = zip((runs.firsts * width).tolist(), (runs.stops * width).tolist(), strict=True)
    return [data[first:stop] for first, stop in places]
