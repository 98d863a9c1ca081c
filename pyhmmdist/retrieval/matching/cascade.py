"""From a whole archive to the few places that are worth a close look."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Bytes, Floats32, Longs
from pyhmmdist._runtime.simd import vector_level
from pyhmmdist._runtime.threads import thread_map
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.retrieval.matching.matches import (
    Matches,
    exact_matches,
    join_matches,
    scanned_matches,
)
from pyhmmdist.retrieval.matching.metric import UNIT
from pyhmmdist.retrieval.matching.query import Query
from pyhmmdist.retrieval.matching.target import Target
from pyhmmdist.retrieval.segments import tape
from pyhmmdist.retrieval.segments.segment import BLOCK, Segment
from pyhmmdist.retrieval.segments.shelf import AXIS_BITS, Shelf, reading

Result = TypeVar("Result")

_BLOCKS_A_MATCH = 8  # what the filter passes on, for each match that is wanted
_FILTER_UNIT = 24  # the byte cost of two typical unrelated phones
_FILTER_GAP = 14
_FILTER_ROWS = 16  # a longer term is told apart by its last phones alone
_FILTER_PIECE = 8192  # blocks in each lane: 16 MB, or a few milliseconds
_EXHAUSTIVE_PIECE = 1 << 15  # rows
_EXHAUSTIVE_OVERLAP = 1000  # rows, far more than a term spans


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
    keep = _BLOCKS_A_MATCH * limit
    passes = [costs[-_FILTER_ROWS:] for costs in query.filter_costs]
    pieces = [
        (number, first)
        for number in shelf.holding(chain)
        for first in range(0, shelf.segments[number].tape_blocks(chain), _FILTER_PIECE)
    ]
    tasks = (partial(_filter, shelf.segments[n], chain, first, passes, keep) for n, first in pieces)
    found = list(crew.run(tasks))
    if not sum(len(costs) for costs, _ in found):
        return join_matches([])
    costs, blocks = map(np.concatenate, zip(*found, strict=True))
    numbers = np.repeat([number for number, _ in pieces], [len(own) for own, _ in found])
    best = np.argsort(costs, kind="stable")[:keep]
    blocks, numbers = blocks[best], numbers[best]
    phones = max(map(len, query.filter_costs)) + 2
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
    segment: Segment, chain: str, first: int, passes: list[Floats32], keep: int
) -> tuple[Bytes, Longs]:
    """The costs and numbers of a piece's best blocks. A block may come once for each pass."""
    with reading(segment):
        arrays, level = segment.arrays, vector_level()
        piece = arrays[f"{chain}.tape"][first * BLOCK : (first + _FILTER_PIECE + 1) * BLOCK]
        costs, blocks, lanes = np.concatenate(
            [
                _core.filter_tape(
                    piece, _class_costs(own, arrays["phone_classes"]), _FILTER_GAP, keep, level
                )
                for own in passes
            ]
        ).T
        numbers = lanes.astype(np.int64) * segment.tape_blocks(chain) + first + blocks
        real = numbers < len(arrays[f"{chain}.block_rows"]) - 1  # the last lanes end in padding
        return costs[real].astype(np.uint8), numbers[real]


def _class_costs(phone_costs: Floats32, classes: Bytes) -> Bytes:
    costs = np.full((tape.CLASSES, len(phone_costs)), 255, np.float32)
    np.minimum.at(costs, classes, phone_costs.T * np.float32(_FILTER_UNIT / UNIT) + 0.5)
    return costs.T.astype(np.uint8, order="C")


def _match_piece(
    segment: Segment, number: int, table: str, first: int, query: Query, limit: int
) -> Matches:
    stop = min(first + _EXHAUSTIVE_PIECE + _EXHAUSTIVE_OVERLAP, segment.row_count(table))
    with reading(segment):
        arcs = segment.arcs(table, Runs(np.array([first]), np.array([stop])), number << AXIS_BITS)
        target = Target(arcs, table, query.rules)
    if table == "lattice":
        return exact_matches(query, target).best(limit)
    return scanned_matches(query, target, limit)
