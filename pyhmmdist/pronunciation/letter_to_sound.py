"""Guessing pronunciations with a joint-sequence model (Bisani and Ney, 2008).

The lexicon is cut into *graphones*: letters, each with the run of phones that it stands for. A
Kneser-Ney n-gram model of those, packed as a trie, then finds the likeliest ones for a new word.

Words are modelled from their last letter to their first, since in many languages the ending
decides the stress and with it the vowels.

Unlike theirs, the 7-gram is estimated once from the best alignments, with fixed discounts, so that
training takes seconds. `python -m training` makes the ready-made model.
"""

import contextlib
import math
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import Arrays, json_array, json_value, read_array_file
from pyhmmdist._runtime.arrays import Bytes, Floats, Indices
from pyhmmdist._runtime.cache import cached_array, cached_arrays
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import InputError, warn
from pyhmmdist.pronunciation.lexicon import Lexicon, Phones

ENGLISH_FILE = Path(__file__).parents[1] / "data" / "english-letter-to-sound.arrays"

_VERSION = 1  # of the method and the file, for the cache
_FEWEST_WORDS = 100
_AMPLE_WORDS = 2000
_CACHED_FROM_WORDS = 50_000
_BEAM = 40
_MARKERS = "<[!"  # begin the names of noises and silences
ORDER = 7
STEPS_PER_NAT = 8  # Costs are negative log probabilities, rounded to a byte.
MOST_TOKENS = 65_535

# For counts of 0, 1, 2 and more. Larger than Good-Turing's, as suits words never seen before.
_DISCOUNTS = np.array([0, 0.9, 1.55, 2.3])
LONGEST_WORD = 64  # letters or phones; the kernel's limit
ROUNDS = 8

_LONGEST_RUN = 5
_LARGEST_TABLE = 4_194_301  # A prime, since graphones are hashed by their remainder.
_BATCH = 20_000


class Trie(NamedTuple):
    """One node an n-gram, sorted by length and then by tokens. Node 0 is the empty n-gram."""

    tokens: NDArray[np.uint16]  # the last token
    costs: Bytes  # of that token after the others
    backoffs: Bytes  # of forgetting the first token, when what follows has no node
    children: NDArray[np.uint16]  # how many

    @property
    def offsets(self) -> Indices:
        offsets = np.empty(len(self.children) + 1, np.int32)
        offsets[0], offsets[1:] = 1, self.children
        return np.cumsum(offsets, dtype=np.int32, out=offsets)


class LetterToSound:
    """An n-gram model of graphones, learnt from a lexicon in any script and phone set."""

    def __init__(self, graphones: Sequence[tuple[str, Phones]], trie: Trie) -> None:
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
        with progress("Learning to pronounce new words", ROUNDS + ORDER, "step") as advance:
            words = align_words(entries, advance)
            _require_enough(len(words.lengths))
            if len(words.graphones) > MOST_TOKENS:
                raise InputError("the lexicon's spellings are too irregular to learn from")
            trie = estimate_ngrams(words.tokens[::-1], words.lengths[::-1], advance)
        return cls(words.graphones, trie)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "LetterToSound":
        graphones = [(letter, tuple(run)) for letter, run in json_value(arrays["graphones"])]
        return cls(graphones, Trie(*(arrays[name] for name in Trie._fields)))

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
                weight = math.exp(-cost / STEPS_PER_NAT)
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


class _Level(NamedTuple):
    """The n-grams of one length. Prefixes and suffixes are places in the level before."""

    tokens: NDArray[np.intp]
    prefixes: NDArray[np.intp]
    suffixes: NDArray[np.intp]
    counts: NDArray[np.intp]


def estimate_ngrams(tokens: Indices, lengths: Indices, advance: Callable[[float], object]) -> Trie:
    """Model sequences of the tokens 1, 2, ..., each with token 0 before and after it."""
    levels = _count(tokens, lengths, advance)
    lower = np.array([1 / len(levels[0].tokens)])
    costs, backoffs, children = [np.zeros(1, np.uint8)], [], []
    for level, longer in zip(levels, [*levels[1:], None], strict=True):
        counts = level.counts
        if longer is not None:
            # Kneser-Ney counts the distinct tokens before an n-gram, unless it starts a sequence.
            before = np.bincount(longer.suffixes, minlength=len(counts))
            counts = np.where(before > 0, before, counts)
        discounts = _DISCOUNTS[np.minimum(counts, 3)]
        totals = np.bincount(level.prefixes, counts, len(lower))
        spare = np.bincount(level.prefixes, discounts, len(lower))
        children.append(np.bincount(level.prefixes, minlength=len(lower)))
        backoffs.append(_rounded(np.divide(spare, totals, np.ones(len(lower)), where=totals > 0)))
        shares = counts - discounts + spare[level.prefixes] * lower[level.suffixes]
        lower = shares / totals[level.prefixes]
        costs.append(_rounded(lower))
    leaves = np.zeros(len(lower), np.uint8)
    return Trie(
        np.concatenate([[0], *(level.tokens for level in levels)]).astype(np.uint16),
        np.concatenate(costs),
        np.concatenate([*backoffs, leaves]),
        np.concatenate([*children, leaves]).astype(np.uint16),
    )


def _count(tokens: Indices, lengths: Indices, advance: Callable[[float], object]) -> list[_Level]:
    ends = np.cumsum(lengths)
    text = np.insert(tokens, np.concatenate((ends - lengths, ends)), 0).astype(np.intp)
    starts = np.cumsum(lengths + 2) - (lengths + 2)
    depths = np.arange(len(text)) - np.repeat(starts, lengths + 2)
    size = text.max() + 1
    ending_at = np.zeros_like(text)  # the n-gram of the level before that ends at each place
    levels = []
    for length in range(1, ORDER + 1):
        places = np.flatnonzero(depths >= length - 1)
        keys, numbers, counts = np.unique(
            ending_at[places - 1] * size + text[places], return_inverse=True, return_counts=True
        )
        suffixes = np.empty_like(keys)
        suffixes[numbers] = ending_at[places]
        ending_at[places] = numbers
        levels.append(_Level(keys % size, keys // size, suffixes, counts))
        advance(1)
    return levels


def _rounded(probabilities: Floats) -> Bytes:
    return np.array(np.rint(-STEPS_PER_NAT * np.log(probabilities)).clip(0, 255), np.uint8)


@dataclass(frozen=True)
class AlignedWords:
    """Words as sequences of graphone numbers. Graphone 0 is the word boundary."""

    graphones: list[tuple[str, Phones]]  # sorted by letter
    tokens: Indices
    lengths: Indices


def align_words(
    entries: Sequence[tuple[str, Phones]], advance: Callable[[float], object]
) -> AlignedWords:
    """Learn by expectation-maximisation which phones go with which letter.

    Words with more phones than their letters can carry, such as abbreviations, are left out.
    """
    spellings, sounds = zip(*entries, strict=True)
    letter_names, letters, letter_offsets = _numbered(spellings)
    phone_names, phones, phone_offsets = _numbered(sounds)
    lengths = np.diff(letter_offsets)
    # An alphabet needs two phones a letter, as in "x"; a syllabary needs more.
    longest = math.ceil(np.quantile(np.diff(phone_offsets) / lengths, 0.98))
    run_names, runs = _runs(phones, phone_names, min(max(longest, 2), _LONGEST_RUN))

    aligner = _core.LetterAligner(letters, letter_offsets, runs, phone_offsets, len(run_names))
    batches = list(pairwise([*range(0, len(entries), _BATCH), len(entries)]))
    size = min(len(letter_names) * len(run_names), _LARGEST_TABLE)
    # Left to itself, training may settle on a silent letter beside one that takes two phones.
    prior = np.resize([1.0 if len(run) == 1 else 0.1 for run in run_names], size)
    weights = prior if size < _LARGEST_TABLE else np.ones(size)
    for _ in range(ROUNDS):
        counts = np.full(size, 1e-9)
        for start, stop in batches:
            aligner.count(start, stop, weights, counts)
        weights = counts / counts.max()
        advance(1)
    costs = np.rint(-1000 * np.log(weights)).astype(np.int32)
    chosen = np.empty_like(letters)
    for start, stop in batches:
        aligner.align(start, stop, costs, chosen)

    pairs = (letters.astype(np.int64) * len(run_names) + chosen)[chosen >= 0]
    used, tokens = np.unique(pairs, return_inverse=True)
    graphones = [
        (letter_names[pair // len(run_names)], run_names[pair % len(run_names)])
        for pair in used.tolist()
    ]
    aligned = chosen[letter_offsets[:-1]] >= 0
    return AlignedWords([("", ()), *graphones], tokens.astype(np.int32) + 1, lengths[aligned])


def _numbered(sequences: Sequence[Sequence[str]]) -> tuple[list[str], Indices, Indices]:
    """Return the sorted symbols, all sequences as their numbers, and where each starts."""
    names = sorted(set(chain.from_iterable(sequences)))
    numbers = {name: number for number, name in enumerate(names)}
    symbols = np.fromiter(map(numbers.__getitem__, chain.from_iterable(sequences)), np.int32)
    return names, symbols, np.cumsum([0, *map(len, sequences)], dtype=np.int32)


def _runs(phones: Indices, names: list[str], longest: int) -> tuple[list[Phones], Indices]:
    """Number the distinct runs of 0 to `longest` phones that start at each place."""
    padded = np.pad(phones, (0, longest))
    runs = np.zeros((len(phones) + 1, longest + 1), np.int32)
    run_names: list[Phones] = [()]
    for length in range(1, longest + 1):
        keys = runs[:, length - 1].astype(np.int64) * len(names) + padded[length - 1 :][: len(runs)]
        distinct, numbers = np.unique(keys, return_inverse=True)
        runs[:, length] = len(run_names) + numbers
        run_names += [
            (*run_names[key // len(names)], names[key % len(names)]) for key in distinct.tolist()
        ]
    return run_names, runs
