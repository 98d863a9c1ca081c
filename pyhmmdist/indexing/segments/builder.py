"""Turning documents into a segment."""

import contextlib
import json
from collections import defaultdict

import numpy as np

from pyhmmdist._runtime.array_file import Arrays, pack_strings
from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.graphs.lattice_ops import best_path
from pyhmmdist.graphs.pruned_posteriors import PrunedPosteriors, greedy_transcript
from pyhmmdist.indexing.segments.axis import TICKS_A_PHONE, separated
from pyhmmdist.indexing.segments.concordance import LANGUAGES, missing_text_arrays
from pyhmmdist.indexing.segments.lattice_rows import lattice_rows, network_rows
from pyhmmdist.indexing.segments.packing import is_plain
from pyhmmdist.indexing.segments.posterior_rows import alternative_arrays, block_rows, in_phones_of
from pyhmmdist.indexing.segments.segment import AXIS_TICKS, VERSION, Segment, Streams
from pyhmmdist.indexing.segments.table_builder import (
    Columns,
    Table,
    keep_in_order,
    share_spans,
    stored,
)
from pyhmmdist.indexing.segments.tape import phone_codes, tapes
from pyhmmdist.indexing.segments.vocabulary import TokenReader, Vocabulary, token_reader
from pyhmmdist.language.choice import CODE_TYPE
from pyhmmdist.models.acoustic import AcousticModel

MOST_HOURS = 2000  # of the documents that are added together
_GAP_TICKS = 200  # between documents, so that a margin around a match stays in its own
_MOST_SPEAKERS = np.iinfo(np.uint16).max  # of one document
_USUAL_PHONES = 3  # of a word
_FULL_ROWS = 500_000
_ALTERNATIVES_A_ROW = 16  # They take as much memory as a row of another table.
_TRANSCRIPTS = ("words", "phones", "greedy")
# Plain integers, since an archive of short recordings would spend a tenth of its time on flags.
_WORDS, _CONFIDENCES, _LATTICE, _PHONES, _AUDIO, _UNTIMED, _POSTERIORS = (
    stream.value for stream in Streams
)

_Heading = tuple[str, str, int, float, int, str, str]  # as `finish` names them


class SegmentBuilder:
    """Collects documents until it is `full`."""

    def __init__(
        self, model: AcousticModel, language: str | None = None, read: TokenReader | None = None
    ) -> None:
        """`language` overrules that of the documents."""
        self._model, self._language, self._read = model, language, read or token_reader(model)
        self._vocabulary = Vocabulary(self._read)
        self._tables: defaultdict[str, Table] = defaultdict(Table)
        self._documents: list[_Heading] = []
        self._posteriors: dict[int, PrunedPosteriors] = {}
        self._ticks = [0]
        self._size = 0  # rows in all tables

    def __len__(self) -> int:
        return len(self._documents)

    @property
    def full(self) -> bool:
        room = AXIS_TICKS - self._ticks[-1] - _GAP_TICKS
        return self._size >= _FULL_ROWS or room <= MOST_HOURS * 3600 * TICKS_PER_SECOND

    def successor(self) -> "SegmentBuilder":
        """An empty builder, which need not pronounce the same tokens again."""
        return SegmentBuilder(self._model, self._language, self._read)

    def add(self, *documents: Document) -> None:
        """Add all the documents, or raise an InputError and add none."""
        prepared, room = [], MOST_HOURS * 3600.0
        for document in documents:
            try:
                rows, streams = self._rows(document)
            except InputError as error:
                raise InputError(f"{document.name}: {error}") from None
            span = _latest_end(rows)
            room -= span + _GAP_TICKS / TICKS_PER_SECOND
            if not room >= 0:
                raise InputError(f"{document.name}: its times run past {MOST_HOURS} hours")
            prepared.append((rows, span, _heading(document, span, streams)))
        for document, (rows, span, heading) in zip(documents, prepared, strict=True):
            if document.posteriors and "posteriors" in rows:
                self._posteriors[len(self._documents)] = document.posteriors
                self._size += len(document.posteriors.costs) // _ALTERNATIVES_A_ROW
            for table, columns in rows.items():
                if size := len(columns["end"]):
                    self._tables[table].append(len(self._documents), columns)
                    self._size += size
            self._documents.append(heading)
            self._ticks.append(self._ticks[-1] + round(span * TICKS_PER_SECOND) + _GAP_TICKS)

    def finish(self) -> Segment:
        names, media, media_sizes, seconds, streams, speakers, codes = zip(
            *self._documents, strict=True
        )
        ticks = np.array(self._ticks, np.uint32)
        arrays = {
            **pack_strings("documents.name", names),
            **pack_strings("documents.media", media),
            "documents.media_size": np.array(media_sizes, np.int64),
            "documents.seconds": np.array(seconds, np.float32),
            "documents.streams": np.array(streams, np.uint8),
            "documents.start": ticks,
            LANGUAGES: np.array([self._language or code for code in codes], CODE_TYPE),
            "version": np.array([VERSION], np.uint8),
            "phone_codes": phone_codes(self._model),
            **self._vocabulary.arrays(),
            **alternative_arrays(self._posteriors, len(self)),
        }
        sizes = _spoken_sizes(arrays)
        for name, table in self._tables.items():
            columns = table.columns(ticks, closed=name in _TRANSCRIPTS)
            if name in _TRANSCRIPTS:
                share_spans(columns, sizes[columns["entry"]])
                if name != "words":  # whose order the axis will follow
                    keep_in_order(columns)
            arrays.update(stored(name, columns))
        if any(speakers):
            arrays |= pack_strings("documents.speakers", speakers)
        arrays |= tapes(arrays, is_plain(arrays)) | missing_text_arrays(arrays)
        return Segment(separated(arrays))

    def _rows(self, document: Document) -> tuple[dict[str, Columns], int]:
        words = document.words or (best_path(document.lattice) if document.lattice else None)
        phones = document.phones or (
            best_path(document.phone_lattice) if document.phone_lattice else None
        )
        rows, streams = {}, 0
        if words is not None and words.tokens:
            entries = self._vocabulary.words(words.tokens, words.variants)
            rows["words"] = self._chain(entries, words)
            if words.speakers and (names := _speakers(words)):
                numbers: dict[str | None, int] = {name: n for n, name in enumerate(names, 1)}
                rows["words"]["speaker"] = np.array([numbers.get(n, 0) for n in words.speakers])
            streams |= _WORDS if words.timed else _WORDS | _UNTIMED
            recognised = document.lattice is not None or document.utterances is not None
            if words.confidences is not None and (recognised or _any_below_one(words.confidences)):
                streams |= _CONFIDENCES
        if document.lattice is not None and rows:
            rows["lattice"], rows["detours"] = lattice_rows(
                document.lattice, rows["words"], self._vocabulary
            )
            streams |= _LATTICE
        if phones is not None and phones.tokens:
            rows["phones"] = self._chain(self._vocabulary.phones(phones), phones)
            streams |= _PHONES if phones.timed or streams & _WORDS else _PHONES | _UNTIMED
        if document.phone_lattice is not None:
            rows["networks"] = network_rows(document.phone_lattice, self._model, document.lattice)
        if document.utterances is not None and document.media is not None:
            rows["utterances"] = _utterance_rows(document.utterances)
            streams |= _AUDIO
        if document.posteriors is not None:
            streams |= self._add_posteriors(document.posteriors, rows)
        return rows, streams

    def _add_posteriors(self, posteriors: PrunedPosteriors, rows: dict[str, Columns]) -> int:
        """Add a CTC model's rows. Its best symbols serve as words or phones, if there are none."""
        if posteriors.phones:
            posteriors = in_phones_of(self._model, posteriors)
        if not (greedy := greedy_transcript(posteriors)).tokens:
            return 0
        if posteriors.phones:
            table, stream, entries = "phones", _PHONES, self._vocabulary.phones(greedy)
        else:
            table, stream, entries = "words", _WORDS, self._vocabulary.words(greedy.tokens, None)
        rows["posteriors"] = block_rows(posteriors, self._vocabulary)
        rows["greedy"] = self._chain(entries, greedy)
        rows.setdefault(table, rows["greedy"])
        return stream | _POSTERIORS

    def _chain(self, entries: list[int], transcript: Track) -> Columns:
        rows: Columns = {"entry": np.fromiter(entries, np.uint32, len(entries))}
        if transcript.confidences is not None:
            rows["posterior"] = transcript.confidences
        if transcript.timed:
            return rows | {"start": transcript.starts, "end": transcript.ends}
        phones = sum(self._vocabulary.sound_counts(entries)) + len(entries)
        ends = np.full(len(entries), TICKS_A_PHONE / TICKS_PER_SECOND * phones)
        return rows | {"start": 0 * ends, "end": ends, "line": transcript.starts}


def _heading(document: Document, span: float, streams: int) -> _Heading:
    media, size = document.media.absolute() if document.media else None, 0
    if media:
        with contextlib.suppress(OSError):  # It may have gone while it was being recognised.
            size = media.stat().st_size
    speakers = _speakers(document.words) if document.words else []
    listed = json.dumps(speakers) if speakers else ""
    language = (document.words and document.words.language) or ""
    if not streams & _WORDS:  # Left open, it would be filled in only beside documents with words.
        language = "en"
    seconds = document.duration or span
    return document.name, str(media or ""), size, seconds, streams, listed, language


def _spoken_sizes(arrays: Arrays) -> Longs:
    """Each token's number of phones, or a guess from its text if the model cannot say it."""
    phones = np.diff(arrays["vocabulary.sounds_offsets"]).astype(np.int64)
    text_bytes = np.diff(arrays["vocabulary.text_offsets"]).astype(np.int64)
    return np.where(phones, phones, np.maximum(2 * text_bytes // 3, _USUAL_PHONES))


def _speakers(words: Track) -> list[str]:
    return list(filter(None, dict.fromkeys(words.speakers or ())))[:_MOST_SPEAKERS]


# On arrays as short as an utterance, `argmax` and `argmin` are far quicker than `max` and `any`.
def _latest_end(rows: dict[str, Columns]) -> float:
    latest = 0.0
    for columns in rows.values():
        if len(ends := columns["end"]):
            latest = max(latest, ends.item(ends.argmax()))
    return latest


def _any_below_one(confidences: Floats) -> bool:
    """Whether the confidences say anything. Some tools write 1 for every word."""
    return bool(confidences.item(confidences.argmin()) < 1 or (confidences < 1).any())


def _utterance_rows(utterances: Utterances) -> Columns:
    return {
        "start": utterances.starts,
        "end": utterances.ends,
        "cepstral_mean": utterances.cepstral_means,
    }
