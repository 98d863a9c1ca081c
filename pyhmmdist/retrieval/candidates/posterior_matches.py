"""Where CTC posteriors spell a term, in the stretches that the filter passes."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.ctc_pattern import CtcSpelling, Pattern, Symbols
from pyhmmdist.graphs.ctc_symbols import letters_of
from pyhmmdist.graphs.dp.matches import Matches, join_matches, scanned_matches
from pyhmmdist.graphs.dp.target import Target
from pyhmmdist.graphs.pruned_posteriors import NAT
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.posterior_rows import FrameExcerpt, read_excerpts, read_heading
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.retrieval.candidates.cascade import promising_rows
from pyhmmdist.retrieval.candidates.exhaustive import exhaustive_matches
from pyhmmdist.retrieval.term import Term

UNIT = 256  # A match costs this for a nat, over the term's length to `_LENGTH_POWER`.
CLEAR = 2 * UNIT
WORST = 9 * UNIT  # A dearer match says no more than none.

_LENGTH_POWER = 0.75
_SLOTS = 300  # the filter passes on these, and two more for each match that is wanted
_SLACK_TICKS = 30  # by which two recognisers may time a word differently
_RUN_UP_TICKS = 20  # between a match and the place where its frames were cut out
_BLOCKS_AT_ONCE = 1 << 13
_OVERLAP_BLOCKS = 64


class PosteriorMatches(NamedTuple):
    spelt: Matches  # against the posteriors
    sounded: Matches  # of the term's states, against what the best symbols spell


def match_posteriors(
    archive: Archive, term: Term, places: Runs, limit: int, workers: Workers, thorough: bool
) -> PosteriorMatches:
    """Look at the `places`, and wherever the best symbols sound at all like the term."""
    keep = _SLOTS * (1 + thorough) + 2 * limit
    rows = promising_rows(archive, "greedy", [term.filter_patterns], keep, workers, thorough)
    spans, sounded = [(places.firsts - _SLACK_TICKS, places.stops + _SLACK_TICKS)], join_matches([])
    if len(rows.firsts):
        arcs = archive.arcs("greedy", rows)
        sounded = scanned_matches([term.pattern], Target(arcs, "greedy", term.pattern.rules), limit)
        spans.append((arcs.starts - _SLACK_TICKS, arcs.ends + _SLACK_TICKS))
    firsts, stops = map(np.concatenate, zip(*spans, strict=True))
    found: list[Matches] = []
    for number in archive.holding("posteriors"):
        shift = number << AXIS_BITS
        if (in_segment := stops >> AXIS_BITS == number).any():
            times = Runs(firsts[in_segment] - shift, stops[in_segment] - shift)
            found += _matches(archive.segments[number], shift, term, times)
    return PosteriorMatches(_distinct(found), sounded)


def match_all_posteriors(
    archive: Archive, term: Term, limit: int, workers: Workers
) -> PosteriorMatches:
    found = []
    for number, rows in archive.pieces("posteriors", _BLOCKS_AT_ONCE, _OVERLAP_BLOCKS):
        segment, shift = archive.segments[number], number << AXIS_BITS
        found += _matches_in(segment, shift, term, np.arange(rows.start, rows.stop))
    sounded = exhaustive_matches(archive, "greedy", term.pattern, limit, workers, {})
    return PosteriorMatches(_distinct(found), sounded)


def _matches(segment: Segment, shift: int, term: Term, times: Runs) -> Iterator[Matches]:
    with reading(segment):
        wider = Runs(times.firsts - _RUN_UP_TICKS, times.stops + _RUN_UP_TICKS)
        rows = segment.rows_during("posteriors", wider).merged().indices()
    for first in range(0, len(rows), _BLOCKS_AT_ONCE):
        some = rows[first : first + _BLOCKS_AT_ONCE + _OVERLAP_BLOCKS]
        yield from _matches_in(segment, shift, term, some)


def _matches_in(segment: Segment, shift: int, term: Term, rows: Longs) -> list[Matches]:
    with reading(segment):
        return [_match(excerpt, term) for excerpt in read_excerpts(segment, rows, shift)]


def _match(excerpt: FrameExcerpt, term: Term) -> Matches:
    symbols = _symbols(excerpt.heading)
    pattern, length = _pattern(symbols, term)
    # The last word boundary may lie before a pause in which the frames were cut out. So a cut is
    # taken for one, and no match counts that is near a cut.
    edges = np.array([excerpt.pieces[:-1], excerpt.pieces[1:] - 1], np.int64)
    cuts = excerpt.symbols[excerpt.frames[edges]] != symbols.boundary
    excerpt.symbols[excerpt.frames[edges]] = symbols.boundary
    totals, firsts = pattern.match(excerpt.symbols, excerpt.costs, excerpt.frames, excerpt.pieces)

    costs = np.where(totals < 0, np.inf, totals * (UNIT / NAT / length**_LENGTH_POWER))
    neighbours = np.pad(costs, 1, constant_values=np.inf)
    lasts = np.flatnonzero((costs < WORST) & (costs < neighbours[:-2]) & (costs <= neighbours[2:]))
    starts, ends = excerpt.ticks(firsts[lasts]), excerpt.ticks(lasts, stops=True)
    earliest, latest = excerpt.ticks(edges) + cuts * np.array([[_RUN_UP_TICKS], [-_RUN_UP_TICKS]])
    pieces = excerpt.pieces.searchsorted(lasts, "right") - 1
    whole = (starts >= earliest[pieces]) & (ends <= latest[pieces])
    found = Matches(costs[lasts].astype(np.int32), starts, np.maximum(ends, starts + 1))
    return found.take(np.flatnonzero(whole))


@lru_cache(8)
def _symbols(heading: str) -> Symbols:
    return Symbols(*read_heading(heading))


def _pattern(symbols: Symbols, term: Term) -> tuple[Pattern, int]:
    """The term in the symbols, and how many letters or phones it has."""
    spellings = _in_phones(term) if symbols.phones else _in_letters(term)
    length = sum(map(len, spellings[0].words)) if spellings else 1
    return symbols.pattern(spellings), length


def _in_phones(term: Term) -> list[CtcSpelling]:
    return [
        CtcSpelling(pronunciation.words, round(-NAT * log(pronunciation.probability)))
        for pronunciation in term.pronunciations
    ]


def _in_letters(term: Term) -> list[CtcSpelling]:
    """As it is spoken ("seven forty seven"), and as it is written, for a model that has digits."""
    texts = [*([term.spelling, term.text] if term.spelling else []), term.respelling]
    forms = (tuple(filter(None, map(letters_of, text.split()))) for text in texts)
    distinct = {"".join(words): words for words in reversed(list(forms)) if words}
    ending = "" if term.whole_words else "s"
    return [CtcSpelling(words, ending=ending) for words in reversed(distinct.values())]


def _distinct(parts: Sequence[Matches]) -> Matches:
    found = join_matches(parts)
    return found.best(len(found.costs))
