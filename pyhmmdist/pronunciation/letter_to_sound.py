"""Guessing pronunciations with a joint-sequence model (Bisani and Ney, 2008).

Words are modelled from their last letter to their first, since in many languages the ending
decides the stress and with it the vowels.

Unlike theirs, the 7-gram is estimated once from the best alignments, with fixed discounts, so that
training takes seconds. `python -m training` makes the ready-made model.
"""

import contextlib
import math
import unicodedata
from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import Arrays, json_array, json_value, read_array_file
from pyhmmdist._runtime.cache import cached_array, cached_arrays
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import InputError, warn
from pyhmmdist.pronunciation import ngrams
from pyhmmdist.pronunciation.graphones import LONGEST_WORD, ROUNDS, align_words
from pyhmmdist.pronunciation.lexicon import Lexicon, Phones

ENGLISH_FILE = Path(__file__).parents[1] / "data" / "english-letter-to-sound.arrays"

_VERSION = 1  # of the method and the file, for the cache
_FEWEST_WORDS = 100
_AMPLE_WORDS = 2000
_CACHED_FROM_WORDS = 50_000
_BEAM = 40
_MARKERS = "<[!"  # begin the names of noises and silences


class LetterToSound:
    """An n-gram model of graphones, learnt from a lexicon in any script and phone set."""

    def __init__(self, graphones: Sequence[tuple[str, Phones]], trie: ngrams.Trie) -> None:
        self._graphones = graphones
        self._runs = [run for _, run in graphones]
        self._trie = trie
        self._decoder = _core.NgramDecoder(trie.tokens, trie.costs, trie.backoffs, trie.offsets)
        self._spans: dict[str, tuple[int, int]] = {}
        for token, (letter, _) in enumerate(graphones):
            self._spans[letter] = (self._spans.get(letter, (token,))[0], token + 1)
        self.phones = frozenset(phone for _, run in graphones for phone in run)

    @classmethod
    def train(cls, lexicon: Lexicon) -> "LetterToSound":
        entries = [
            (letters, phones)
            for word, pronunciations in lexicon.items()
            if len(letters := _letters(word)) <= LONGEST_WORD and word[0] not in _MARKERS
            for phones in dict.fromkeys(pronunciations)
            if len(phones) <= LONGEST_WORD
        ]
        _require_enough(len(entries))
        with progress("Learning to pronounce new words", ROUNDS + ngrams.ORDER, "step") as advance:
            words = align_words(entries, advance)
            _require_enough(len(words.lengths))
            if len(words.graphones) > ngrams.MOST_TOKENS:
                raise InputError("the lexicon's spellings are too irregular to learn from")
            trie = ngrams.estimate(words.tokens[::-1], words.lengths[::-1], advance)
        return cls(words.graphones, trie)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "LetterToSound":
        graphones = [(letter, tuple(run)) for letter, run in json_value(arrays["graphones"])]
        return cls(graphones, ngrams.Trie(*(arrays[name] for name in ngrams.Trie._fields)))

    def to_arrays(self) -> Arrays:
        return {"graphones": json_array(self._graphones), **self._trie._asdict()}

    def guess(self, word: str, count: int = 1) -> list[tuple[Phones, float]]:
        """List up to `count` pronunciations with their probabilities, likeliest first.

        Accents that the lexicon never uses are ignored.
        """
        letters = [
            letter
            for letter in _letters(word)
            if letter in self._spans or not (unicodedata.combining(letter) or letter == "'")
        ]
        for letter in letters:
            if letter not in self._spans:
                raise InputError(f"no word of the lexicon has the character {letter!r}")
        if len(letters) > LONGEST_WORD:
            raise InputError(f"a word has more than {LONGEST_WORD} letters")
        spans = [self._spans[letter] for letter in [*reversed(letters), ""]]
        lows, highs = np.array(spans, np.int32).T.copy()
        paths, costs = self._decoder.decode(lows, highs, _BEAM)
        weights: dict[Phones, float] = {}
        for path, cost in zip(paths[:, ::-1].tolist(), (costs - costs[0]).tolist(), strict=True):
            if phones := sum(map(self._runs.__getitem__, path), ()):
                weight = math.exp(-cost / ngrams.STEPS_PER_NAT)
                weights[phones] = weights.get(phones, 0) + weight
        if not weights:
            raise InputError(f"the letters of {word!r} are all silent")
        total = sum(weights.values())
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        return [(phones, weights[phones] / total) for phones in ranked[:count]]


def suits_english_model(lexicon: Lexicon, phones: Collection[str]) -> bool:
    """Tell whether the ready-made model has the right phones and agrees with the lexicon."""
    # Checked first so that other phone sets do not pay for loading the model.
    if not all(phone in phones for phone in ("AH", "DH", "NG")):
        return False
    model = english_model()
    if not model.phones <= set(phones):
        return False
    if len(lexicon) < _CACHED_FROM_WORDS:
        return _agrees(model, lexicon)
    name = f"letter-to-sound/{lexicon.digest}-{_VERSION}-agrees.arrays"
    return bool(cached_array(name, lambda: np.array(_agrees(model, lexicon))))


def _agrees(model: LetterToSound, lexicon: Lexicon) -> bool:
    sample = lexicon.sample(24)
    agreed = 0
    for word in sample:
        with contextlib.suppress(InputError):
            agreed += any(guess in lexicon[word] for guess, _ in model.guess(word, 3))
    return agreed > len(sample) / 2


@cache
def english_model() -> LetterToSound:
    return LetterToSound.from_arrays(read_array_file(ENGLISH_FILE))


def model_for(lexicon: Lexicon, phones: Collection[str]) -> LetterToSound:
    """Take the ready-made model if it suits, else the lexicon's own, learnt once and cached."""
    if suits_english_model(lexicon, phones):
        return english_model()
    model = _learnt_model(lexicon)
    if len(lexicon) < _AMPLE_WORDS:
        warn(f"unlisted words are guessed from a lexicon of only {len(lexicon)} words, so roughly")
    return model


def _learnt_model(lexicon: Lexicon) -> LetterToSound:
    name = f"letter-to-sound/{lexicon.digest}-{_VERSION}.arrays"
    arrays = cached_arrays(name, lambda: LetterToSound.train(lexicon).to_arrays())
    return LetterToSound.from_arrays(arrays)


def _letters(word: str) -> str:
    """Accents and the parts of Hangul syllables count as letters of their own."""
    return unicodedata.normalize("NFD", word)


def _require_enough(words: int) -> None:
    if words < _FEWEST_WORDS:
        raise InputError(
            f"the lexicon is too small to learn spelling from ({words} usable words, "
            f"{_FEWEST_WORDS} needed)"
        )
