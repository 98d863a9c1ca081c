"""Iwata's Figures 3 to 5 on ../shared/speech, as points on their precision-recall curves.

As in the paper's Eq. 4, a point is what the best R hits of all the terms give together.
Typed terms are those of `benchmarks.lee`, and spoken ones those of `benchmarks.shen`.
"""

import numpy as np

from benchmarks.common import print_table
from benchmarks.lee import TOP, searched
from benchmarks.spoken_examples import archive_without, common_trials, speaker_of, spoken_words
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.evaluation import Reference
from pyhmmdist.pronunciation.subwords import KINDS
from pyhmmdist.retrieval.methods import open_method
from pyhmmdist.retrieval.options import Options

_RANKS = (1, 5, 20)
_HEADER = [*(f"P / R at rank {rank}" for rank in _RANKS), "maximum F"]


def _points(rankings: list[list[bool]], occurrences: int) -> list[object]:
    right = np.cumsum(
        np.sum([np.pad(ranking, (0, TOP - len(ranking))) for ranking in rankings], axis=0)
    )
    precision, recall = right / (len(rankings) * np.arange(1, TOP + 1)), right / occurrences
    points = (f"{precision[rank - 1]:.2f} / {recall[rank - 1]:.2f}" for rank in _RANKS)
    return [*points, float(np.max(2 * precision * recall / (precision + recall + 1e-9)))]


def _typed(settings: str, **options) -> list[object]:
    archive, reference = searched()
    hits = archive.search(
        reference.terms, Options(top=TOP, method=f"continuous:{settings}", **options)
    )
    rankings = {term: [] for term in reference.terms}
    for hit, right in zip(hits, reference.judge(hits), strict=True):
        rankings[hit.term].append(right)
    return _points(list(rankings.values()), sum(map(len, reference.occurrences.values())))


def _spoken(settings: str) -> list[object]:
    options, rankings, occurrences = Options(TOP, f"continuous:{settings}"), [], 0
    for term, (example, *_), speakers in common_trials():
        places = [place for place in spoken_words()[term] if speaker_of(place.doc) not in speakers]
        searcher = archive_without(speakers)
        method = open_method(searcher.collection, options)
        hits = searcher.hits([method.listing(None, Workers(1), [example])]) if example else []
        rankings.append(Reference({hits[0].term: places}).judge(hits) if hits else [False])
        occurrences += len(places)
    return _points(rankings, occurrences)


def _figure_3():
    yield ["edit", *_typed("triphone:phones:edit")]
    for distance in ("bhattacharyya-nearest", "bhattacharyya"):
        yield [distance, *_typed("triphone:phones", distance=distance)]


def main() -> None:
    print_table(["triphone distance", *_HEADER], _figure_3())
    for query, measure in (("typed", _typed), ("spoken", _spoken)):
        rows = ([kind, *measure(f"{kind}:phones")] for kind in KINDS)
        print_table([f"unit, {query} query", *_HEADER], rows)


if __name__ == "__main__":
    main()
