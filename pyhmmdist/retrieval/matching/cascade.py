"""From a whole archive to the few places that are worth a close look."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Bytes, Longs
from pyhmmdist._runtime.simd import vector_level
from pyhmmdist._runtime.threads import thread_map
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.retrieval.matching.matches import (
    Matches,
    exact_matches,
    join_matches,
    scanned_matches,
)
from pyhmmdist.retrieval.matching.metric import Rules
from pyhmmdist.retrieval.matching.query import Query
from pyhmmdist.retrieval.matching.sketch import GAP, Sketch
from pyhmmdist.retrieval.matching.target import Target
from pyhmmdist.retrieval.segments import tape
from pyhmmdist.retrieval.segments.segment import BLOCK, Segment
from pyhmmdist.retrieval.segments.shelf import AXIS_BITS, Shelf, reading

Result = TypeVar("Result")

_LEAST_BLOCKS = 400  # the filter passes on these, and two more for each match that is wanted
_FILTER_PIECE = 8192  # blocks in each lane: 16 MB, or a few milliseconds
_EXHAUSTIVE_PIECE = 1 << 15  # rows
_EXHAUSTIVE_OVERLAP = 1000  # rows, far more than a term spans
_PIECES_KEPT = 16

_expanded: WeakKeyDictionary[Segment, dict[tuple[int, str, int, Rules], Target]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True)
class Crew:
    """Who works on the pieces of an archive: threads, or an executor if one is given."""

    workers: int | None = None
    executor: Executor | None = None

    def run(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        if self.executor is None:
            return thread_map(lambda task: task(), tasks, self.workers)
        return (future.result() for future in [self.executor.submit(task) for task in tasks])


def filtered_matches(shelf: Shelf, table: str, query: Query, limit: int, crew: Crew) -> Matches:
    """The best matches in the blocks that the byte filter likes best."""
    chain = "detours" if table == "lattice" else table
    keep = _LEAST_BLOCKS + 2 * limit
    pieces = [
        (number, first)
        for number in shelf.holding(chain)
        for first in range(0, shelf.segments[number].tape_blocks(chain), _FILTER_PIECE)
    ]
    tasks = (
        partial(_filter, shelf.segments[n], chain, first, query.sketches, keep)
        for n, first in pieces
    )
    found = list(crew.run(tasks))
    if not sum(len(costs) for costs, _ in found):
        return join_matches([])
    costs, blocks = map(np.concatenate, zip(*found, strict=True))
    numbers = np.repeat([number for number, _ in pieces], [len(own) for own, _ in found])
    best = np.argsort(costs, kind="stable")[:keep]
    blocks, numbers = blocks[best], numbers[best]
    phones = max(sketch.span for sketch in query.sketches) + 2
    rows = {}
    for number in np.flatnonzero(np.bincount(numbers)).tolist():
        with reading(shelf.segments[number]):
            block_rows = shelf.segments[number].arrays[f"{chain}.block_rows"]
            rows[number] = tape.rows_around(block_rows, blocks[numbers == number], phones)
    return scanned_matches(query, Target(shelf.arcs(chain, rows), chain, query.rules), limit)


def exhaustive_matches(shelf: Shelf, table: str, query: Query, limit: int, crew: Crew) -> Matches:
    """The best matches anywhere."""
    tasks = (
        partial(_match_piece, shelf.segments[number], number, table, first, query, limit)
        for number in shelf.holding(table)
        for first in range(0, shelf.segments[number].row_count(table), _EXHAUSTIVE_PIECE)
    )
    best = join_matches([])
    for matches in crew.run(tasks):
        best = join_matches([best, matches]).best(limit)
    return best


def _filter(
    segment: Segment, chain: str, first: int, sketches: list[Sketch], keep: int
) -> tuple[Bytes, Longs]:
    """The costs and numbers of a piece's best blocks. A block may come once for each sketch."""
    with reading(segment):
        arrays, classes = segment.arrays, segment.arrays["phone_classes"]
        piece = arrays[f"{chain}.tape"][first * BLOCK : (first + _FILTER_PIECE + 1) * BLOCK]
        found = [
            _core.filter_tape(piece, own.class_costs(classes), own.skips, GAP, keep, vector_level())
            for own in sketches
        ]
        costs, blocks, lanes = np.concatenate(found).T
        numbers = lanes.astype(np.int64) * segment.tape_blocks(chain) + first + blocks
        real = numbers < len(arrays[f"{chain}.block_rows"]) - 1  # the last lanes end in padding
        return costs[real].astype(np.uint8), numbers[real]


def _match_piece(
    segment: Segment, number: int, table: str, first: int, query: Query, limit: int
) -> Matches:
    target = _expanded_piece(segment, number, table, first, query.rules)
    if table == "lattice":
        return exact_matches(query, target).best(limit)
    return scanned_matches(query, target, limit)


def _expanded_piece(segment: Segment, number: int, table: str, first: int, rules: Rules) -> Target:
    """Expanding a piece costs more than scanning it, so a batch of terms shares the first few."""
    key = (number, table, first, rules)
    if (target := _expanded.setdefault(segment, {}).get(key)) is None:
        stop = min(first + _EXHAUSTIVE_PIECE + _EXHAUSTIVE_OVERLAP, segment.row_count(table))
        with reading(segment):
            rows = Runs(np.array([first]), np.array([stop]))
            target = Target(segment.arcs(table, rows, number << AXIS_BITS), table, rules)
        if sum(map(len, list(_expanded.values()))) < _PIECES_KEPT:
            _expanded[segment][key] = target
    return target
