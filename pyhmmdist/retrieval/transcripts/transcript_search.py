"""From a batch of terms to their candidates in plain transcripts, with log odds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.calibration import Stages, Weights
from pyhmmdist.retrieval.candidates.term import Term
from pyhmmdist.retrieval.candidates.word_runs import WordRuns, column
from pyhmmdist.retrieval.candidates.written import Written
from pyhmmdist.retrieval.options import MOST_HITS, Options
from pyhmmdist.retrieval.scoring.archive_size import smallness
from pyhmmdist.retrieval.scoring.decisions import detections
from pyhmmdist.retrieval.scoring.features import probabilities
from pyhmmdist.retrieval.scoring.ranking import ScoredMatches, TermMatches
from pyhmmdist.retrieval.scoring.trees import Trees
from pyhmmdist.retrieval.transcripts.ceilings import limited
from pyhmmdist.retrieval.transcripts.confusions import Confusions, built_in_confusions
from pyhmmdist.retrieval.transcripts.document_kinds import DocumentKinds
from pyhmmdist.retrieval.transcripts.heard_words import HeardWords
from pyhmmdist.retrieval.transcripts.match_features import Features
from pyhmmdist.retrieval.transcripts.sound_alikes import SoundAlikeFinder, SoundAlikes
from pyhmmdist.retrieval.transcripts.terms import TermBatch

KIND = "transcripts"  # in a calibration
TREES = Path(__file__).parents[2] / "data" / "trees.arrays"
LEAST_CANDIDATES = 30

_GROWTH = 5


class Learnt(NamedTuple):
    """All that was learnt from transcripts, and that `calibrate` leaves as it is."""

    confusions: Confusions
    trees: Trees

    def logits(self, found: SoundAlikes) -> Floats:
        return self.trees.logits(found.features)


class ScoredRuns(NamedTuple):
    runs: WordRuns
    distances: Floats
    logits: Floats
    features: Features  # that the calibration weighs

    def take(self, which: np.ndarray) -> "ScoredRuns":
        features = {name: own[which] for name, own in self.features.items()}
        return ScoredRuns(
            self.runs.take(which), self.distances[which], self.logits[which], features
        )


@cache
def built_in() -> Learnt:
    return Learnt(built_in_confusions(), Trees.load(TREES))


class TranscriptSearch:
    """Threads may share one."""

    def __init__(
        self,
        model: AcousticModel,
        archive: Archive,
        options: Options,
        weights: Stages,
        kinds: DocumentKinds,
    ) -> None:
        self._archive, self._options = archive, options
        self._weights, self._learnt = weights, built_in()
        self._smallness = smallness(sum(own.row_count("words") for own in archive.segments))
        self._batch = lru_cache(8)(partial(TermBatch, model))  # Both searches need the same one.
        self._finder = SoundAlikeFinder(
            model, archive, kinds.plain_rows(), options, self._learnt.confusions
        )

    def written(self, terms: Sequence[Term], written: Written) -> ScoredRuns:
        """Score the places that spell the terms. Without `terms`, distances are 0."""
        runs, whole = written
        heard = HeardWords(self._archive, runs)
        confidences = column(self._archive, "words.posterior", heard.rows.values).astype(float)
        least = heard.rows.reduced(np.minimum, np.nan_to_num(confidences, nan=1), 1)
        features = {
            "bias": np.ones(len(whole)),
            "inflected": ~whole,
            "log confidence": np.log(least.clip(0.01)),
        }
        distances = np.zeros(len(whole))
        if terms and len(whole):
            distances = self._finder.comparer.distances(
                self._batch(tuple(terms)), runs.terms, heard
            )
        return ScoredRuns(runs, distances, _weighed(self._weights["written"], features), features)

    def sound_alikes(
        self, terms: Sequence[Term], written: WordRuns, workers: Workers
    ) -> ScoredRuns:
        """Widen the search for a term until most of its candidates are not detected."""
        limit, wanted, parts = (
            max(LEAST_CANDIDATES, self._options.top or 0),
            np.arange(len(terms)),
            [],
        )
        while len(wanted):
            found = self._views(terms, wanted, written, limit, workers)
            listed = np.bincount(found.runs.terms, self._detected(found), len(terms))
            wanted = np.flatnonzero(
                (2 * listed >= limit) & (limit <= MOST_HITS) & (not self._options.top)
            )
            parts.append(found.take(~np.isin(found.runs.terms, wanted)))
            limit = min(limit * _GROWTH, MOST_HITS + MOST_HITS // 4)
        return _joined(parts)

    def _views(
        self, terms: Sequence[Term], wanted: Longs, written: WordRuns, limit: int, workers: Workers
    ) -> ScoredRuns:
        """A term that says how it sounds is sought as it is spelt, and as it might be."""
        views = [
            (n, replace(terms[n], text=text) if text != terms[n].text else terms[n])
            for n in wanted.tolist()
            for text in _texts(terms[n])
        ]
        owners = np.array([n for n, _ in views])
        rows = Ragged.ranges(*written.terms.searchsorted([owners, owners + 1]))
        own = written.take(rows.values)._replace(terms=rows.owners)
        batch = self._batch(tuple(term for _, term in views))
        found = self._finder.find(batch, own, limit, workers)
        trees = self._learnt.logits(found)
        distances = found.features["state distance"]
        features = {
            "bias": np.ones(len(trees)),
            "trees": trees,
            "smallness": np.full(len(trees), self._smallness),
            "state distance": distances.clip(0, 1),
        }
        runs = found.runs._replace(terms=owners[found.runs.terms])
        logits = _weighed(self._weights["sound-alike"], features)
        logits = limited(logits, found.features, self._weights["written"].get("bias", 0.0))
        scored = ScoredRuns(runs, distances, logits, features)
        if len(views) > len(wanted):
            scored = scored.take(np.argsort(-scored.logits, kind="stable"))
            scored = scored.take(scored.runs.order())
            scored = scored.take(scored.runs.distinct(scored.logits))
        return scored

    def _detected(self, found: ScoredRuns) -> np.ndarray:
        """At its most lenient, the rule for the term-weighted value takes odds of a tenth."""
        options = self._options
        if options.decide == "twv":
            options = replace(options, decide=None, sensitivity=7 * options.sensitivity)
        return detections(
            probabilities(found.logits), found.distances, np.empty(0, np.uint8), 0, options
        )


def by_term(
    archive: Archive, count: int, written: ScoredRuns, alike: ScoredRuns | None = None
) -> list[TermMatches]:
    """For each of `count` terms, its written places and then its sound-alikes."""
    found = written if alike is None else _joined([written._replace(features={}), alike])
    order = np.argsort(found.runs.terms, kind="stable")
    scored = ScoredMatches(*found.runs.ticks(archive), found.distances, found.logits).take(order)
    matches = TermMatches(scored, order < len(written.logits))
    bounds = found.runs.terms[order].searchsorted(np.arange(count + 1)).tolist()
    return [matches.take(slice(*bounds[term : term + 2])) for term in range(count)]


def _texts(term: Term) -> list[str]:
    return [term.text] * (bool(term.spelling) or not term.respelling) + [term.respelling] * bool(
        term.respelling
    )


def _weighed(weights: Weights, features: Features) -> Floats:
    """Not by `np.dot`, after which BLAS's threads would spin on the cores that we need."""
    logits: Floats = np.sum([weights.get(name, 0.0) * own for name, own in features.items()], 0)
    return logits


def _joined(parts: Sequence[ScoredRuns]) -> ScoredRuns:
    return ScoredRuns(
        WordRuns.join([part.runs for part in parts]),
        np.concatenate([part.distances for part in parts]),
        np.concatenate([part.logits for part in parts]),
        {
            name: np.concatenate([part.features[name] for part in parts])
            for name in parts[0].features
        },
    )
