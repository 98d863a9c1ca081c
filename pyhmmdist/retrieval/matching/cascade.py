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
_MOST_BLOCKS = 30_000
_TIED_COST, _PLAUSIBLE_COST = 0.5, 4  # of the filter, for each phone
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


def filtered_matches(
    shelf: Shelf, table: str, query: Query, limit: int, crew: Crew, thorough: bool = False
) -> Matches:
    """The best matches in the blocks that the byte filter likes best.

    The filter knows no word boundaries, so "September" can crowd out "temper". If even the last
    block that it keeps is close, it runs again for all such blocks. `thorough` widens "close".
    """
    chain = "detours" if table == "lattice" else table
    keep = _LEAST_BLOCKS + 2 * limit
    costs, numbers, blocks = _best_blocks(shelf, chain, query, keep, crew)
    close = (_PLAUSIBLE_COST if thorough else _TIED_COST) * len(query.sketches[0].skips)
    if len(costs) == keep < _MOST_BLOCKS and costs[-1] <= close:
        costs, numbers, blocks = _best_blocks(shelf, chain, query, _MOST_BLOCKS, crew)
        numbers, blocks = numbers[costs <= close], blocks[costs <= close]
    if not len(blocks):
        return join_matches([])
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


def _best_blocks(
    shelf: Shelf, chain: str, query: Query, keep: int, crew: Crew
) -> tuple[Bytes, Longs, Longs]:
    """The costs, segments and numbers of the blocks, best first."""
    pieces = [
        (number, first)
        for number in shelf.holding(chain)
        for first in range(0, shelf.segments[number].tape_blocks(chain), _FILTER_PIECE)
    ]
    found = list(
        crew.run(
            partial(_filter, shelf.segments[number], chain, first, query.sketches, keep)
            for number, first in pieces
        )
    )
    costs = np.concatenate([np.empty(0, np.uint8), *(own for own, _ in found)])
    blocks = np.concatenate([np.empty(0, np.int64), *(own for _, own in found)])
    sizes = np.array([len(own) for own, _ in found], np.int64)
    numbers = np.array([number for number, _ in pieces], np.int64).repeat(sizes)
    best = np.argsort(costs, kind="stable")[:keep]
    return costs[best], numbers[best], blocks[best]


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
