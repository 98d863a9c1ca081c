"""Searching for terms whose places are known, and fitting a calibration to what is found."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Floats
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import InputError
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.storage.identity import identity
from pyhmmdist.retrieval.calibration import (
    TRANSCRIPTS,
    Calibration,
    Stages,
    Weights,
    built_in_calibration,
)
from pyhmmdist.retrieval.collecting import hits_of
from pyhmmdist.retrieval.evidence.gathering import Evidence
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.methods import Collection, attempt, each_batch, each_text, open_method
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.methods.graph_search import GraphSearch
from pyhmmdist.retrieval.options import CALIBRATED_METHODS, Options
from pyhmmdist.retrieval.scoring import STAGES, Scorer, kinds, stage_features
from pyhmmdist.retrieval.table import Candidates, Features, probabilities
from pyhmmdist.retrieval.term import Term

_CANDIDATES = 60
_MOST_JUDGED = 2000  # of one term
LEAST_RIGHT = 10  # candidates that are right, and as many that are wrong
TRANSCRIPT_FEATURES = {
    "written": ["bias", "inflected", "log confidence"],
    "sound-alike": ["bias", "trees", "smallness", "state distance"],
}

_FREE_PULL = 0.3  # towards zero, on features scaled to unit variance
_PRIOR_PULL = 3.0  # towards known weights: they count for about as much as a few dozen hits


class Judge(Protocol):
    """Knows where terms are really spoken, as `pyhmmdist.evaluation.Reference` does."""

    @property
    def terms(self) -> list[str]: ...

    def judge(self, hits: Iterable[Hit]) -> list[bool | None]: ...


class JudgedEvidence(NamedTuple):
    """What the graph DP found for one term."""

    evidence: Evidence
    right: Floats  # 1 or 0 for each candidate; NaN leaves it out


class JudgedFeatures(NamedTuple):
    """One term's candidates in plain transcripts."""

    features: Features
    is_exact: Flags  # The term is written there as it stands.
    right: Floats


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


def fit(examples: Sequence[JudgedEvidence], method: str, start: Calibration) -> Calibration:
    """Fit each stage in turn. With little data, weights stay near those of `start`.

    A kind of document that has too few candidates is left out.
    """
    examples = [example for example in examples if len(example.right)]
    fitted: dict[str, Stages] = defaultdict(dict)
    log_odds = [np.zeros(len(example.right)) for example in examples]
    for stage in STAGES:
        names: dict[str, list[str]] = {}
        tables = defaultdict(list)
        for (evidence, right), before in zip(examples, log_odds, strict=True):
            for kind, rows in kinds(evidence, method):
                if made := stage_features(stage, kind, evidence, before):
                    names[kind] = list(made[0])
                    table = np.column_stack([*made[0].values(), right])
                    tables[kind].append(table[rows & made[1] & ~np.isnan(right)])
        joined = {kind: np.concatenate(parts) for kind, parts in tables.items()}
        for kind, table in joined.items():
            if _is_enough(table[:, -1]) and (stage == STAGES[0] or kind in fitted):
                prior = start.weights.get(kind, {}).get(stage)
                fitted[kind][stage] = _regress(names[kind], table, prior)
        if not fitted:
            break
        scorer = Scorer(replace(start, weights=dict(fitted)), method, lambda *_: None)
        log_odds = [
            scorer.log_odds(example.evidence, (stage,), before)
            for example, before in zip(examples, log_odds, strict=True)
        ]
    return replace(start, weights=dict(fitted))


def fit_transcripts(terms: Sequence[JudgedFeatures], start: Stages) -> Stages:
    """Fit the stages that have enough candidates. If any has, the others keep their weights."""

    def column(name: str) -> Floats:
        return np.concatenate([[], *(term.features.get(name, 0 * term.right) for term in terms)])

    right = np.concatenate([[], *(term.right for term in terms)])
    is_exact = np.concatenate([[], *(term.is_exact for term in terms)]) > 0
    fitted = {}
    for stage, rows in (("written", is_exact), ("sound-alike", ~is_exact)):
        names = TRANSCRIPT_FEATURES[stage]
        table = np.column_stack([*map(column, names), right])[rows & ~np.isnan(right)]
        if _is_enough(table[:, -1]):
            fitted[stage] = _regress(names, table, start[stage])
    return start | fitted if fitted else {}


def too_few(verdicts: Sequence[Floats]) -> InputError:
    right = np.concatenate([[], *verdicts])
    return InputError(
        f"calibrating needs {LEAST_RIGHT} right and {LEAST_RIGHT} wrong candidates, but "
        f"{np.nansum(right):.0f} of {len(right)} are right; give more terms or more speech, and "
        "check that the reference names the documents as the sources do"
    )


def _is_enough(right: Floats) -> bool:
    return bool(min(right.sum(), (1 - right).sum()) >= LEAST_RIGHT)


def _regress(names: list[str], table: Floats, prior: Weights | None) -> Weights:
    """Logistic regression with a quadratic penalty, by Newton's method with step halving."""
    features, right = table[:, :-1], table[:, -1]
    centre = np.array([(prior or {}).get(name, 0.0) for name in names])
    pull = (_FREE_PULL if prior is None else _PRIOR_PULL) * np.maximum(features.var(axis=0), 0.01)

    def loss(weights: Floats) -> float:
        log_odds = features @ weights
        misfit = np.logaddexp(0, log_odds).sum() - right @ log_odds
        return float(misfit + pull @ (weights - centre) ** 2 / 2)

    weights, current = centre, loss(centre)
    for _ in range(100):
        chances = probabilities(features @ weights)
        curvature = (features.T * (chances * (1 - chances))) @ features + np.diag(pull)
        step = np.linalg.solve(
            curvature, features.T @ (right - chances) - pull * (weights - centre)
        )
        while (better := loss(weights + step)) > current + 1e-9:
            step /= 2
        weights, gain, current = weights + step, current - better, better
        if gain < 1e-4:
            break
    return {name: float(f"{weight:.5g}") for name, weight in zip(names, weights, strict=True)}
