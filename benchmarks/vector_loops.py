"""The state scan against parasail, and the byte filter against edlib, on one core.

The target is synthetic: 30 hours sampled from the recogniser's output. Each peer gets sequences of
the same lengths, and the quickest of its variants counts. Gap costs are linear, as ours are, which
makes parasail three times as quick as affine ones do.
"""

from functools import partial

import edlib
import numpy as np
import parasail

from benchmarks.common import best_time, print_table
from benchmarks.conditions import archive_of, terms
from benchmarks.synthetic import synthetic_documents
from pyhmmdist import _core, load_model
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.retrieval.evidence import prepare_term
from pyhmmdist.retrieval.matching.sketch import GAP
from pyhmmdist.retrieval.matching.target import Target
from pyhmmdist.retrieval.options import Options

HOURS = 30
SCANNED_WORDS = 1 << 15  # one piece of an exhaustive search
BATCH = 16
_LETTERS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ012345", np.uint8)


def _text(symbols: np.ndarray) -> bytes:
    return _LETTERS[np.asarray(symbols) % len(_LETTERS)].tobytes()


def _parasail_best(query: bytes, target: bytes) -> tuple[float, str]:
    matrix = parasail.matrix_create(_LETTERS.tobytes().decode(), 1, -1)
    calls = {}
    for bits in (8, 16, 32):
        for kind in ("striped", "scan", "diag", "striped_sse41_128", "striped_avx2_256"):
            if hasattr(parasail, name := f"sg_dx_{kind}_{bits}"):
                calls[name] = partial(getattr(parasail, name), query, target, 1, 1, matrix)
    return min((best_time(call), name) for name, call in calls.items())


def _scan(segment, queries) -> None:
    arcs = segment.arcs("words", Runs(np.array([0]), np.array([SCANNED_WORDS])))
    target = Target(arcs, "words", queries[0].rules)
    enter_costs = np.zeros(len(target.states), np.uint16)

    def scan(level: str, count: int) -> None:
        lanes = _core.Lanes(target.states, target.marks, enter_costs, target.inside)
        for query in queries[:count]:
            lanes.scan(query.profile, *query.pattern.links, query.rules.gap, level)

    peer, name = _parasail_best(_text(target.states[1000:1024]), _text(target.states))
    cells = 24 * len(target.states) / 1e9
    rows = [[f"parasail {name}", cells / peer, "", cells / peer, ""]]
    for level in _core.vector_levels():
        one = best_time(partial(scan, level, 1), 15)
        each = best_time(partial(scan, level, BATCH)) / BATCH
        rows.append([level, cells / one, f"{peer / one:.1f}", cells / each, f"{peer / each:.1f}"])
    print_table(
        ["scan, 24 states", "one term, GCUPS", "× parasail", "batch, GCUPS", "× parasail"], rows
    )


def _filter(segment, query) -> None:
    tape, classes = segment.arrays["words.tape"], segment.arrays["phone_classes"]
    (sketch,) = query.sketches
    costs = sketch.class_costs(classes)
    phones, pattern = _text(tape[32:].T.ravel()), _text(costs.argmin(axis=1))
    cells = len(pattern) * len(phones) / 1e9
    peer = best_time(partial(edlib.align, pattern, phones, mode="HW", task="distance"))
    other, name = _parasail_best(pattern, phones)
    times = {"edlib infix": peer, f"parasail {name}": other}
    for level in _core.vector_levels():
        times[level] = best_time(
            partial(_core.filter_tape, tape, costs, sketch.skips, GAP, 480, level), 15
        )
    rows = [[name, cells / time, f"{peer / time:.1f}"] for name, time in times.items()]
    print_table(["filter, 8 phones", "GCUPS", "× edlib"], rows)


def main() -> None:
    model = load_model()
    (segment,) = archive_of(synthetic_documents(HOURS))._shelf.segments
    prepared = (prepare_term(model, text, Options()).query for text in terms()[:400])
    queries = [query for query in prepared if len(query.pattern.labels) == query.longest == 24]
    assert len(queries) >= BATCH
    _scan(segment, queries[:BATCH])
    _filter(segment, queries[0])


if __name__ == "__main__":
    main()
