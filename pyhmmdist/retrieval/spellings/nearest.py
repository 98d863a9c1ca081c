"""The spellings of a text that sound most like each term, or are spelt most like it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Hashes, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist._runtime.simd import vector_level
from pyhmmdist.indexing.segments.concordance import IndexedText
from pyhmmdist.language.romanising import LETTERS
from pyhmmdist.retrieval.spellings.confusions import NAT, EditCosts
from pyhmmdist.retrieval.spellings.kanji import KanjiReader
from pyhmmdist.retrieval.spellings.query import Choices, Query
from pyhmmdist.retrieval.spellings.weights import Comparison
from pyhmmdist.retrieval.spellings.written import WrittenPlaces
from pyhmmdist.retrieval.table import ranks

USUAL_WORDS = 200_000  # in an archive; the constants below were chosen at this size

# A run of common words needs a closer match, since it often matches by chance. So each word costs
# one nat, and a quarter of the logarithm of its count in an archive of the usual size.
_WORD_PENALTY, _PENALTY_A_NAT = 1.0, 0.25
# A run must gain a share of what the term itself would. It rises with the chance of doing so.
_USUAL_SHARE, _SHARE_A_NAT = 0.12, 0.03
_LIKELY_SHARE = 0.28  # What gains less is hardly ever likely, and is slow to find.
_FEW_WORDS = 2000  # In so few, the best runs are taken however poor they are.
_USUAL_VISITS = 1200  # for each string of a term
_VISITS_GROWTH = 0.2  # They grow as this power of the archive's size.
_NO_CEILING = 1 << 20


class Breadth(NamedTuple):
    """How widely to look."""

    spellings: int  # of each term
    least_share: float | None = None  # of a perfect match's gain; by default, by the text's size
    exhaustive: bool = False
    effort: float = 1.0  # the share of the usual visits to places that are made
    only_likely: bool = False  # Runs that could not become likely hits are not wanted.


class Matched(NamedTuple):
    """Heard strings, each with the one of its term's `Choices` that fits it best."""

    heard: Ragged
    choices: Longs
    costs: Longs

    def take(self, rows: Longs) -> "Matched":
        return Matched(self.heard.take(rows), self.choices[rows], self.costs[rows])


@dataclass(frozen=True, eq=False)
class Spellings:
    """Some spellings, a row each and in order of term. Each is known by one of its places."""

    terms: Longs
    firsts: Longs
    lasts: Longs
    hashes: Hashes  # of their words in turn
    joined_hashes: Hashes  # of their letters, as if they were one word
    in_pieces: Flags  # It spells the term, with a break inside one of its words.
    letters: Matched
    phones: Matched | None
    gains: Floats  # the log likelihood ratios of the letters and of the phones, added up

    def __len__(self) -> int:
        return len(self.terms)


class SpellingFinder:
    """Finds near spellings in one text, from its vocabulary and postings. Threads may share one."""

    def __init__(self, text: IndexedText, comparison: Comparison) -> None:
        self._corpus, self._comparison, self._kanji = text.corpus, comparison, KanjiReader(text)

    def nearest(self, query: Query, written: WrittenPlaces, breadth: Breadth) -> Spellings | None:
        """The best spellings of each term, away from where it is written as it stands.

        Those that write it in pieces are among them. None if there is no spelling at all.
        """
        pieces, holes = written.take(written.in_pieces), written.take(~written.in_pieces)
        runs = [np.array([pieces.terms, pieces.firsts, pieces.lasts])]
        runs.append(self._nearest_runs(query, holes, breadth, spoken=False))
        if query.language.is_pronounced:
            runs.append(self._nearest_runs(query, holes, breadth, spoken=True))
        if query.language.reads_kanji:
            runs.append(self._kanji.homophones([term.text for term in query.terms], query.language))
        terms, firsts, lasts = np.concatenate(runs, axis=1)
        if not len(terms):
            return None
        hashes, joined_hashes = self._corpus.hashes_of(firsts, lasts)
        _, rows = np.unique(hashes + terms.astype(np.uint64), return_index=True)
        rows = rows[np.lexsort((lasts[rows], firsts[rows], terms[rows]))]
        letters, phones, gains = self.compare(query, terms[rows], firsts[rows], lasts[rows])
        in_pieces = rows < len(pieces.terms)
        kept = np.flatnonzero((ranks(terms[rows], gains) < breadth.spellings) | in_pieces)
        if len(kept) < len(rows):
            letters, phones = letters.take(kept), phones and phones.take(kept)
            rows, in_pieces, gains = rows[kept], in_pieces[kept], gains[kept]
        places = terms[rows], firsts[rows], lasts[rows]
        return Spellings(
            *places, hashes[rows], joined_hashes[rows], in_pieces, letters, phones, gains
        )

    def compare(
        self, query: Query, terms: Longs, firsts: Longs, lasts: Longs
    ) -> tuple[Matched, Matched | None, Floats]:
        """Match some runs with their terms, by letters and by phones, and add up the gains."""
        if query.language.reads_kanji:
            heard = self._kanji.letters_of(firsts, lasts)
        else:
            heard = Ragged(*self._corpus.symbols_of(firsts, lasts, False))
        letters = _matched(query.letters, self._comparison.letter_costs, terms, heard, LETTERS)
        if not query.language.is_pronounced:
            return letters, None, -2 * letters.costs / NAT
        phones = self.compare_phones(query, terms, firsts, lasts)
        return letters, phones, -(letters.costs + phones.costs) / NAT

    def compare_phones(self, query: Query, terms: Longs, firsts: Longs, lasts: Longs) -> Matched:
        sounds, offsets = self._corpus.symbols_of(firsts, lasts, True)
        costs, kinds = self._comparison.phone_costs, len(self._comparison.model.phones)
        heard = _without_doubles(Ragged(sounds >> 2, offsets))
        return _matched(query.phones, costs, terms, heard, kinds)

    def _nearest_runs(
        self, query: Query, holes: WrittenPlaces, breadth: Breadth, spoken: bool
    ) -> Longs:
        """Rows of the term, the first position and the last."""
        choices = query.phones if spoken else query.letters
        size = max(self._corpus.size, 1) / USUAL_WORDS
        visits = _USUAL_VISITS * max(size, 1) ** _VISITS_GROWTH + 20 * breadth.spellings
        hole_bounds = holes.terms.searchsorted(np.arange(len(query) + 1))
        found = _core.nearest_runs(
            self._phone_lanes if spoken else self._letter_lanes,
            choices.sought,
            self._ceilings(query, choices, breadth),
            np.array([holes.firsts, holes.lasts]),
            np.array([hole_bounds[choices.sought_terms], hole_bounds[choices.sought_terms + 1]]),
            breadth.spellings,
            0 if breadth.exhaustive else int(visits * breadth.effort),
            vector_level(),
        )
        found[0] = choices.sought_terms[found[0]]
        return found[:3]

    def _ceilings(self, query: Query, choices: Choices, breadth: Breadth) -> np.ndarray:
        """What a run may cost for each string. It is allowed the penalties of the term's words."""
        size, share = self._corpus.size, breadth.least_share
        if share is None:
            if breadth.exhaustive or size < _FEW_WORDS:
                return np.full(len(choices.sought_terms), _NO_CEILING, np.int32)
            share = _LIKELY_SHARE if breadth.only_likely else _USUAL_SHARE
            share += _SHARE_A_NAT * math.log(size / USUAL_WORDS)
        allowances = query.word_counts[choices.sought_terms] * int(2 * NAT * _WORD_PENALTY)
        return np.asarray(allowances - share * choices.sought_gains, np.int32)

    @lazy
    def _letter_lanes(self) -> _core.WordLanes:
        table = self._comparison.letter_costs.table
        return _core.WordLanes(self._corpus, table, False, self._word_penalties)

    @lazy
    def _phone_lanes(self) -> _core.WordLanes:
        table = self._comparison.phone_costs.table
        return _core.WordLanes(self._corpus, table, True, self._word_penalties)

    @lazy
    def _word_penalties(self) -> np.ndarray:
        counts = self._corpus.counts * min(USUAL_WORDS / max(self._corpus.size, 1), 1)
        nats = _WORD_PENALTY + _PENALTY_A_NAT * np.log(np.maximum(counts, 1))
        return np.asarray(NAT * nats, np.int16)


def _without_doubles(phones: Ragged) -> Ragged:
    """A phone that ends one word and opens the next is said once, as in "page join"."""
    is_kept = np.ones(len(phones.values) + 1, bool)
    is_kept[1:-1] = phones.values[1:] != phones.values[:-1]
    is_kept[phones.offsets] = True
    return Ragged(phones.values[is_kept[:-1]], is_kept.cumsum()[phones.offsets] - 1)


def _matched(
    choices: Choices, costs: EditCosts, terms: Longs, heard: Ragged, kinds: int
) -> Matched:
    strings = _core.Strings(*heard, kinds)
    best = _core.cheapest_choices(
        costs.table, choices.strings, choices.offsets, choices.doubts, strings, terms
    )
    return Matched(heard, *best)
