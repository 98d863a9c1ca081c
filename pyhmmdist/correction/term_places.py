"""Search, with its answers as places among the words of some tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.blas import one_blas_thread
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.transcript import Transcript
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.calibration import Calibration, built_in_calibration
from pyhmmdist.retrieval.many_terms import each_batch
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.archive_size import smallness
from pyhmmdist.retrieval.scoring.features import probabilities
from pyhmmdist.retrieval.scoring.ranking import TermMatches
from pyhmmdist.retrieval.transcripts.transcript_search import KIND

_WORDS_A_TERM = 240  # as in the archives and term lists that the scores were fitted to


class Speech(NamedTuple):
    words: Transcript
    media: Path | None


class Match(NamedTuple):
    query: str
    track: int
    first: int
    stop: int
    score: float
    distance: float
    written: bool


def find_matches(
    model: AcousticModel,
    tracks: Sequence[Speech],
    queries: Sequence[str],
    options: Options,
    least_score: float,
) -> list[Match]:
    archive = _archive(model, tracks)
    method = Divergence(model, archive, options)

    def search(texts: Sequence[str], workers: Workers) -> list[list[Match]]:
        found = method.matches(list(map(method.prepare, texts)), workers)
        return [list(_placed(archive, *own, least_score)) for own in zip(texts, found, strict=True)]

    with one_blas_thread():
        found = each_batch(search, queries, options, method.batch_size)
        return [match for own in found for match in own]


def glossary_calibration(terms: int, words: int) -> Calibration:
    """Whoever searches a short text expects the term in it. A long glossary promises no such thing.

    Nor is a name less likely to be misspelt in one file because many others come with it.
    """
    known = built_in_calibration()
    weights = dict(known.weights[KIND]["sound-alike"])
    weights["bias"] += weights["smallness"] * max(smallness(max(words, _WORDS_A_TERM * terms)), 0)
    stages = known.weights[KIND] | {"sound-alike": weights | {"smallness": 0.0}}
    return replace(known, weights=known.weights | {KIND: stages})


def _archive(model: AcousticModel, tracks: Sequence[Speech]) -> Archive:
    """Each document is named by its number."""
    segments, builder = [], SegmentBuilder(model)
    for number, (words, media) in enumerate(tracks):
        try:
            builder.add(Document(str(number), words, media=media))
        except InputError:  # Its times are beyond an index, but its words can do without them.
            builder.add(Document(str(number), replace(words, starts=0 * words.starts, timed=False)))
        if builder.full or number == len(tracks) - 1:
            segments.append(builder.finish())
            builder = SegmentBuilder(model)
    return Archive(segments)


def _placed(archive: Archive, query: str, found: TermMatches, least: float) -> Iterator[Match]:
    found = found.take(probabilities(found.scored.merits) >= least)
    for segment, which, starts in archive.split(found.scored.starts):
        (own, written, _), documents = found.take(which), segment.documents_at(starts)
        ends = starts + own.ends - own.starts
        offsets = segment.arrays["words.offsets"].astype(np.int64)
        firsts = np.maximum(segment.rows_before("words", starts + 1) - 1, offsets[documents])
        stops = np.minimum(segment.rows_before("words", ends), offsets[documents + 1] - 1)
        places = firsts - offsets[documents], stops - offsets[documents]
        columns = *places, probabilities(own.merits), own.distances, written
        for name, *row in zip(
            segment.names(documents), *(c.tolist() for c in columns), strict=True
        ):
            yield Match(query, int(name), *row)
