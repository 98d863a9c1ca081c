"""The time of one spoken query over 100 hours, once it is recognised.

The archive is ../shared/speech, with all its streams and its audio, repeated. A search includes
everything that its matcher sets up for the archive.
"""

import math
import statistics
import time
from functools import partial

import numpy as np

from benchmarks.common import best_time, print_table
from benchmarks.spoken_examples import archive_without, common_trials, model
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.combine import KeptDocuments, combine
from pyhmmdist.indexing.storage.ledger import origin_arrays
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.retrieval.methods import open_method
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.origin import Origin

HOURS = 100

_METHODS = ("divergence", "direct", "viterbi", "viterbi:idf", "discrete-hmm", "continuous")


def _repeated() -> Searcher:
    archive = archive_without(()).archive
    parts = [
        KeptDocuments(
            Segment({**segment.arrays, **origin_arrays([Origin("", (), None)] * len(segment))}),
            np.ones(len(segment), bool),
        )
        for segment in archive.segments
    ]
    whole = Segment(dict(combine(parts)))
    copies = [KeptDocuments(whole, np.ones(len(whole), bool))] * math.ceil(
        HOURS * 3600 / archive.seconds
    )
    return Searcher(Store(model(), [Segment(dict(combine(copies)))]))


def main() -> None:
    archive = _repeated()
    examples = [trial.examples[0] for trial in common_trials()[::8] if trial.examples[0]]

    def search(options: Options, example) -> None:
        with archive._blas_held(options):
            method = open_method(archive.collection, options)
            archive.hits([method.listing(None, Workers(), [example])])

    def row(method: str) -> list[object]:
        run = partial(search, Options(20, method))
        run(examples[0])
        before = time.process_time()
        times = [best_time(partial(run, example), 1) for example in examples]
        figures = statistics.median(times), max(times), (time.process_time() - before) / len(times)
        return [f"`{method}`", *(f"{figure:.2f}" for figure in figures)]

    print_table(["method", "median, s", "slowest, s", "mean CPU, s"], map(row, _METHODS))


if __name__ == "__main__":
    main()
