"""A batch of terms, prepared for comparing with spellings."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Bytes, Hashes, Indices, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.language.japanese import reading_of
from pyhmmdist.language.language import Language
from pyhmmdist.language.romanising import LETTERS, letters_of
from pyhmmdist.language.splitting import CAPITAL, DIGIT, INNER_CAPITAL, fold, is_unspaced_word
from pyhmmdist.language.word_lists import NAME, ORDINARY, KnownWords, key_hashes
from pyhmmdist.retrieval.spellings.confusions import NAT, EditCosts
from pyhmmdist.retrieval.spellings.stated import StatedSpellings
from pyhmmdist.retrieval.spellings.weights import Comparison
from pyhmmdist.retrieval.spellings.written import WrittenForms
from pyhmmdist.retrieval.table import Features
from pyhmmdist.retrieval.term import Term

_LONGEST = 128  # symbols of a term that are compared; any more are ignored
_SAME_WAY = 0.7  # A way to say a term that gains this share against its first is not sought too.
_MOST_SOUGHT = 3  # ways to say or spell one term
_INFLECTION_DOUBT = 1.0  # nats


class Choices(NamedTuple):
    """The strings of letters, or of phones, any of which may stand for each term."""

    symbols: Ragged
    strings: _core.Strings  # the same, for the kernels
    offsets: Indices  # where each term's strings begin, the likeliest first
    doubts: Indices  # what each costs for being unlikely
    word_ends: Bytes  # whether each symbol ends a word
    sought: _core.Strings  # those that differ enough to be sought separately
    sought_terms: Longs
    sought_gains: Longs  # of a perfect match


class _Choice(NamedTuple):
    words: Sequence[Any]  # of symbols, or at first their keys
    doubt: float = 0.0  # nats
    may_be_sought: bool = True
    must_be_sought: bool = False


class Query:
    """Terms in one language, with their words, letters and phones. Threads may share one."""

    def __init__(self, terms: Sequence[Term], language: Language, comparison: Comparison) -> None:
        self.terms, self.language, self.comparison = terms, language, comparison
        # A term that is only a sound goes by the letters in which a recogniser might write that.
        self.term_words = [
            language.split(term.text if term.has_letters else term.respelling) for term in terms
        ]
        self.keys = [[word.key for word in words] for words in self.term_words]
        hashes = key_hashes(list(chain.from_iterable(self.keys)))
        offsets = np.fromiter(accumulate(map(len, self.keys), initial=0), np.int64)
        self.words = Ragged(hashes, offsets)
        self.word_counts = self.words.sizes

    def __len__(self) -> int:
        return len(self.terms)

    @lazy
    def forms(self) -> WrittenForms:
        """The ways in which each term may be written. "747" is also "seven forty seven"."""
        readings = []
        for term, keys in zip(self.terms, self.keys, strict=True):
            spoken = fold(term.spelling) if self.language.is_pronounced else []
            others = [spoken] if "".join(spoken) != "".join(keys) else []
            readings.append([keys, *others, *term.short_forms] if term.has_letters else [])
        is_unbroken = [is_unspaced_word(term.text) for term in self.terms]
        return WrittenForms(self.language, readings, is_unbroken)

    @lazy
    def stated(self) -> StatedSpellings:
        return StatedSpellings(self.terms, self.language)

    @lazy
    def letters(self) -> Choices:
        spellings = list(map(self._spellings_of, self.terms, self.keys))
        keys = list({key for forms in spellings for form in forms for key in form.words})
        symbols, offsets = (array.tolist() for array in letters_of(keys))
        spelt = {key: symbols[offsets[n] : offsets[n + 1]] for n, key in enumerate(keys)}
        choices = [
            [form._replace(words=[spelt[key] for key in form.words]) for form in forms]
            for forms in spellings
        ]
        return _choices(choices, LETTERS, self.comparison.letter_costs)

    @lazy
    def phones(self) -> Choices:
        model = self.comparison.model
        choices = [
            [
                _Choice(_said_once(way.words, model.phone_id), -math.log(way.probability))
                for way in term.pronunciations
            ]
            or [_Choice([], 0.0)]
            for term in self.terms
        ]
        return _choices(choices, len(model.phones), self.comparison.phone_costs)

    @lazy
    def known_words(self) -> KnownWords:
        return self.language.words.look_up(self.words.values)

    @lazy
    def known_joined(self) -> KnownWords:
        """What the language says of each term, if its words are written as one."""
        return self.language.words.look_up_keys(["".join(keys) for keys in self.keys])

    @lazy
    def features(self) -> Features:
        """What each term is like, whatever it is compared with."""
        words, known = self.words, self.known_words
        marks = np.array([word.marks for words in self.term_words for word in words], np.int64)
        return {
            "term words": words.sizes,
            "term rarity most": words.reduced(np.maximum, known.rarities),
            "term rarity sum": words.sums(known.rarities),
            "term rarity joined": self.known_joined.rarities,
            "term ordinary": words.reduced(np.minimum, known.kinds & ORDINARY),
            "term known name": words.reduced(np.maximum, known.kinds & NAME),
            "term capital": words.reduced(np.maximum, marks & CAPITAL),
            "term inner capital": words.reduced(np.maximum, marks & INNER_CAPITAL),
            "term digit": words.reduced(np.maximum, marks & DIGIT),
            "term acronym": np.array([term.text.isupper() for term in self.terms]),
            "term guessed": np.array([term.is_guessed for term in self.terms]),
        }

    def has_words(self, terms: Longs, hashes: Hashes) -> NDArray[np.bool_]:
        """Whether each of some words is one of its term's."""
        wanted = hashes + terms.astype(np.uint64)
        found: NDArray[np.bool_] = self._word_table[self._word_table.searchsorted(wanted)] == wanted
        return found

    def _spellings_of(self, term: Term, keys: list[str]) -> list[_Choice]:
        language, spellings = self.language, [_Choice(keys)]
        if term.has_letters and term.respelling:
            spellings.append(_Choice(fold(term.respelling)))
        if language.reads_kanji:
            spellings.append(_Choice([reading_of(term.text)]))
        inflections = language.inflections(keys)
        # Only the longest form is sought. Without it, a short next word might pass for an ending.
        longest = max(inflections, key=lambda form: len("".join(form)), default=None)
        for form in inflections if language.has_cases else inflections[:1]:
            is_sought = language.has_cases and form is longest
            spellings.append(_Choice(form, _INFLECTION_DOUBT, is_sought, is_sought))
        return spellings

    @lazy
    def _word_table(self) -> Hashes:
        """The hash of each word plus the number of its term, in order, and then the greatest."""
        sums = self.words.values + self.words.owners.astype(np.uint64)
        return np.append(np.sort(sums), np.uint64(2**64 - 1))


def _said_once(words: Sequence[Sequence[str]], number_of: Callable[[str], int]) -> list[list[int]]:
    """The numbers of each word's phones, without any that repeats the one before."""
    numbered, previous = [], None
    for word in words:
        pairs = pairwise([previous, *word])
        numbered.append([number_of(phone) for before, phone in pairs if phone and phone != before])
        previous = word[-1] if word else previous
    return numbered


def _choices(of_terms: Sequence[Sequence[_Choice]], kinds: int, costs: EditCosts) -> Choices:
    choices = list(chain.from_iterable(of_terms))
    strings = [list(chain.from_iterable(choice.words))[:_LONGEST] for choice in choices]
    ends = [
        [place == len(word) for word in choice.words for place in range(1, len(word) + 1)][
            :_LONGEST
        ]
        for choice in choices
    ]
    symbols = Ragged.of(strings, np.uint16)
    offsets = np.fromiter(accumulate(map(len, of_terms), initial=0), np.int32)
    terms = np.arange(len(of_terms)).repeat(np.diff(offsets))
    gains = -symbols.sums(costs.matches[symbols.values]).astype(np.int64)
    kernel_strings = _core.Strings(*symbols, kinds)

    # A string is sought if it is its term's first, or is unlike that.
    each = np.arange(len(choices) + 1, dtype=np.int32)
    firsts = offsets[terms].astype(np.int64)
    _, from_first = _core.cheapest_choices(
        costs.table, kernel_strings, each, 0 * each[1:], kernel_strings, firsts
    )
    is_sought = (-from_first < _SAME_WAY * gains) & [choice.may_be_sought for choice in choices]
    is_sought |= [choice.must_be_sought for choice in choices]
    is_sought[offsets[:-1]] = True
    earlier = is_sought.cumsum() - is_sought
    sought = np.flatnonzero(is_sought & (earlier - earlier[firsts] < _MOST_SOUGHT))
    return Choices(
        symbols,
        kernel_strings,
        offsets,
        np.array([NAT * choice.doubt for choice in choices], np.int32),
        np.fromiter(chain.from_iterable(ends), np.uint8),
        _core.Strings(*symbols.take(sought), kinds),
        terms[sought],
        gains[sought],
    )
