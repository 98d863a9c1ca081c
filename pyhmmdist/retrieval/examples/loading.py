"""From the ways in which a user may name an example to the example.

A span of a document, or a hit, is read from what the archive holds there, and needs no audio.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.evaluation.detections import HitLike
from pyhmmdist.formats.text import StrPath
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND, Runs
from pyhmmdist.graphs.dp.state_pattern import MOST_PHONES
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.axis import true_spans
from pyhmmdist.indexing.segments.lattice_rows import PHONES_SHARE, read_network
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.examples import Example, Reading, check_length
from pyhmmdist.retrieval.options import Examples

_TIME = r"((?:\d{1,9}:){0,2}(?:\d{1,9}\.?\d*|\.\d+))"
_SPAN = re.compile(rf"(.+)@{_TIME}-{_TIME}", re.DOTALL)

_Span = tuple[float, float]  # ticks since the start of a recording


def parse_example(given: StrPath) -> tuple[str, tuple[float, float] | None]:
    """Split off the span, unless a file has the whole name.

    >>> parse_example("talk.mp3@1:02.5-63.25")
    ('talk.mp3', (62.5, 63.25))
    """
    text = os.fspath(given)
    if os.path.lexists(text):
        return text, None
    if not (match := _SPAN.fullmatch(text)):
        hint = "; a span is written as in talk.mp3@12.3-13.1" * ("@" in text)
        raise FileError(text, f"no such file{hint}")
    start, end = map(_seconds, match.groups()[1:])
    if end <= start:
        raise InputError(f"the example {text} must end after it starts")
    return match[1], (start, end)


def load_examples(store: Store, given: Examples) -> list[Example]:
    """Each is a recording, a span of a recording or of a document of the archive, or a hit."""
    excerpts, clips, examples = ExcerptReader(store.model, store.archive), None, []
    for one in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if not isinstance(one, str | os.PathLike):
            examples.append(_from_hit(excerpts, one))
            continue
        source, span = parse_example(one)
        if span and not os.path.isfile(source):  # noqa: PTH113 (a name may be too long for Path)
            if not excerpts.has(source):
                raise FileError(
                    source, "no such file, and no document of the sources has this name"
                )
            examples.append(excerpts.read(source, *span))
            continue
        from pyhmmdist.retrieval.examples.recorded import ClipReader

        clips = clips or ClipReader(store.model, store.archive, store.language_model)
        examples.append(clips.read(Path(one).name, Path(source), span))
    if not examples:
        raise InputError("there are no examples; give a clip, a span of a recording or a hit")
    return examples


def _seconds(text: str) -> float:
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


class ExcerptReader:
    """Makes examples from what an archive holds within a span of time."""

    def __init__(self, model: AcousticModel, archive: Archive) -> None:
        self._model, self._archive = model, archive

    def has(self, doc: str) -> bool:
        return doc in self._documents

    def read(self, doc: str, start: float, end: float, heard: str | None = None) -> Example:
        """Of channels, or speakers at once, take the one that says `heard`, or else the most."""
        name = f"{doc}@{start:g}-{end:g}"
        check_length(name, end - start)
        if not self.has(doc):
            raise InputError(f"the example {name} is not in the sources: no document has that name")
        ticks = start * TICKS_PER_SECOND, end * TICKS_PER_SECOND
        channels = [cut for place in self._documents[doc] for cut in self._cut(name, *place, ticks)]
        example = max(
            channels, key=lambda cut: [(r.text == heard, r.size) for r in cut.readings][:1]
        )
        if not example.readings:
            raise InputError(
                f"the sources have no word or short phrase at {name}; check the times, in seconds"
            )
        return example

    def quote(self, name: str, heard: str) -> Example:
        """For a hit that has no times, and so only its words."""
        if not (readings := self._readings(heard.split(), [])):
            raise InputError(f"the hit in {name} has no words that could serve as an example")
        return Example(name, readings)

    def _cut(self, name: str, segment: Segment, document: int, ticks: _Span) -> list[Example]:
        with reading(segment):
            words, phones, columns = (
                _rows_within(segment, table, document, ticks)
                for table in ("words", "phones", "networks")
            )
            rows = np.concatenate(columns)
            network = read_network(segment, rows) if len(rows) else None
            sounds = _tokens(segment, "phones", np.concatenate(phones))
            turns = [_tokens(segment, "words", turn) for turn in words]
        return [Example(name, self._readings(turn, sounds), network) for turn in turns]

    def _readings(self, words: list[str], phones: list[str]) -> dict[Reading, float]:
        spoken = tuple(
            pronunciation for word in words for pronunciation in self._model.pronouncer.token(word)
        )
        readings = {
            Reading(" ".join(words), spoken): 1 - PHONES_SHARE,
            Reading("", (tuple(phones),)): PHONES_SHARE,
        }
        return {
            reading: share for reading, share in readings.items() if 0 < reading.size <= MOST_PHONES
        }

    @lazy
    def _documents(self) -> dict[str, list[tuple[Segment, int]]]:
        documents: dict[str, list[tuple[Segment, int]]] = {}
        for segment in self._archive.segments:
            with reading(segment):
                for number, name in enumerate(segment.names(np.arange(len(segment)))):
                    documents.setdefault(name, []).append((segment, number))
        return documents


def _from_hit(excerpts: ExcerptReader, hit: HitLike) -> Example:
    if not hasattr(hit, "doc"):
        raise InputError(f"an example must be a path or a hit, not {type(hit).__name__}")
    heard = getattr(hit, "heard", None)
    if hit.start is None or hit.end is None:
        return excerpts.quote(hit.doc, heard or "")
    return excerpts.read(hit.doc, hit.start, hit.end, heard)


def _tokens(segment: Segment, chain: str, rows: Longs) -> list[str]:
    if not len(rows):
        return []
    entries = segment.arrays[f"{chain}.entry"][rows]
    return [text for text in unpack_strings(segment.arrays, "vocabulary.text", entries) if text]


def _rows_within(segment: Segment, table: str, document: int, ticks: _Span) -> list[Longs]:
    """The rows that lie mostly in the span, or that most of the span lies in, turn by turn."""
    if not segment.row_count(table):
        return [np.zeros(0, np.int64)]
    rows = np.arange(*segment.arrays[f"{table}.offsets"][document : document + 2].tolist())
    starts = segment.arrays[f"{table}.start"][rows].astype(np.int64)
    on_axis = Runs(starts, starts + segment.arrays[f"{table}.length"][rows])
    starts, ends = true_spans(segment, np.full(len(rows), document), on_axis)
    shared = np.minimum(ends, ticks[1]) - np.maximum(starts, ticks[0])
    within = 2 * shared >= np.minimum(ends - starts, ticks[1] - ticks[0])
    rows, starts, ends = rows[within], starts[within], ends[within]
    interrupts = (np.diff(rows) > 1) | (2 * starts[1:] < 2 * ends[:-1] - (ends - starts)[1:])
    return np.split(rows, np.flatnonzero(interrupts) + 1)
