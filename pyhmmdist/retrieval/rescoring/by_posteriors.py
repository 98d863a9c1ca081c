"""Adjusting a term's candidates by CTC posteriors, and adding those that only they find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.ctc_pattern import CtcSpelling, Pattern, Symbols
from pyhmmdist.graphs.dp.matches import Matches, Target, join_matches, scanned_matches
from pyhmmdist.graphs.posteriors import letters_of
from pyhmmdist.graphs.pruned_posteriors import NAT
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.posterior_rows import FrameExcerpt, read_excerpts, read_heading
from pyhmmdist.indexing.segments.segment import Segment, Streams
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.candidates.cascade import exhaustive_matches, promising_rows
from pyhmmdist.retrieval.candidates.examination import FARTHEST
from pyhmmdist.retrieval.evidence.gathering import rarity
from pyhmmdist.retrieval.options import MOST_HITS, Options
from pyhmmdist.retrieval.rescoring import SecondPass
from pyhmmdist.retrieval.spellings.judge import smallness
from pyhmmdist.retrieval.table import Candidates, Features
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

ALONE, BESIDE = "posteriors alone", "posteriors beside a transcript"  # sets of weights

_FITTED_WORDS = 15_000  # in the archive that the weights come from
_LEAST_MATCHES = 30
_GROWTH = 5
_HOMOPHONE_COST = 1
_COST_A_DISTANCE = 25
_EVEN_ODDS_COST = 4.5
_SHARPNESS = 1.5  # log odds for a unit of cost

UNPROPOSED = -9.0  # the transcript's log odds for a place that it did not propose

_LIKELY_LOG_ODDS = 0.0
_CUE_TICKS = 150  # by which a transcript that times only its cues may misplace a word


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


@dataclass(frozen=True, eq=False)
class PosteriorEvidence:
    """What CTC posteriors say of each of the transcript's candidates, then of each new place."""

    starts: Longs
    ends: Longs
    log_odds: Floats  # by the transcript
    written: Flags
    costs: Floats  # nats, scaled for the term's length
    distances: Floats  # of the term's states from the greedy words
    greedy: list[str]  # those words
    alone: Flags  # the transcript is the greedy words, and no second opinion


def posterior_evidence(
    archive: Archive,
    term: Term,
    places: Runs,
    log_odds: Floats,
    written: Flags,
    found: PosteriorMatches,
    limit: int,
) -> PosteriorEvidence:
    """Give each match to at most one of the `places`; the best `limit` of the rest are new."""
    spelt = found.spelt
    partners = _partners(places, log_odds, spelt)
    free = np.setdiff1d(np.arange(min(limit, len(spelt.costs))), partners)
    starts = np.concatenate([places.firsts, spelt.starts[free]])
    ends = np.concatenate([places.stops, spelt.ends[free]])
    partners = np.concatenate([partners, free])
    # Where a match was found, the posteriors' own times say best which greedy words it is.
    paired = partners >= 0
    heard = Runs(starts.copy(), ends.copy())
    heard.firsts[paired], heard.stops[paired] = spelt.take(partners[paired])[1:]

    sounded = found.sounded.by_time()
    rows, others = _overlapping(heard, sounded, 0.5)
    distances = np.full(len(starts), FARTHEST)
    np.minimum.at(distances, rows, term.pattern.distances(sounded.costs[others]))
    greedy, alone = _greedy_words(archive, heard)
    # The transcript's list is cut short, so it may lack some places of the very same words.
    known = {
        greedy[row]: log_odds[row] for row in np.flatnonzero(alone[: len(log_odds)] & ~written)
    }
    new = range(len(log_odds), len(starts))
    return PosteriorEvidence(
        starts,
        ends,
        np.append(
            log_odds, [known.get(greedy[n], UNPROPOSED) if alone[n] else UNPROPOSED for n in new]
        ),
        np.append(written, np.zeros(len(free), bool)),
        np.append(spelt.costs, WORST)[partners] / UNIT,
        distances,
        greedy,
        alone,
    )


def _partners(places: Runs, log_odds: Floats, matches: Matches) -> Longs:
    """For each place, the number of its match, or -1. The likeliest pairs are made first."""
    by_time = np.argsort(matches.starts, kind="stable")
    ordered = matches.take(by_time)
    rows, others = _overlapping(places, ordered, 0.2)
    priorities = log_odds[rows] - 2 * ordered.costs[others] / UNIT

    # A likely word, with a clear match just beside it, has loose times.
    likely = np.flatnonzero(log_odds > _LIKELY_LOG_ODDS)
    loose = Runs(places.firsts[likely] - _CUE_TICKS, places.stops[likely] + _CUE_TICKS)
    near, beside = _overlapping(loose, ordered, 0)
    clear = ordered.costs[beside] < CLEAR
    near, beside = likely[near[clear]], beside[clear]
    gaps = np.abs(ordered.starts[beside] - places.firsts[near]) / _CUE_TICKS
    rows, others = np.concatenate([rows, near]), np.concatenate([others, beside])
    priorities = np.concatenate([priorities, log_odds[near] - 2 * CLEAR / UNIT - 2 * gaps])

    partners, taken = [-1] * len(log_odds), set()
    order = np.argsort(-priorities, kind="stable")
    for row, other in zip(rows[order].tolist(), by_time[others[order]].tolist(), strict=True):
        if partners[row] < 0 and other not in taken:
            partners[row] = other
            taken.add(other)
    return np.array(partners, np.int64)


def _overlapping(spans: Runs, ordered: Matches, share: float) -> tuple[Longs, Longs]:
    """The pairs that have in common so much of the longer."""
    rows, others, shared = _core.overlapping_pairs(*spans, ordered.starts, ordered.ends)
    longer = np.maximum((spans.stops - spans.firsts)[rows], (ordered.ends - ordered.starts)[others])
    return rows[shared >= share * longer], others[shared >= share * longer]


def _greedy_words(archive: Archive, spans: Runs) -> tuple[list[str], Flags]:
    """The greedy words in each span, and whether its document has no other words."""
    words, alone = [""] * len(spans.firsts), np.zeros(len(spans.firsts), bool)
    for segment, which, starts in archive.split(spans.firsts):
        with reading(segment):
            arrays, documents = segment.arrays, segment.documents_at(starts)
            firsts = np.maximum(segment.rows_before("greedy", starts + 1) - 1, 0)
            firsts += arrays["greedy.start"][firsts] + arrays["greedy.length"][firsts] <= starts
            stops = segment.rows_before("greedy", starts + (spans.stops - spans.firsts)[which])
            rows = Runs(firsts, np.maximum(firsts, stops))
            tokens, ends = segment.tokens("greedy", rows), np.cumsum(rows.stops - firsts).tolist()
            for number, first, stop in zip(which.tolist(), [0, *ends], ends, strict=False):
                words[number] = " ".join(tokens[first:stop]).strip()
            alone[which] = _lacks_other_words(segment, documents)
    return words, alone


def _lacks_other_words(segment: Segment, documents: Longs) -> Flags:
    """Two recognisers that write as many words, and begin alike at one moment, are the same."""
    arrays = segment.arrays
    if "words.offsets" not in arrays:
        return np.ones(len(documents), bool)
    words, greedy = (arrays[f"{chain}.offsets"].astype(np.int64) for chain in ("words", "greedy"))
    counts = words[documents + 1] - words[documents]
    same: Flags = counts == greedy[documents + 1] - greedy[documents]
    for column in ("entry", "start"):
        firsts = arrays[f"words.{column}"][np.minimum(words[documents], words[-1] - 1)]
        same &= firsts == arrays[f"greedy.{column}"][greedy[documents]]
    same |= counts == 0
    return same


def consult_posteriors(
    archive: Archive, options: Options, term: Term, found: Candidates, workers: Workers
) -> SecondPass:
    """Candidates in documents without posteriors stay as they are."""
    if not (term.spelling or term.respelling):  # a spoken example
        return SecondPass(found, {})
    covered = archive.streams_at(found.starts) & Streams.POSTERIORS.value > 0
    old = found.take(covered)
    places = Runs(old.starts, old.ends)
    matches, limit = _enough_matches(archive, term, places, options, workers)
    evidence = posterior_evidence(archive, term, places, old.log_odds, old.written, matches, limit)
    if not len(evidence.starts):
        return SecondPass(found, {})
    columns = ("starts", "ends", "distances", "log_odds", "written")
    new = Candidates.of(len(evidence.starts), **{name: getattr(evidence, name) for name in columns})
    words = sum(segment.row_count("words") for segment in archive.segments)
    features = _features(term, evidence, smallness(words) - smallness(_FITTED_WORDS))
    return SecondPass(
        Candidates.join([old, new.take(slice(len(old), None)), found.take(~covered)]),
        {
            kind: (np.flatnonzero(rows), {name: values[rows] for name, values in features.items()})
            for kind, rows in ((ALONE, evidence.alone), (BESIDE, ~evidence.alone))
        },
    )


def _enough_matches(
    archive: Archive, term: Term, places: Runs, options: Options, workers: Workers
) -> tuple[PosteriorMatches, int]:
    """Widen the search until most of its matches are not clear ones."""
    limit = max(_LEAST_MATCHES, options.top or 0)
    while True:
        if options.exhaustive:
            found = match_all_posteriors(archive, term, limit, workers)
        else:
            found = match_posteriors(archive, term, places, limit, workers, not options.top)
        clear = int(np.count_nonzero(found.spelt.costs < CLEAR))
        if options.top or 2 * clear < limit or limit > MOST_HITS:
            return found, limit
        limit = max(limit * _GROWTH, 3 * clear)


def _features(term: Term, evidence: PosteriorEvidence, small: float) -> Features:
    ones, other = np.ones(len(evidence.costs)), 1.0 - evidence.written
    costs = _capped_costs(evidence)
    misspelt = np.minimum(costs / 1.5, 1)
    made_up = [_is_made_up(term.model, words) for words in evidence.greedy]
    return {
        "bias": ones,
        "transcript": np.clip(evidence.log_odds, -4, 6) * other,
        "written": 1 - other,
        "smallness": small * other,
        # A model can spell a common word, and makes one up where it cannot spell what it hears.
        "commonness if misspelt": max(20 - rarity(term.text), 0) * misspelt * other,
        "made up if misspelt": np.array(made_up) * misspelt,
        "cost": costs,
        "root of the cost": np.sqrt(costs),
        "share": _log_shares(costs, evidence.greedy),
        "distance": np.minimum(evidence.distances, 0.6),
    }


def _capped_costs(evidence: PosteriorEvidence) -> Floats:
    """A model of letters writes Siobhan as SHIVON, which must not count against a sound-alike."""
    by_sound = _HOMOPHONE_COST + _COST_A_DISTANCE * evidence.distances
    by_transcript = np.maximum(_EVEN_ODDS_COST - evidence.log_odds, _HOMOPHONE_COST)
    by_transcript[(evidence.log_odds <= 0) | evidence.written] = np.inf
    costs: Floats = np.min([evidence.costs, by_sound, by_transcript], axis=0)
    return costs


def _is_made_up(model: AcousticModel, greedy: str) -> bool:
    return any(
        word not in model.phones and word.lower() not in model.lexicon for word in greedy.split()
    )


def _log_shares(costs: Floats, greedy: Sequence[str]) -> Floats:
    """A name that is misheard the same way a hundred times is one rival, not a hundred."""
    log_weights = -_SHARPNESS * costs
    rivals = np.full(len(costs), -np.inf)
    np.maximum.at(rivals, np.unique(greedy, return_inverse=True)[1], log_weights)
    shares: Floats = np.maximum(log_weights - np.logaddexp.reduce(rivals), -8)
    return shares
