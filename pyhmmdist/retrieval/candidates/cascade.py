"""From a whole archive to the few places that are worth a close look.

The filter passes on slots of eight phones. The scan bounds each place's cost from below, so it
loses nothing, and the exact DP matches what is left. A lattice is filtered as its detours.
An exhaustive search goes without the filter, a piece of the archive at a time.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pyhmmdist._runtime.arrays import Bytes, Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.arcs import TERM_BITS, Runs
from pyhmmdist.graphs.dp.matches import (
    ANY_COST,
    Matches,
    Quota,
    Target,
    exact_matches,
    join_matches,
    scanned_matches,
)
from pyhmmdist.graphs.dp.metric import Rules
from pyhmmdist.graphs.dp.state_pattern import StatePattern
from pyhmmdist.indexing.segments import tape
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.segment import BLOCK, SLOT, Segment
from pyhmmdist.retrieval.candidates.filter_pattern import FilterPattern
from pyhmmdist.retrieval.term import Term

_LEAST_SLOTS = 400  # the filter passes on these, and two more for each match that is wanted
_MOST_SLOTS = 30_000
_PLAUSIBLE_COST = 4  # of the filter, for each phone
_FILTER_PIECE = 8192  # blocks in each lane: 16 MB, or a few milliseconds

_PieceFilter = Callable[[FilterPattern, Quota], tuple[Bytes, Longs]]

_PIECE = 1 << 15  # rows
_OVERLAP = 1000  # rows, far more than a term spans
_AT_THE_CUTS = 8  # matches that may touch the ends of a piece
_PIECES_KEPT = 16

ExpandedPieces = dict[tuple[int, str, int, Rules], Target]  # by segment, table, first row and rules


def filtered_matches(
    archive: Archive,
    table: str,
    terms: Sequence[Term],
    limit: int,
    workers: Workers,
    thorough: bool = False,
) -> Matches:
    """The best matches of each term of a batch, where the byte filter expects them."""
    chain = "detours" if table == "lattice" else table
    keep = _LEAST_SLOTS * (1 + thorough) + 2 * limit
    filters, patterns = [term.filter_patterns for term in terms], [term.pattern for term in terms]
    rows = promising_rows(archive, chain, filters, keep, workers, thorough)
    target = Target(archive.arcs(chain, rows), chain, patterns[0].rules)
    return scanned_matches(patterns, target, limit)


def promising_rows(
    archive: Archive,
    chain: str,
    filters: Sequence[list[FilterPattern]],
    keep: int,
    workers: Workers,
    thorough: bool = False,
) -> Runs:
    """The archive's rows around the `keep` slots that the filter likes best for each term.

    Its costs are rough, so in a large archive one common mishearing can crowd out a better one.
    If `thorough`, and even the last slot kept is plausible, all such are taken.
    """
    size = _FILTER_PIECE * (8 if workers == Workers(1) else 1)
    pieces = [
        partial(_filter, archive.segments[number], number, chain, first, size)
        for number in archive.holding(chain)
        for first in range(0, tape.block_count(archive.segments[number], chain), size)
    ]
    found = []
    for term, patterns in enumerate(filters):
        if chain == "phones":  # They have no word boundaries.
            patterns = [pattern._replace(inside=0) for pattern in patterns]
        costs, slots = _best_slots(pieces, patterns, workers, Quota(keep, 256))
        plausible = _PLAUSIBLE_COST * len(patterns[0].skips)
        if thorough and len(costs) == keep < _MOST_SLOTS and costs[-1] <= plausible:
            _, slots = _best_slots(pieces, patterns, workers, Quota(_MOST_SLOTS, plausible + 1))
        found.append(slots + (term << TERM_BITS))
    slots, parts = np.concatenate(found), []
    lengths = np.array([max(pattern.span for pattern in patterns) + 2 for patterns in filters])
    for segment, which, numbers in archive.split(slots):
        with reading(segment):
            _, slot_rows = tape.tape_of(segment, chain)
            rows = tape.rows_around(slot_rows, numbers, lengths[slots[which] >> TERM_BITS])
        parts.append(rows.shifted(slots[which] - numbers))
    return Runs.union(parts)


def _best_slots(
    pieces: Sequence[_PieceFilter], patterns: list[FilterPattern], workers: Workers, quota: Quota
) -> tuple[Bytes, Longs]:
    """The costs of the best slots, and their numbers in the archive, best first."""
    tasks = (partial(piece, pattern, quota) for pattern in patterns for piece in pieces)
    costs, slots = np.empty(0, np.uint8), np.empty(0, np.int64)
    for new_costs, new_slots in workers.run(tasks):
        costs, slots = np.concatenate([costs, new_costs]), np.concatenate([slots, new_slots])
        best = costs.argsort(kind="stable")[: quota.count]
        costs, slots = costs[best], slots[best]
        if len(best) == quota.count:
            quota.bound = int(costs[-1])
    return costs, slots


def _filter(
    segment: Segment,
    number: int,
    chain: str,
    first: int,
    size: int,
    pattern: FilterPattern,
    quota: Quota,
) -> tuple[Bytes, Longs]:
    """The best slots of a piece, as `_best_slots` gives them."""
    with reading(segment):
        found = pattern.filter(tape.piece(segment, chain, first, size), quota.count, quota.bound)
    origin = (number << AXIS_BITS) + first * BLOCK // SLOT
    return found[:, 0].astype(np.uint8), found[:, 1].astype(np.int64) + origin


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
