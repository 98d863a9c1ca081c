"""Matching everywhere, a piece of the archive at a time."""

from functools import partial

import numpy as np

from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.dp.matches import (
    ANY_COST,
    Matches,
    Quota,
    exact_matches,
    join_matches,
    scanned_matches,
)
from pyhmmdist.graphs.dp.metric import Rules
from pyhmmdist.graphs.dp.state_pattern import StatePattern
from pyhmmdist.graphs.dp.target import Target
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.segment import Segment

_PIECE = 1 << 15  # rows
_OVERLAP = 1000  # rows, far more than a term spans
_AT_THE_CUTS = 8  # matches that may touch the ends of a piece
_PIECES_KEPT = 16

ExpandedPieces = dict[tuple[int, str, int, Rules], Target]  # by segment, table, first row and rules


def exhaustive_matches(
    archive: Archive,
    table: str,
    pattern: StatePattern,
    limit: int,
    workers: Workers,
    kept: ExpandedPieces,
) -> Matches:
    """Find a term's best matches. A few expanded pieces are `kept`, since making them is slow."""
    kept = kept if workers.executor is None else {}
    quota = Quota(limit, ANY_COST)
    tasks = (
        partial(_match_piece, archive.segments[number], number, table, rows, pattern, quota, kept)
        for number, rows in archive.pieces(table, _PIECE, _OVERLAP)
    )
    best = join_matches([])
    for matches in workers.run(tasks):
        best = join_matches([best, matches]).best(limit)
        if len(best.costs) == limit:
            quota.bound = int(best.costs[-1])
    return best


def _match_piece(
    segment: Segment,
    number: int,
    table: str,
    rows: slice,
    pattern: StatePattern,
    quota: Quota,
    kept: ExpandedPieces,
) -> Matches:
    key = (number, table, rows.start, pattern.rules)
    if (target := kept.get(key)) is None:
        with reading(segment):
            runs = Runs(np.array([rows.start]), np.array([rows.stop]))
            target = Target(segment.arcs(table, runs, number << AXIS_BITS), table, pattern.rules)
        if len(kept) < _PIECES_KEPT:
            kept[key] = target
    count = quota.count + _AT_THE_CUTS
    if table == "lattice":
        found = exact_matches([pattern], target, quota.bound).best(count)
    else:
        found = scanned_matches([pattern], target, count, quota.bound)
    # A word at a cut lacks its context. The neighbouring piece has it whole.
    whole = (found.starts >= target.arcs.ends[0]) | (rows.start == 0)
    whole &= (found.ends <= target.arcs.starts[-1]) | (rows.stop == segment.row_count(table))
    return found.take(np.flatnonzero(whole))
