"""The candidates that the trees learn from, and trees that have not seen a source."""

import contextlib
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.boosting import boost
from benchmarks.common import kept, work_folder
from benchmarks.confusion_counts import confusions_without
from benchmarks.name_sets import SOURCES, Source, answers, further_terms, listed_terms, words_of
from pyhmmdist import _core, load_model
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.evaluation import Occurrence
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.graphs.dp.metric import divergence_metric
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.axis import true_spans
from pyhmmdist.indexing.storage.store import Store, open_store
from pyhmmdist.retrieval.calibration import built_in_calibration
from pyhmmdist.retrieval.candidates.term import Term, prepare_term
from pyhmmdist.retrieval.candidates.word_runs import WordRuns
from pyhmmdist.retrieval.candidates.written import find_written, spelling_of
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.archive_size import smallness
from pyhmmdist.retrieval.scoring.trees import Trees
from pyhmmdist.retrieval.transcripts import transcript_search
from pyhmmdist.retrieval.transcripts.confusions import Confusions
from pyhmmdist.retrieval.transcripts.sound_alikes import SoundAlikeFinder, SoundAlikes
from pyhmmdist.retrieval.transcripts.terms import TermBatch
from pyhmmdist.sources.intake_options import IntakeOptions

FOLDS = 3

_BATCH = 256
_ALONE = 3  # recordings of each source that are also searched by themselves
_LISTED_WEIGHT = 4  # People chose these terms, and their answers are the cleanest.
_HOPELESS, _HOPELESS_WEIGHT = -5, 10  # Only one in so many of those that are wrong is kept.
_RISING = (
    "merit",
    "phones gain",
    "letters gain",
    "rough logit",
    "best other here",
    "concentration",
    "written here",
)

model = cache(load_model)


class Rows(NamedTuple):
    names: list[str]  # of the features
    features: np.ndarray
    right: np.ndarray
    weights: np.ndarray
    listed: np.ndarray
    before: np.ndarray  # the log odds for the archive's size
    docs: np.ndarray

    def take(self, which: np.ndarray) -> "Rows":
        return Rows(self.names, *(column[which] for column in self[1:]))

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(
            parts[0].names, *map(np.concatenate, zip(*(own[1:] for own in parts), strict=True))
        )


@cache
def store_of(source: Source) -> Store:
    return open_store(source.path, IntakeOptions(model()))


def fold_of(source: Source, docs: Iterable[str]) -> np.ndarray:
    places = {doc: place for place, doc in enumerate(sorted(_docs(source.corpus)))}
    return np.array([places[doc] % FOLDS for doc in docs])


@cache
def _docs(corpus: str) -> list[str]:
    return [
        line.split()[0]
        for line in (Source(corpus, "reference").path.with_name("durations.tsv"))
        .read_text()
        .splitlines()[1:]
    ]


@cache
@kept("rows")
def rows_of(source: Source, without: str) -> Rows:
    """Search a source with confusions that were counted `without` one corpus."""
    listed = {
        term: answers(source.corpus).occurrences.get(term, [])
        for term in listed_terms(source.corpus)
    }
    spoken, confusions = listed | further_terms(source.corpus), confusions_without(without)
    parts, chooser = (
        [*_judged(store_of(source).archive, spoken, listed, confusions)],
        random.Random(str(source)),
    )
    for doc in chooser.sample(sorted(words_of(source)), _ALONE):
        path = work_folder("names") / f"{source.recogniser}-{without}.ctm"
        lines = (
            f"{doc} 1 {w.start} {w.end - w.start:.2f} {w.text}\n" for w in words_of(source)[doc]
        )
        path.write_text("".join(lines), encoding="utf-8")
        here = {term: [own for own in places if own.doc == doc] for term, places in spoken.items()}
        present = [term for term in here if here[term]]
        terms = present + chooser.sample(
            [term for term in here if not here[term]], 2 * len(present)
        )
        archive = open_store(path, IntakeOptions(model())).archive
        parts += _judged(archive, {term: here[term] for term in terms}, {}, confusions)
    return Rows.join(parts)


def fitted(parts: Sequence[Rows]) -> Trees:
    rows = Rows.join(parts)
    falling = [
        name for name in rows.names if name.endswith(("loss", "distance")) and "rarest" not in name
    ]
    weights = rows.weights * np.where(rows.listed, _LISTED_WEIGHT, 1)
    return boost(rows.names, rows.features, rows.right, weights, rows.before, _RISING, falling)


@kept("trees")
def held_out_trees(source: Source, fold: int) -> Trees:
    parts = [(own, rows_of(own, source.corpus)) for own in SOURCES if own != source]
    return fitted(
        [
            rows.take((fold_of(own, rows.docs) != fold) | (own.corpus != source.corpus))
            for own, rows in parts
        ]
    )


class _HeldOut(NamedTuple):
    confusions: Confusions
    trees: list[Trees]
    folds: np.ndarray  # of each document

    def logits(self, found: SoundAlikes) -> np.ndarray:
        return np.choose(
            self.folds[found.documents], [own.logits(found.features) for own in self.trees]
        )


@contextlib.contextmanager
def held_out(source: Source, docs: Sequence[str] | None = None) -> Iterator[None]:
    """Score each recording with weights that saw neither it nor its recogniser.

    What is searched must be the source itself, or else one segment with these `docs` of it.
    """
    if docs is None:
        (segment,) = store_of(source).archive.segments
        docs = segment.names(np.arange(len(segment)))
    trees = [held_out_trees(source, fold) for fold in range(FOLDS)]
    learnt = _HeldOut(confusions_without(source.corpus), trees, fold_of(source, docs))
    with mock.patch.object(transcript_search, "built_in", return_value=learnt):
        yield


@cache
def _term(text: str) -> Term:
    return prepare_term(model(), divergence_metric(model(), DEFAULT_DISTANCE), text)


def _judged(
    archive: Archive,
    spoken: Mapping[str, list[Occurrence]],
    listed: Mapping,
    confusions: Confusions,
) -> Iterator[Rows]:
    (segment,), texts = archive.segments, list(spoken)
    everything = {0: Runs(np.array([0]), np.array([segment.row_count("words")]))}
    finder = SoundAlikeFinder(model(), archive, everything, Options(), confusions)
    names, chance = np.array(segment.names(np.arange(len(segment)))), np.random.default_rng(0)
    weight = built_in_calibration().weights[transcript_search.KIND]["sound-alike"]["smallness"]
    before = weight * smallness(segment.row_count("words"))
    for first in range(0, len(texts), _BATCH):
        terms = list(map(_term, some := texts[first : first + _BATCH]))
        written = find_written(archive, [spelling_of(own.text, own.spelling) for own in terms]).runs
        found = finder.find(
            TermBatch(model(), terms), written, transcript_search.LEAST_CANDIDATES, Workers(1)
        )
        merits = np.append(np.full(len(written.terms), np.inf), found.features["merit"])
        runs = WordRuns.join([written, found.runs])
        right = _claims(archive, runs, merits, [spoken[text] for text in some])[
            len(written.terms) :
        ]
        hopeless = ~right & (found.features["rough logit"] < _HOPELESS)
        rows = Rows(
            list(found.features),
            np.array(list(found.features.values()), np.float32).T,
            right,
            np.where(hopeless, _HOPELESS_WEIGHT, 1),
            np.array([text in listed for text in some])[found.runs.terms],
            np.full(len(right), before),
            names[found.documents],
        )
        yield rows.take(chance.random(len(right)) * rows.weights < 1)


def _claims(
    archive: Archive, runs: WordRuns, merits: np.ndarray, spoken: list[list[Occurrence]]
) -> np.ndarray:
    """Each occurrence goes to the best run whose middle is within half a second of it."""
    (segment,) = archive.segments
    numbers = {name: n for n, name in enumerate(segment.names(np.arange(len(segment))))}
    starts, ends = runs.ticks(archive)
    documents = segment.documents_at(starts)
    middles = (runs.terms << 44 | documents << 24) + sum(
        true_spans(segment, documents, Runs(starts, ends))
    ) // 2
    places = [
        [
            (term << 44 | numbers[own.doc] << 24) + round(TICKS_PER_SECOND * time)
            for time in (own.start - 0.5, own.end + 0.51)
        ]
        for term, occurrences in enumerate(spoken)
        for own in occurrences
        if own.doc in numbers
    ]
    bounds = np.ascontiguousarray(np.array(sorted(places), np.int64).reshape(-1, 2).T)
    found, place, _ = _core.overlapping_pairs(middles, middles + 1, *bounds)
    order = np.argsort(-merits[found], kind="stable")
    right = np.zeros(len(merits), bool)
    right[found[order][np.unique(place[order], return_index=True)[1]]] = True
    return right
