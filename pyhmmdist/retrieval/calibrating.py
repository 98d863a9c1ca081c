"""Searching for terms whose places are known, and fitting the weights to what is found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import InputError
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.storage.identity import identity
from pyhmmdist.retrieval.calibration import TRANSCRIPTS, Calibration, built_in_calibration
from pyhmmdist.retrieval.collecting import hits_of
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.many_terms import each_batch, each_text
from pyhmmdist.retrieval.method_table import CALIBRATED_METHODS
from pyhmmdist.retrieval.methods import Collection, attempt, open_method
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.methods.graph_search import GraphSearch
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.fitting import (
    JudgedEvidence,
    JudgedFeatures,
    fit,
    fit_transcripts,
    too_few,
)
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term

_CANDIDATES = 60
_MOST_JUDGED = 2000  # of one term


class Judge(Protocol):
    """Knows where terms are really spoken, as `pyhmmdist.evaluation.Reference` does."""

    @property
    def terms(self) -> list[str]: ...

    def judge(self, hits: Iterable[Hit]) -> list[bool | None]: ...


def calibrate(collection: Collection, reference: Judge, options: Options) -> Calibration:
    if options.method not in CALIBRATED_METHODS:
        raise InputError(f"the method {options.method} has nothing to calibrate")
    model = identity(collection.model)
    start = replace(built_in_calibration(), model=model, distance=options.distance)
    options = replace(options, top=_CANDIDATES, calibration=start)
    method, archive = open_method(collection, options), collection.archive
    assert isinstance(method, GraphSearch)
    weights, plain, rich = {}, [], []
    if isinstance(method, Divergence) and method.has_plain:
        plain = _judged_transcripts(archive, method, reference, options)
        if stages := fit_transcripts(plain, start.weights[TRANSCRIPTS]):
            weights[TRANSCRIPTS] = stages
    if not isinstance(method, Divergence) or method.has_rich:
        rich = judged_evidence(archive, method, reference, options)
        weights |= fit(rich, options.method, start).weights
    if not weights:
        raise too_few([judged.right for judged in plain] + [judged.right for judged in rich])
    return replace(start, weights=weights)


def judged_evidence(
    archive: Archive, method: GraphSearch, reference: Judge, options: Options
) -> list[JudgedEvidence]:
    """What the graph DP finds for each of the reference's terms, and which of that is right."""

    def judged(texts: Sequence[str], workers: Workers) -> list[JudgedEvidence | InputError]:
        prepared = [attempt(method.prepare, text) for text in texts]
        terms, verdicts = [term for term in prepared if isinstance(term, Term)], {}
        for term, (evidence, log_odds) in zip(terms, method.weigh(terms, workers), strict=True):
            right = _verdicts(archive, reference, term.text, evidence.table(log_odds))
            verdicts[term] = JudgedEvidence(evidence, right)
        return [verdicts[term] if isinstance(term, Term) else term for term in prepared]

    return list(each_batch(judged, reference.terms, options, method.batch_size))


def _judged_transcripts(
    archive: Archive, method: Divergence, reference: Judge, options: Options
) -> list[JudgedFeatures]:
    def judged(text: str, _: Workers) -> JudgedFeatures:
        (found,) = method.in_transcripts([term := method.prepare_typed(text)])
        plain = np.flatnonzero(~method.is_rich_at(found.starts))
        found = found.take(plain[np.argsort(-found.log_odds[plain], kind="stable")[:_MOST_JUDGED]])
        right = _verdicts(archive, reference, term.text, found)
        return JudgedFeatures(found.features, found.written & ~found.in_pieces, right)

    return list(each_text(judged, reference.terms, options))


def _verdicts(archive: Archive, reference: Judge, name: str, found: Candidates) -> Floats:
    """1 for each candidate that is right, 0 for a wrong one, and NaN where that is unknown."""
    order, right = np.argsort(-found.log_odds, kind="stable"), np.empty(len(found))
    right[order] = np.array(
        reference.judge(hits_of(archive, [name], [found.take(order)])[0]), float
    )
    return right
