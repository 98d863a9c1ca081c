"""From scored candidates to hits: which of them are listed, and what is said of each."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.language.splitting import fold
from pyhmmdist.retrieval.evidence.snippets import Snippet, narrow_to_words, snippets_at
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.options import MOST_HITS, Options
from pyhmmdist.retrieval.table import LIKELY_ODDS, Candidates, log_odds_of

_FALSE_ALARM_COST = 999.9  # NIST's β
# Its best threshold falls towards 0 as an archive grows, and rises towards 1 for a common word or
# a short recording. Nobody wants either.
_THRESHOLD_ODDS = (0.1, 1.0)
# A term whose best place is less likely than this is taken to be absent. A best path alone often
# leaves only a faint trace of a term that is there, so it needs less.
_PRESENCE_ODDS = 3 / 7
_BEST_PATH_PRESENCE_ODDS = 1 / 4


class Listing(NamedTuple):
    """The candidates of one term that are to become hits, best first."""

    term: str
    rows: Candidates


def least_log_odds(options: Options) -> float:
    """Nothing below this can be listed for its score."""
    odds = _THRESHOLD_ODDS[0] if options.decide == "twv" else LIKELY_ODDS
    return float(np.log(odds) - np.log(options.sensitivity))


def detections(archive: Archive, found: Candidates, options: Options) -> Flags:
    """Which of one term's candidates are listed when no number of them is asked for."""
    if options.max_distance is not None:
        return found.distances <= options.max_distance
    if options.decide != "twv":
        return found.written | (found.log_odds > least_log_odds(options))
    log_odds = found.log_odds + np.log(options.sensitivity)
    is_rich = archive.streams_at(found.starts) & (Streams.LATTICE | Streams.AUDIO).value
    presence_odds = _PRESENCE_ODDS if is_rich.any() else _BEST_PATH_PRESENCE_ODDS
    odds = _FALSE_ALARM_COST * found.probabilities.sum() / max(archive.seconds, 1)
    is_present = (log_odds > np.log(presence_odds)).any()
    detected: Flags = (log_odds > np.log(np.clip(odds, *_THRESHOLD_ODDS))) & is_present
    return detected


def choose(archive: Archive, name: str, found: Candidates, options: Options) -> Listing:
    """The best `top` of one term's candidates, or else all that are detected, best first."""
    detected, top = detections(archive, found, options), options.top
    is_wanted = found.log_odds > -np.inf if top else detected
    if top and top < len(found):  # A common word may be written millions of times.
        is_wanted &= found.log_odds >= np.partition(found.log_odds, -top)[-top]
    rows = np.flatnonzero(is_wanted)
    rows = rows[np.argsort(-found.log_odds[rows], kind="stable")[:top]]
    if len(rows) - found.written[rows].sum() > MOST_HITS:
        raise too_many_hits(name)
    return Listing(name, found.with_columns(detected=detected, features={}).take(rows))


def choose_by_score(archive: Archive, name: str, found: Candidates, options: Options) -> Listing:
    """As the published methods choose: a place is not listed merely for being written."""
    unmarked = found.with_columns(written=np.zeros(len(found), bool))
    rows, words = choose(archive, name, unmarked, options).rows, fold(name)
    snippets = snippets_at(archive, rows.starts, rows.ends)
    written = np.array([fold(snippet["heard"]) == words for snippet in snippets], bool)
    return Listing(name, rows.with_columns(written=written))


def hits_of(
    archive: Archive, names: Sequence[str], tables: Sequence[Candidates]
) -> list[list[Hit]]:
    """A hit for every row of each term's table. The archive is read once for them all."""
    found = Candidates.join(tables)
    columns = found.probabilities, found.distances, found.detected, found.written
    rows = zip(*(column.tolist() for column in columns), snippets_of(archive, found), strict=True)
    return [
        [_hit(name, *row) for row in islice(rows, len(table))]
        for name, table in zip(names, tables, strict=True)
    ]


def snippets_of(archive: Archive, found: Candidates) -> list[Snippet]:
    """Where each candidate is and what was heard there, as its hit will say."""
    snippets = snippets_at(archive, found.starts, found.ends)
    narrow_to_words(snippets, found.firsts, found.lasts)
    for row in np.flatnonzero(np.isfinite(found.heard_starts)).tolist():
        snippets[row]["start"] = float(found.heard_starts[row])
        snippets[row]["end"] = float(found.heard_ends[row])
    return snippets


def combine(
    parts: Sequence[Candidates],
    how: str,
    weights: Sequence[float] | None = None,
    by_probability: bool = False,
) -> Candidates:
    """Give each place the weighted average or the maximum of its scores, and its least distance.

    The scores are log odds, unless `by_probability`. A part that lacks a place gives it the lowest
    score that it gave any, and never more than 0.
    """
    if len(parts) == 1:
        return parts[0]
    everything = Candidates.join(parts)
    part_numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    by_time = np.argsort(everything.starts, kind="stable")
    everything, part_numbers = everything.take(by_time), part_numbers[by_time]
    starts, ends = everything.starts, everything.ends
    best_first = np.argsort(-everything.log_odds, kind="stable").astype(np.int32)
    leaders = everything.take(_core.distinct_spans(starts, ends, best_first).astype(np.int64))
    places, members = _close_pairs(leaders, everything)

    scores = everything.probabilities if by_probability else everything.log_odds
    table = np.empty((len(parts), len(leaders)))
    for number in range(len(parts)):
        table[number] = scores[part_numbers == number].min(initial=0)
    np.maximum.at(table, (part_numbers[members], places), scores[members])
    np.minimum.at(leaders.distances, places, everything.distances[members])
    combined = table.max(axis=0) if how == "maximum" else np.average(table, 0, weights)
    return leaders.with_columns(log_odds=log_odds_of(combined) if by_probability else combined)


def too_many_hits(name: str) -> InputError:
    return InputError(f"{name!r} has more than {MOST_HITS:,} hits; ask for the best few with top")


def _close_pairs(some: Candidates, others: Candidates) -> tuple[Longs, Longs]:
    """Pair the rows that share over a third of the shorter one. The others are in order of time."""
    rows, other_rows, shared = _core.overlapping_pairs(
        some.starts, some.ends, others.starts, others.ends
    )
    shorter = np.minimum((some.ends - some.starts)[rows], (others.ends - others.starts)[other_rows])
    return rows[3 * shared > shorter], other_rows[3 * shared > shorter]


def _hit(
    name: str, score: float, distance: float, detected: bool, written: bool, snippet: Snippet
) -> Hit:
    return Hit(name, score=score, distance=distance, detected=detected, written=written, **snippet)
