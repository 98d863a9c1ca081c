"""Fitting the weights of the second pass, in data/rescoring.json, to the hard set.

It takes about 3 core-minutes once the set has been recognised, and that takes about 40.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import pyhmmdist as hd
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.evaluation import Occurrence, Reference
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.retrieval.calibration import Stages, Weights
from pyhmmdist.retrieval.collecting import choose, hits_of, snippets_of
from pyhmmdist.retrieval.methods import Collection
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.rescoring import BUILT_IN, SecondPass, built_in_weights
from pyhmmdist.retrieval.rescoring.by_listening import LISTENING
from pyhmmdist.retrieval.rescoring.by_posteriors import ALONE, BESIDE
from pyhmmdist.retrieval.table import probabilities
from training.hard_set import FOLDS, HARD, TOP, WAV2VEC2, archive_of, fold_of, index_by, terms_of

_TOLERANCE = 0.5  # seconds, as in the scoring tool
_OPTIONS = Options(top=TOP, workers=1)
_PULL = 0.5  # towards zero, on features scaled to unit variance
# Listening only adds to a score, so that it carries none of this set's odds to other speech.
_FIXED = {(LISTENING, "transcript"): 1.0}
# One archive cannot show the effect of size. This is what the transcript's own weight leaves of it.
_FIXED |= {(kind, "smallness"): 0.35 for kind in (ALONE, BESIDE)}


class Judged(NamedTuple):
    """One term's candidates."""

    text: str
    second: SecondPass
    right: np.ndarray
    folds: np.ndarray


def renew() -> None:
    indexes = index_by("whisper"), index_by(WAV2VEC2), index_by("whisper", WAV2VEC2)
    weights = fitted([term for index in indexes for term in judged(index, terms_of())])
    BUILT_IN.write_text(json.dumps(weights, indent=1) + "\n")


def judged(index: hd.Index, texts: Sequence[str]) -> list[Judged]:
    archive, workers = archive_of(index), Workers(1)
    method = Divergence(Collection(index.model, archive), _OPTIONS)
    occurrences = Reference.read(HARD / "occurrences.tsv", terms_of()).occurrences
    terms, results = list(map(method.prepare, texts)), []
    for text, term, found in zip(texts, terms, method.first_pass(terms, workers), strict=True):
        if archive.holding("posteriors"):
            second = method.consult_posteriors(term, found, workers)
        else:
            second = method.listen_again(term, found)
        results.append(_judge(archive, text, second, occurrences.get(text, ())))
    return results


def fitted(terms: Sequence[Judged], without: int | None = None) -> Stages:
    """Each set of weights that the terms' candidates use, perhaps without one fold."""
    names, tables = {}, defaultdict(list)
    for _, second, right, folds in terms:
        for kind, (rows, features) in second.features.items():
            names[kind] = list(features)
            table = np.column_stack([*features.values(), right[rows]])
            tables[kind].append(table[folds[rows] != without])
    joined = {kind: np.concatenate(parts) for kind, parts in tables.items()}
    return {kind: _regress(kind, names[kind], rows) for kind, rows in joined.items() if len(rows)}


def cross_validated(
    index: hd.Index, terms: Sequence[Judged], training: Sequence[Judged]
) -> Iterator[hd.Hit]:
    """Each speaker's hits come from weights that were fitted to the others."""
    archive = archive_of(index)
    weights = [built_in_weights() | fitted(training, fold) for fold in range(FOLDS)]
    for text, second, _, folds in terms:
        log_odds = np.choose(folds, [second.rescored(stages).log_odds for stages in weights])
        listing = choose(archive, text, second.found.with_columns(log_odds=log_odds), _OPTIONS)
        yield from hits_of(archive, [text], [listing.rows])[0]


def _regress(kind: str, names: list[str], table: np.ndarray) -> Weights:
    scales = np.array([column.std() or 1 for column in table.T[:-1]])
    features, right = table[:, :-1] / scales, table[:, -1]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = features @ weights
        misfit = np.logaddexp(0, log_odds).sum() - right @ log_odds
        slope = features.T @ (probabilities(log_odds) - right)
        return misfit + _PULL * weights @ weights / 2, slope + _PULL * weights

    bounds = [
        (_FIXED[kind, name] * scale,) * 2 if (kind, name) in _FIXED else (None, None)
        for name, scale in zip(names, scales, strict=True)
    ]
    weights = minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds).x / scales
    return {name: float(f"{weight:.4g}") for name, weight in zip(names, weights, strict=True)}


def _judge(archive: Archive, text: str, second: SecondPass, spoken: Sequence[Occurrence]) -> Judged:
    """Of the candidates near an occurrence, only the nearest is right."""
    snippets = snippets_of(archive, second.found)
    docs, starts, ends = (
        np.array([snippet[name] for snippet in snippets]) for name in ("doc", "start", "end")
    )
    right, middles = np.zeros(len(docs), bool), (starts + ends) / 2
    for place in spoken:
        near = (place.start - _TOLERANCE <= middles) & (middles <= place.end + _TOLERANCE)
        if len(rows := np.flatnonzero(near & (docs == place.doc) & ~right)):
            right[rows[np.argmin((abs(starts - place.start) + abs(ends - place.end))[rows])]] = True
    return Judged(text, second, right, np.array([fold_of(doc) for doc in docs], int))
