"""The spellings that an archive has for some terms, each with its places and one score."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import InputError
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
from pyhmmdist.formats.transcripts.edits import is_unspaced
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, span_in
from pyhmmdist.language.splitting import key_of
from pyhmmdist.retrieval.calibration import TRANSCRIPTS, built_in_calibration
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.methods import Collection, attempt
from pyhmmdist.retrieval.names.name import LIKELY_SCORE, Name, PendingHits, Spelling
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.spellings.judge import USUAL_SPELLINGS, Demand, term_hashes
from pyhmmdist.retrieval.spellings.nearest import Breadth
from pyhmmdist.retrieval.spellings.text_search import TermList
from pyhmmdist.retrieval.table import LIKELY_ODDS, NOT_STATED, Candidates, log_odds_of
from pyhmmdist.retrieval.term import Term, prepare_term

TERMS_A_BATCH = 256

_FAINTEST_LOG_ODDS = -6.0
_FEWEST_EXPECTED = 0.15  # places of its term, among those of a spelling that is listed
# A spelling that sounds this close is listed whatever its score, since only a person can tell
# whether "Tokyo" means Tokio.
_SAME_SOUND = 0.15
_SAME_SOUND_CHANCE = 0.15  # the least that such a spelling counts for, beside a search's hits
_LEAST_CHANCE = 0.03
_RESPACED = 0.1
_MOST_UNLIKELY = 10  # spellings of a term
_SAMPLED_PLACES = 5  # of a spelling show how it is usually written


class SpellingLister:
    """Lists the spellings of terms in the best words of one archive. Threads may share one."""

    def __init__(self, collection: Collection, options: Options) -> None:
        self._collection, self._language = collection, options.language
        self._comparisons = collection.comparisons(options.distance)
        self._glossary = options.glossary or {}
        self._all_terms = term_hashes(self._glossary)

    def term(self, text: str, row: GlossaryRow | None = None) -> Term:
        """Prepare a term, with what a glossary's row says of its spellings."""
        term = prepare_term(self._comparisons.model, self._comparisons.metric, text, strict=False)
        return replace(term, wrong=row.wrong, excluded=row.excluded) if row else term

    def near_spellings(self, texts: Sequence[str], workers: Workers) -> list[Name | InputError]:
        """Each term with its likely spellings and some unlikely ones, the likeliest first."""
        prepared = [attempt(self.term, text, self._glossary.get(text)) for text in texts]
        terms = [term for term in prepared if isinstance(term, Term)]
        demand = Demand(
            Breadth(USUAL_SPELLINGS, only_likely=True),
            _FAINTEST_LOG_ODDS,
            max_distance=_SAME_SOUND,
            all_terms=self._all_terms,
            may_widen=False,
        )
        tables = self.candidates(terms, demand).by_term(len(terms))
        names = {
            term: self._name(term, found, _worth_listing(found))
            for term, found in zip(terms, tables, strict=True)
        }
        return [names[term] if isinstance(term, Term) else term for term in prepared]

    def groups(self, scores: Mapping[str, Mapping[str, float]]) -> list[Name]:
        """Find the places of some names, and of the spellings whose scores are given for each.

        Where names want the same words, the earlier has them. One that is left with no other
        spelling is left out.
        """
        terms = [self.term(text, GlossaryRow(text, wrong=(*scores[text],))) for text in scores]
        everything = self.candidates(terms, Demand(Breadth(0)))
        tables = everything.take(_unclaimed(everything)).by_term(len(terms))
        names = []
        for term, given, found in zip(terms, scores.values(), tables, strict=True):
            chances = np.array([*given.values(), 1.0])[found.stated]
            log_odds = np.where(found.stated == NOT_STATED, found.log_odds, log_odds_of(chances))
            spellings = [(chances[rows[0]], rows) for rows in spelling_rows(found)]
            spellings.sort(key=lambda spelling: (-len(spelling[1]), -spelling[0]))
            if spellings:
                names.append(self._name(term, found.with_columns(log_odds=log_odds), spellings))
        return sorted(names, key=_misspelt_places, reverse=True)

    def candidates(self, terms: Sequence[Term], demand: Demand) -> Candidates:
        if not (terms and self._collection.archive.holding("words")):
            return Candidates.of(0)
        stages = built_in_calibration().weights[TRANSCRIPTS]
        search, term_list = self._collection.text_search, TermList(terms, self._comparisons)
        found = search.candidates(term_list, demand, stages, self._language)
        detected = found.written | (found.log_odds > np.log(LIKELY_ODDS))
        return found.with_columns(detected=detected, features={})

    def texts_of(self, found: Candidates, spellings: Sequence[Longs]) -> list[str]:
        """How each spelling, which is some rows of the candidates, is most often written."""
        samples = [rows[:: len(rows) // _SAMPLED_PLACES + 1] for rows in spellings]
        if not samples:
            return []
        firsts, lasts = found.firsts[rows := np.concatenate(samples)], found.lasts[rows]
        runs = self._collection.archive.text.tokens(firsts >> SLOT_BITS, (lasts >> SLOT_BITS) + 1)
        texts = map(_text_of, runs, firsts.tolist(), lasts.tolist())
        return [Counter(islice(texts, len(sample))).most_common(1)[0][0] for sample in samples]

    def _name(self, term: Term, found: Candidates, scored: Sequence[tuple[float, Longs]]) -> Name:
        def places(rows: Longs) -> PendingHits:
            return PendingHits(self._collection.archive, term.text, found.take(rows))

        texts = self.texts_of(found, [rows for _, rows in scored])
        spellings = []
        for text, (score, rows) in zip(texts, scored, strict=True):
            if (stated := found.stated[rows[0]]) != NOT_STATED:
                text = term.wrong[stated]  # Most of its places might be plurals.
            spellings.append(Spelling(text, len(rows), float(score), places(rows)))
        written = np.flatnonzero(found.written & ~found.in_pieces)
        return Name(term.text, len(written), spellings, places(written))


def unlisted_spellings(name: Name, listed: Iterable[Hit]) -> list[tuple[str, int]]:
    """The closest frequent spellings, each with the number of its places that some hits lack."""
    places = set(map(_place_of, listed))
    missed = []
    for spelling in name.spellings:
        is_same_sound = spelling._places.rows.distances[0] <= _SAME_SOUND
        chance = max(spelling.score, _SAME_SOUND_CHANCE if is_same_sound else 0)
        if chance >= _LEAST_CHANCE:
            count = sum(_place_of(hit) not in places for hit in spelling.hits)
            if count * chance >= _FEWEST_EXPECTED:
                missed.append((count * spelling.score, spelling.text, count))
    return [(text, count) for _, text, count in sorted(missed, reverse=True)]


def _place_of(hit: Hit) -> tuple[object, ...]:
    return hit.doc, hit.line, hit.before, hit.heard  # Listening may have moved its times.


def spelling_rows(found: Candidates) -> Iterator[Longs]:
    """The rows of each spelling of each term, but for those that write the term as it stands."""
    rows = np.flatnonzero(~found.written | found.in_pieces)
    kinds = np.where(found.stated == NOT_STATED, found.spellings, found.stated.astype(np.uint64))
    rows = rows[np.lexsort((found.firsts[rows], kinds[rows], found.terms[rows]))]
    opens = np.ones(len(rows), bool)
    opens[1:] = (np.diff(kinds[rows]) != 0) | (np.diff(found.terms[rows]) != 0)
    for first, stop in pairwise([*np.flatnonzero(opens).tolist(), len(rows)]):
        yield rows[first:stop]


def _misspelt_places(name: Name) -> float:
    """Their expected number. One that has the name's letters, spaced otherwise, matters less."""
    return sum(
        one.count * one.score * (_RESPACED if key_of(one.text) == key_of(name.text) else 1)
        for one in name.spellings
    )


def _unclaimed(found: Candidates) -> Flags:
    """The written places, and those of each spelling that earlier terms have mostly left alone."""
    rows = np.flatnonzero(~found.written | (found.firsts < found.lasts))
    is_free = found.written.copy()
    is_free[rows] |= _core.unbeaten_runs(
        0 * rows, found.firsts[rows], found.lasts[rows], -found.terms[rows].astype(float)
    )
    for places in spelling_rows(found):
        is_free[places] &= is_free[places].mean() > 0.5
    return is_free


def _worth_listing(found: Candidates) -> list[tuple[float, Longs]]:
    """The score and the rows of one term's spellings, the likeliest first."""
    probabilities = np.where(found.stated == NOT_STATED, found.probabilities, 1.0)
    # Of a spelling that is neither, the search gave only a sample of the places.
    is_whole = (found.log_odds >= _FAINTEST_LOG_ODDS) | (found.distances <= _SAME_SOUND)
    scored = [
        (float(probabilities[rows].mean()), rows)
        for rows in spelling_rows(found)
        if is_whole[rows].any()
    ]
    likely = [(score, rows) for score, rows in scored if score >= LIKELY_SCORE]
    unlikely = [
        (score, rows)
        for score, rows in scored
        if score < LIKELY_SCORE
        and (score * len(rows) >= _FEWEST_EXPECTED or found.distances[rows[0]] <= _SAME_SOUND)
    ]
    # Those are kept that sound the same, or else may hide the most places.
    unlikely.sort(key=lambda one: (found.distances[one[1][0]] > _SAME_SOUND, -one[0] * len(one[1])))
    return sorted(likely + unlikely[:_MOST_UNLIKELY], key=lambda one: -one[0])


def _text_of(tokens: Sequence[str], first: int, last: int) -> str:
    """The text of a run of words. Some files put spaces into a script that has none."""
    start, stop = span_in(tokens, first, last)
    text, *others = " ".join(tokens)[start:stop].split()
    for piece in others:
        text += piece if is_unspaced(text[-1] + piece[0]) else f" {piece}"
    return text
