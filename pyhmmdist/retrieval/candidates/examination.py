"""The places that may hold a term, with what each stream says of each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import combinations_with_replacement, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Bytes, Floats, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.graphs.arcs import TERM_BITS, TICK_MASK, Arcs, Runs, term_offsets
from pyhmmdist.graphs.dp.matches import Matches, Target, exact_matches, is_among_first, join_matches
from pyhmmdist.graphs.dp.state_pattern import StatePattern
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.indexing.segments.vocabulary import spelling_hash
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term

_SHARES = {
    "words": (Streams.WORDS, 0.2),
    "lattice": (Streams.LATTICE, 0.45),
    "phones": (Streams.PHONES, 0.35),
}
TABLES = tuple(_SHARES)
FARTHEST = 1.0  # a stream that matches worse than this, or not at all, says no more
UNPROPOSED = -8.0  # the log odds of a place that a transcript does not propose

_MARGIN_TICKS = 30
_WORTH_EXAMINING = -4.0  # log odds


@dataclass(frozen=True, eq=False)
class ExaminedPlaces:
    """One row for each place, best match first."""

    starts: Longs  # ticks in the archive
    ends: Longs
    streams: Bytes  # what the document has
    distances: dict[str, Floats]  # by table; infinite where it has no match
    spelt: dict[str, Floats]  # by table, the posterior that it has the very words of the term
    confidence: Floats  # the geometric mean posterior of the best path's words here
    overhang: Floats  # the share of those words that lies outside the match
    word_count: Floats
    transcript: Floats  # the log odds that the best words alone give

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, rows: slice) -> "ExaminedPlaces":
        def cut(column: Any) -> Any:
            if isinstance(column, dict):
                return {table: values[rows] for table, values in column.items()}
            return column[rows]

        return ExaminedPlaces(*(cut(getattr(self, column.name)) for column in fields(self)))

    @lazy
    def least_distances(self) -> Floats:
        least: Floats = np.min(list(self.distances.values()), axis=0)
        return least


class _Proposed(NamedTuple):
    """What the best words alone say of a batch of terms."""

    starts: Longs
    ends: Longs
    log_odds: Floats


def examine(
    archive: Archive,
    terms: Sequence[Term],
    places: Matches,
    transcripts: Sequence[Candidates],
    tables: Sequence[str],
    limit: int,
) -> list[ExaminedPlaces]:
    """Match every stream exactly around the places of a batch, and gather each term's best.

    The likeliest of the candidates that `transcripts` has for each term, if any, are examined too.
    """
    patterns, proposed = [term.pattern for term in terms], _likeliest(transcripts, limit)
    is_worthy = proposed.log_odds > _WORTH_EXAMINING
    starts = np.append(places.starts, proposed.starts[is_worthy])
    ends = np.append(places.ends, proposed.ends[is_worthy])
    order = starts.argsort()  # Rows are found more quickly in order.
    spans = Runs(starts[order], ends[order])
    excerpts = {table: archive.arcs_around(table, spans, _MARGIN_TICKS) for table in tables}
    if list(tables) == ["words"] and not transcripts:  # There is nothing to add.
        best, matches = places, {"words": places}
    else:
        matches = {}
        for table, arcs in excerpts.items():
            matches[table] = exact_matches(patterns, Target(arcs, table, patterns[0].rules))
        best = join_matches(list(matches.values())).best(limit * len(matches))

    distances, streams = _distances(patterns, best, matches), archive.streams_at(best.starts)
    kept = np.lexsort((blend(distances, streams), best.terms))
    kept = kept[is_among_first(best.starts[kept], limit)]
    best = best.take(kept)
    log_odds = np.full(len(kept), UNPROPOSED)
    found, other = _agreeing(best, proposed.starts, proposed.ends)
    np.maximum.at(log_odds, found, proposed.log_odds[other])
    examined = ExaminedPlaces(
        best.starts & TICK_MASK,
        best.ends & TICK_MASK,
        streams[kept],
        {table: column[kept] for table, column in distances.items()},
        {table: _spelt(terms, best, excerpts.get(table)) for table in ("words", "lattice")},
        *_words_heard(best, excerpts.get("words")),
        log_odds,
    )
    offsets = term_offsets(best.starts, len(terms)).tolist()
    return [examined.take(slice(first, stop)) for first, stop in pairwise(offsets)]


def blend(distances: dict[str, Floats], streams: Bytes) -> Floats:
    """One distance from those of all the streams that each place's document has."""
    total, weight = np.zeros((2, len(streams)))
    for table, (stream, share) in _SHARES.items():
        shares = share * (streams & stream.value > 0)
        total += shares * np.minimum(distances[table], FARTHEST)
        weight += shares
    blended: Floats = total / np.maximum(weight, 1e-9)
    return blended


def _likeliest(transcripts: Sequence[Candidates], limit: int) -> _Proposed:
    """The best so many of each term's candidates, on the batch's axis and in order of time."""
    found = Candidates.join([table.with_columns(features={}) for table in transcripts])
    terms = np.arange(len(transcripts)).repeat([len(table) for table in transcripts])
    starts, ends = found.starts + (terms << TERM_BITS), found.ends + (terms << TERM_BITS)
    rows = np.lexsort((-found.log_odds, terms))
    rows = rows[is_among_first(starts[rows], limit)]
    rows = rows[np.argsort(starts[rows], kind="stable")]
    return _Proposed(starts[rows], ends[rows], found.log_odds[rows])


def _distances(
    patterns: Sequence[StatePattern], best: Matches, matches: dict[str, Matches]
) -> dict[str, Floats]:
    """For each table, the distance of its best match at each of the `best` places."""
    units = np.array([pattern.unit_cost for pattern in patterns])[best.terms]
    costs = {table: np.full(len(best.costs), np.inf) for table in TABLES}
    order = best.starts.argsort()
    for table, matched in matches.items():
        costs[table][order] = _core.least_agreeing(best.starts[order], best.ends[order], *matched)
    return {table: column / units for table, column in costs.items()}


def _agreeing(best: Matches, starts: Longs, ends: Longs) -> tuple[Longs, Longs]:
    """Pair each match with the spans that cover about the same time."""
    found, other, shared = _core.overlapping_pairs(best.starts, best.ends, starts, ends)
    close = 2 * shared >= np.maximum((best.ends - best.starts)[found], (ends - starts)[other])
    return found[close], other[close]


def _spelling_parts(spelling: str) -> NDArray[np.uint64]:
    words = spelling.split() or ["?"]
    parts = np.ones((len(words), len(words)), np.uint64)
    for first, last in combinations_with_replacement(range(len(words)), 2):
        parts[first, last] = spelling_hash(" ".join(words[first : last + 1]))
    return parts


def _spelt(terms: Sequence[Term], best: Matches, arcs: Arcs | None) -> Floats:
    """The posterior that the arcs have the very words of its term at each place."""
    if arcs is None:
        return np.zeros(len(best.costs))
    # The floor lets a word count as written even if its confidence was rounded to zero.
    entering, onward = np.fmax(arcs.posteriors, 1e-3), np.fmax(arcs.onward, 1e-3)
    posteriors, firsts = np.zeros(len(arcs), np.float32), np.zeros(len(arcs), np.int64)
    offsets = term_offsets(arcs.starts, len(terms)).tolist()
    for term, (first, stop) in zip(terms, pairwise(offsets), strict=True):
        if first == stop:
            continue
        rows, first_node = slice(first, stop), arcs.sources[first]
        posteriors[rows], firsts[rows] = _core.spelt_posteriors(
            arcs.spellings[rows],
            arcs.sources[rows] - first_node,
            arcs.targets[rows] - first_node,
            entering[rows],
            onward[rows],
            _spelling_parts(term.spelling),
        )
        firsts[rows] += first
    lasts = np.flatnonzero(posteriors)
    lasts = lasts[np.argsort(arcs.starts[firsts[lasts]], kind="stable")]
    starts = arcs.starts[firsts[lasts]]
    found, other = _agreeing(best, starts, np.maximum(arcs.ends[lasts], starts + 1))
    return np.minimum(np.bincount(found, posteriors[lasts[other]], len(best.costs)), 1.0)


def _words_heard(best: Matches, words: Arcs | None) -> tuple[Floats, Floats, Floats]:
    size = len(best.costs)
    if words is None:
        return np.ones(size), np.zeros(size), np.zeros(size)
    found, word, shared = _core.overlapping_pairs(best.starts, best.ends, words.starts, words.ends)
    covered = np.maximum(np.bincount(found, shared, size), 1)
    shares = shared / (words.ends - words.starts)[word]
    log_posteriors = shared * np.log(np.fmax(words.posteriors[word], 0.01))
    return (
        np.exp(np.bincount(found, log_posteriors, size) / covered),
        np.bincount(found, shared * (1 - shares), size) / covered,
        np.bincount(found, shares, size).astype(np.float64),
    )
