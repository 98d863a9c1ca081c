"""Turning documents into a segment."""

from collections import defaultdict

import numpy as np

from pyhmmdist._runtime.arrays import Bytes
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.lattice_ops import best_path
from pyhmmdist.graphs.transcript import Transcript
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.matching.metric import divergence_metric
from pyhmmdist.retrieval.options import DEFAULT_DISTANCE
from pyhmmdist.retrieval.segments.lattice_rows import lattice_rows
from pyhmmdist.retrieval.segments.networks import network_rows
from pyhmmdist.retrieval.segments.segment import AXIS_TICKS, Segment, Streams
from pyhmmdist.retrieval.segments.strings import pack_strings
from pyhmmdist.retrieval.segments.table import Columns, Table, settle_chain, stored
from pyhmmdist.retrieval.segments.tape import phone_classes, tapes
from pyhmmdist.retrieval.segments.vocabulary import BREAK, Vocabulary

MOST_HOURS = 2000  # of the documents that are added together
_GAP_TICKS = 200  # between documents, so that a margin around a match stays in its own
_SECONDS_A_PHONE = 0.08  # for documents without times
_FULL_ROWS = 1_000_000


class SegmentBuilder:
    """Collects documents until it is `full`."""

    def __init__(self, model: AcousticModel) -> None:
        self._model = model
        self._vocabulary = Vocabulary(model)
        self._tables: defaultdict[str, Table] = defaultdict(Table)
        self._documents: list[tuple[str, str, int, float, Streams]] = []
        self._ticks = [0]

    def __len__(self) -> int:
        return len(self._documents)

    @property
    def full(self) -> bool:
        room = AXIS_TICKS - self._ticks[-1] - _GAP_TICKS
        rows = sum(len(table) for table in self._tables.values())
        return rows >= _FULL_ROWS or room <= MOST_HOURS * 3600 * TICKS_PER_SECOND

    def add(self, *documents: Document) -> None:
        """Add all the documents, or raise an InputError and add none."""
        prepared, room = [], MOST_HOURS * 3600.0
        for document in documents:
            try:
                rows, streams = self._rows(document)
            except InputError as error:
                raise InputError(f"{document.name}: {error}") from None
            span = max((float(own["end"].max(initial=0)) for own in rows.values()), default=0.0)
            room -= span + _GAP_TICKS / TICKS_PER_SECOND
            if not room >= 0:
                raise InputError(f"{document.name}: its times run past {MOST_HOURS} hours")
            prepared.append((document, rows, streams, span))
        for document, rows, streams, span in prepared:
            for table, own in rows.items():
                self._tables[table].append(len(self), own)
            media = document.media.absolute() if document.media else ""
            size = media.stat().st_size if media and Streams.AUDIO in streams else 0
            self._documents.append(
                (document.name, str(media), size, document.duration or span, streams)
            )
            self._ticks.append(self._ticks[-1] + round(span * TICKS_PER_SECOND) + _GAP_TICKS)

    def finish(self) -> Segment:
        names, media, sizes, seconds, streams = zip(*self._documents, strict=True)
        ticks = np.array(self._ticks, np.uint32)
        arrays = {
            **pack_strings("documents.name", names),
            **pack_strings("documents.media", media),
            "documents.media_size": np.array(sizes, np.int64),
            "documents.seconds": np.array(seconds, np.float32),
            "documents.streams": np.array(streams, np.uint8),
            "documents.start": ticks,
            "phone_classes": self._phone_classes(),
            **self._vocabulary.arrays(),
        }
        sound_counts = np.diff(arrays["vocabulary.sounds_offsets"])
        for name, table in self._tables.items():
            if len(table):
                columns = table.columns(ticks)
                if name in ("words", "phones"):
                    settle_chain(columns, sound_counts[columns["entry"]])
                arrays.update(stored(name, columns))
        return Segment(arrays | tapes(arrays))

    def _phone_classes(self) -> Bytes:
        costs = divergence_metric(self._model, DEFAULT_DISTANCE).phone_costs
        return phone_classes(costs, [self._model.phone_id(p) for p in self._model.fillers])

    def _rows(self, document: Document) -> tuple[dict[str, Columns], Streams]:
        words = document.words or (best_path(document.lattice) if document.lattice else None)
        phones = document.phones or (
            best_path(document.phone_lattice) if document.phone_lattice else None
        )
        rows, streams = {}, Streams(0)
        if words is not None:
            entries = self._vocabulary.words(words.tokens, words.variants)
            rows["words"] = self._chain(entries, words)
            streams |= Streams.WORDS if words.timed else Streams.WORDS | Streams.UNTIMED
            if words.confidences is not None and (words.confidences < 1).any():
                streams |= Streams.CONFIDENCES
        if document.lattice is not None and words is not None:
            rows["lattice"], rows["detours"] = lattice_rows(
                document.lattice, rows["words"], self._vocabulary
            )
            streams |= Streams.LATTICE
        if phones is not None:
            rows["phones"] = self._chain(self._vocabulary.phones(phones), phones)
            streams |= Streams.PHONES
        if document.phone_lattice is not None:
            rows["networks"] = network_rows(document.phone_lattice, self._model)
        if document.utterances is not None and document.media is not None:
            rows["utterances"] = _utterance_rows(document.utterances)
            streams |= Streams.AUDIO
        return rows, streams

    def _chain(self, entries: list[int], transcript: Transcript) -> Columns:
        size = len(entries)
        starts, ends, posteriors = np.empty((3, size + 1))
        rows: Columns = {"entry": np.array([*entries, BREAK], np.uint32)}
        if transcript.timed:
            starts[:size], ends[:size] = transcript.starts, transcript.ends
        else:
            starts[:size] = 0
            ends[:size] = _SECONDS_A_PHONE * (sum(self._vocabulary.sound_counts(entries)) + size)
            rows["line"] = np.append(transcript.starts, 0)
        starts[size] = ends[size] = ends[:size].max(initial=0)
        posteriors[:size] = np.nan if transcript.confidences is None else transcript.confidences
        posteriors[size] = np.nan
        return rows | {"start": starts, "end": ends, "posterior": posteriors}


def _utterance_rows(utterances: Utterances) -> Columns:
    return {
        "start": utterances.starts,
        "end": utterances.ends,
        "cepstral_mean": utterances.cepstral_means,
    }
