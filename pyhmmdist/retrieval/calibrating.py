"""Searching for terms whose places are known, and fitting the weights to what is found."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.errors import InputError
from pyhmmdist.indexing.storage.identity import identity
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.retrieval.calibration import Calibration, built_in_calibration
from pyhmmdist.retrieval.candidates.word_runs import documents_of
from pyhmmdist.retrieval.candidates.written import find_written, spelling_of
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.many_terms import each_text
from pyhmmdist.retrieval.method_table import CALIBRATED_METHODS
from pyhmmdist.retrieval.methods import open_method
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.methods.graph_search import GraphSearch
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.features import probabilities
from pyhmmdist.retrieval.scoring.fitting import Example, Table, fit, fit_tables, too_few
from pyhmmdist.retrieval.scoring.ranking import ranked_hits, to_hits
from pyhmmdist.retrieval.transcripts.transcript_search import KIND, by_term

_CANDIDATES = 60
_MOST_JUDGED = 2000  # of one term


class Judge(Protocol):
    """Knows where terms are really spoken, as `pyhmmdist.evaluation.Reference` does."""

    @property
    def terms(self) -> list[str]: ...

    def judge(self, hits: Iterable[Hit]) -> list[bool | None]: ...


def calibrate(store: Store, reference: Judge, options: Options) -> Calibration:
    if options.method not in CALIBRATED_METHODS:
        raise InputError(f"the method {options.method} has nothing to calibrate")
    start = replace(built_in_calibration(), model=identity(store.model), distance=options.distance)
    options = replace(options, top=_CANDIDATES, calibration=start)
    method = open_method(store.model, store.archive, options)
    assert isinstance(method, GraphSearch)
    weights, tables, examples = {}, [], []
    if isinstance(method, Divergence) and method.kinds.any_plain:
        tables = _judged_tables(store, method, reference, options)
        if stages := fit_tables(tables, start.weights[KIND]):
            weights[KIND] = stages
    if not isinstance(method, Divergence) or method.kinds.any_rich:
        examples = judged_candidates(method, reference, options)
        weights |= fit(examples, options.method, start).weights
    if not weights:
        raise too_few([own.right for own in tables] + [own.right for own in examples])
    return replace(start, weights=weights)


def judged_candidates(method: GraphSearch, reference: Judge, options: Options) -> list[Example]:
    def example(text: str, workers: Workers) -> Example:
        evidence, scores = method.weigh(method.prepare(text), workers)
        hits = to_hits(evidence, scores, replace(options, top=len(scores) or 1))
        return Example(evidence, _verdicts(reference, hits, scores))

    return list(each_text(example, reference.terms, options))


def _judged_tables(
    store: Store, method: Divergence, reference: Judge, options: Options
) -> list[Table]:
    archive, search = store.archive, method.transcripts

    def tables(text: str, workers: Workers) -> list[Table]:
        term = method.prepare(text)
        written = find_written(archive, [spelling_of(term.text, term.spelling)])
        spelt = search.written([term], written)
        plain = np.flatnonzero(method.kinds.plain(documents_of(archive, written.runs.firsts)))
        spelt, alike = (
            spelt.take(plain[:_MOST_JUDGED]),
            search.sound_alikes([term], written.runs, workers),
        )
        scored = by_term(archive, 1, spelt, alike)[0].scored
        scores = probabilities(scored.merits)
        everything = replace(options, top=len(scores) or 1)
        hits = ranked_hits(archive, term.text, scored._replace(merits=scores), everything)
        first, second = np.split(_verdicts(reference, hits, scores), [len(spelt.logits)])
        return [
            Table("written", spelt.features, first),
            Table("sound-alike", alike.features, second),
        ]

    return [table for own in each_text(tables, reference.terms, options) for table in own]


def _verdicts(reference: Judge, hits: list[Hit], scores: Floats) -> Floats:
    right = np.full(len(scores), np.nan)
    right[np.argsort(-scores, kind="stable")] = np.array(reference.judge(hits), float)
    return right
