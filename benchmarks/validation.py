"""Hits whose scores come from weights that were fitted to other speakers."""

from dataclasses import replace

import numpy as np

from benchmarks.conditions import GROUPS, answers, speaker
from pyhmmdist.evaluation import evaluate
from pyhmmdist.retrieval.finder import to_hits
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.calibration import built_in_calibration
from pyhmmdist.retrieval.scoring.features import probabilities
from pyhmmdist.retrieval.scoring.fitting import Example, fit
from pyhmmdist.retrieval.scoring.scorer import STAGES, Scorer

TOP = 60


def cross_validated(
    tested: list[Example], further: list[Example], method: str = "divergence", folds: int = 4
) -> list[Hit]:
    everything = tested + further
    speakers = sorted({speaker(p["doc"]) for example in tested for p in example.evidence.places})
    fold_of = {name: number % folds for number, name in enumerate(speakers)}
    places = [np.array([fold_of[speaker(p["doc"])] for p in e.evidence.places]) for e in everything]
    scores = [np.zeros(len(example.right)) for example in tested]
    for fold in range(folds):
        seen = [
            Example(example.evidence, np.where(own == fold, np.nan, example.right))
            for example, own in zip(everything, places, strict=True)
        ]
        scorer = Scorer(
            fit(seen, method, replace(built_in_calibration(), weights={})), method, print
        )
        for example, own, score in zip(tested, places, scores, strict=False):
            np.copyto(
                score, probabilities(scorer.logits(example.evidence, STAGES)), where=own == fold
            )
    options = Options(top=TOP, method=method)
    return [
        hit
        for example, score in zip(tested, scores, strict=True)
        for hit in to_hits(example.evidence, score, options)
    ]


def accuracy(hits: list, groups: tuple[str, ...] = GROUPS) -> list[str]:
    """MAP and ATWV, group by group."""
    scores = evaluate(hits, answers(), top=TOP).groups
    return [
        " / ".join(f"{getattr(scores[group], measure):.3f}" for group in groups)
        for measure in ("map", "atwv")
    ]


def share_right(hits: list[Hit], low: float, high: float) -> str:
    verdicts = [
        right
        for hit, right in zip(hits, answers().judge(hits), strict=True)
        if low <= hit.score <= high
    ]
    return f"{np.mean(verdicts):.0%} of {len(verdicts)}"
