"""The state scan against parasail, and the byte filter against edlib, on one core.

The targets are synthetic: see synthetic.py. Each peer gets sequences of the same lengths, and the
quickest of its variants counts. Gap costs are linear, as ours are, which makes parasail three times
as quick as affine ones do.
"""

import time
from collections.abc import Callable
from functools import partial

import edlib
import numpy as np
import parasail

from benchmarks.common import print_table
from benchmarks.synthetic import synthetic_index
from pyhmmdist import Index, _core, load_model
from pyhmmdist._runtime.simd import scan_level
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.dp.matches import Target
from pyhmmdist.graphs.dp.metric import divergence_metric
from pyhmmdist.indexing.segments.tape import block_count, piece
from pyhmmdist.retrieval.candidates.filter_pattern import GAP
from pyhmmdist.retrieval.term import prepare_term
from training.read_speech import terms

FILTERED_TERM = "thermostat"  # 8 phones, and too rare for the filter to stop early
SCANNED_WORDS = 1 << 15  # one piece of an exhaustive search
BATCH = 8
ROUNDS = 60
_LETTERS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ012345", np.uint8)


def _text(symbols: np.ndarray) -> bytes:
    return _LETTERS[np.asarray(symbols) % len(_LETTERS)].tobytes()


def _parasail(query: bytes, target: bytes) -> dict[str, Callable[[], object]]:
    """Its quickest semi-global aligner for these sequences."""
    matrix = parasail.matrix_create(_LETTERS.tobytes().decode(), 1, -1)
    calls = {
        f"parasail `{name}`": partial(getattr(parasail, name), query, target, 1, 1, matrix)
        for kind in ("striped", "scan", "diag", "striped_sse41_128", "striped_avx2_256")
        for bits in (8, 16, 32)
        if hasattr(parasail, name := f"sg_dx_{kind}_{bits}")
    }
    times = _times(calls, 1 if len(target) > 1e6 else 3)
    quickest = min(times, key=times.get)
    return {quickest: calls[quickest]}


def _times(calls: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Take turns, so that a change in the machine's speed reaches all alike."""
    taken = [[_seconds(call) for call in calls.values()] for _ in range(rounds)]
    return dict(zip(calls, np.min(taken, axis=0).tolist(), strict=True))


def _seconds(call: Callable[[], object]) -> float:
    start = time.thread_time()
    call()
    return time.thread_time() - start


def _report(title: str, times: dict[str, float], cells: int) -> None:
    peer = next(iter(times.values()))
    rows = (
        [name, f"{cells / seconds / 1e9:.1f}", f"{peer / seconds:.1f}"]
        for name, seconds in times.items()
    )
    print_table([title, "GCUPS", "× the first"], rows)


def _levels() -> list[str]:
    return _core.vector_levels()[1:] or ["none"]


def _scan(segment, queries) -> None:
    arcs = segment.arcs("words", Runs(np.array([0]), np.array([SCANNED_WORDS])))
    target = Target(arcs, "words", queries[0].rules)
    enter_costs = np.zeros(len(target.states), np.uint16)

    def scan(level: str, count: int) -> None:
        lanes = _core.Lanes(target.states, target.marks, enter_costs, target.inside, level)
        for query in queries[:count]:
            lanes.scan(query.profile, *query.graph.links, query.rules.gap)

    calls = _parasail(_text(target.states[1000:1024]), _text(target.states))
    for level in _levels():
        calls[f"{level}, one term"] = partial(scan, level, 1)
        calls[f"{level}, batch"] = partial(scan, level, BATCH)
    times = {
        k: seconds / (BATCH if "batch" in k else 1) for k, seconds in _times(calls, ROUNDS).items()
    }
    _report("Scan, 24 states", times, 24 * len(target.states))
    print(f"A search here scans with {scan_level()}.\n")


def _filter(segment, term) -> None:
    tape, codes, stretch, size = piece(segment, "words", 0, block_count(segment, "words"))
    (rows,) = term.filter_patterns
    phones = (tape[32:].T % 64).tobytes()
    pattern = codes[rows.costs.argmin(axis=1)].tobytes()
    calls = {"edlib infix": partial(edlib.align, pattern, phones, mode="HW", task="distance")}
    calls |= _parasail(*(_text(np.frombuffer(string, np.uint8)) for string in (pattern, phones)))
    edits = {"gap": GAP, "start_toll": rows.inside, "end_toll": rows.inside}
    ours = partial(_core.filter_tape, tape, rows.costs, codes, rows.skips, **edits)
    for level in _levels():
        calls[level] = partial(ours, stretch=stretch, size=size, keep=520, limit=256, level=level)
    _report(f"Filter, {len(pattern)} phones", _times(calls, 8), len(pattern) * len(phones))


def main() -> None:
    model = load_model()
    (segment,) = Index.open(synthetic_index(1000))._store.archive.segments
    prepared = (
        prepare_term(model, divergence_metric(model, DEFAULT_DISTANCE), text).pattern
        for text in terms()[:400]
    )
    queries = [query for query in prepared if len(query.graph.labels) == query.longest == 24]
    assert len(queries) >= BATCH
    _scan(segment, queries[:BATCH])
    _filter(
        segment,
        prepare_term(model, divergence_metric(model, DEFAULT_DISTANCE), FILTERED_TERM),
    )


if __name__ == "__main__":
    main()
