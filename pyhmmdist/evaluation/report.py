"""Scoring a list of hits: overall, by group and by term."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import InputError, warn
from pyhmmdist.evaluation import metrics, plots
from pyhmmdist.evaluation.metrics import Curve, JudgedHits, Scores, summarise
from pyhmmdist.evaluation.reference import (
    Reference,
    claim_occurrences,
    rank_by_term,
    with_known_names,
)
from pyhmmdist.formats.evaluation.detections import HitLike
from pyhmmdist.formats.text import StrPath


class Evaluation:
    """What `evaluate` returns: `Scores` as `overall`, and by name in `groups` and `terms`."""

    def __init__(self, rankings: dict[str, JudgedHits], reference: Reference) -> None:
        self._rankings = rankings
        self._timed = reference.seconds is not None
        self._grouped: dict[str, list[JudgedHits]] = defaultdict(list)
        for term, ranking in rankings.items():
            if term in reference.groups:
                self._grouped[reference.groups[term]].append(ranking)
        self.overall = summarise(list(rankings.values()))
        self.groups = {name: summarise(terms) for name, terms in sorted(self._grouped.items())}

    def __repr__(self) -> str:
        return f"<Evaluation of {self.overall.terms} terms: MAP {self.overall.map:.3f}>"

    @lazy
    def terms(self) -> dict[str, Scores]:
        return {term: summarise([ranking]) for term, ranking in self._rankings.items()}

    def plot_det(self, path: StrPath) -> None:
        """Draw misses against false alarms to a PNG, SVG or PDF file. Needs the [plot] extra."""
        if not self._timed:
            raise InputError("a DET plot needs the duration of the speech")
        plots.plot_det(self._curves(), path)

    def plot_precision_recall(self, path: StrPath) -> None:
        """Draw precision against recall to a PNG, SVG or PDF file. Needs the [plot] extra."""
        plots.plot_precision_recall(self._curves(), path)

    def _curves(self) -> list[tuple[str, Curve]]:
        sets = [("all", list(self._rankings.values())), *sorted(self._grouped.items())]
        return [(name, metrics.trace_curve(rankings)) for name, rankings in sets]


def evaluate(
    hits: Iterable[HitLike], reference: Reference, *, top: int | None = None
) -> Evaluation:
    """Score hits: any objects with `term`, `doc`, `start`, `end`, `score` and `detected`.

    With `top`, only that many of each term's best hits count. As in NIST's evaluations, a term
    that is never spoken is left out.

    >>> from types import SimpleNamespace as Hit
    >>> from pyhmmdist.evaluation import Occurrence
    >>> spoken = {"yes": [Occurrence("call", 1.0, 1.4), Occurrence("call", 9.0, 9.3)]}
    >>> hit = Hit(term="yes", doc="call", start=1.1, end=1.5, score=0.9, detected=True)
    >>> scores = evaluate([hit], Reference(spoken, seconds=3600)).overall
    >>> scores.precision, scores.recall, scores.atwv
    (1.0, 0.5, 0.5)
    """
    if top is not None and top < 1:
        raise InputError(f"top must be at least 1, not {top}")
    hits = with_known_names(reference, hits)
    ranked = {
        term: [hits[place] for place in places]
        for term, places in rank_by_term(reference, hits).items()
    }
    spoken = [term for term, occurrences in reference.occurrences.items() if occurrences]
    if not spoken:
        example = f" ({reference.terms[0]!r}, for one)" if reference.terms else ""
        raise InputError(f"none of the terms{example} is spoken in the reference")
    _warn_of_unscored(hits, ranked, reference)
    rankings = {term: _ranking(term, ranked.get(term, [])[:top], reference) for term in spoken}
    return Evaluation(rankings, reference)


def _ranking(term: str, hits: Sequence[HitLike], reference: Reference) -> JudgedHits:
    occurrences = reference.occurrences[term]
    other_trials = float(reference.seconds or math.nan) - len(occurrences)
    if other_trials <= 0:
        raise InputError(
            f"{reference.seconds:g} seconds are too few for {len(occurrences)} of {term!r}; "
            "is the duration in another unit?"
        )
    return JudgedHits(
        np.array([hit.score for hit in hits], dtype=float),
        np.array(claim_occurrences(hits, occurrences), dtype=bool),
        np.array([hit.detected for hit in hits], dtype=bool),
        len(occurrences),
        other_trials,
        _document_eer(term, hits, reference),
    )


def _document_eer(term: str, hits: Sequence[HitLike], reference: Reference) -> float:
    """The equal error rate over documents, each of which has the score of its best hit."""
    if reference.docs is None:
        return math.nan
    targets = {occurrence.doc for occurrence in reference.occurrences[term]}
    best: dict[str, float] = {}
    for hit in hits:
        best.setdefault(hit.doc, hit.score)
    docs = len(reference.docs) + sum(doc not in reference.docs for doc in {*targets, *best})
    is_target = np.array([doc in targets for doc in best], dtype=bool)
    scores = np.array(list(best.values()), dtype=float)
    return metrics.equal_error_rate(scores, is_target, len(targets), docs - len(targets))


def _warn_of_unscored(
    hits: Sequence[HitLike], ranked: dict[str, list[HitLike]], reference: Reference
) -> None:
    """Warn of what is not scored, since a mismatch of names would pass for a poor search."""
    scored = {id(hit) for term_hits in ranked.values() for hit in term_hits}
    if unscored := [hit for hit in hits if id(hit) not in scored]:
        warn(
            f"{len(unscored)} of {len(hits)} hits are not scored, since the reference does not "
            f"cover their term or place; the first is {unscored[0].term!r} in {unscored[0].doc}"
        )
    absent = [term for term, occurrences in reference.occurrences.items() if not occurrences]
    if absent:
        detections = sum(hit.detected for term in absent for hit in ranked.get(term, ()))
        warn(
            f"terms that are never spoken are not scored: {len(absent)} ({absent[0]!r} is the "
            f"first), with {detections} detections"
        )
    if scored and reference._docs.isdisjoint(hit.doc for hit in hits):
        warn(
            f"no hit is in a document of the reference: the hits name {hits[0].doc}, for one, "
            f"and the reference {min(reference._docs)}"
        )
