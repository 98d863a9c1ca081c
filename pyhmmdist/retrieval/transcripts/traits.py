"""What the language model, the lexicon and the spelling say of a token."""

import string
from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist.formats.models.trigrams import built_in_trigrams
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.folding import fold, key_of
from pyhmmdist.retrieval.candidates.spellings import LONGEST

_PUNCTUATION = string.punctuation + "“”‘…—–"


class Traits(NamedTuple):
    """Of each of some tokens."""

    numbers: Longs  # in the language model
    rarities: NDArray[np.float64]  # nats
    listed: NDArray[np.bool_]  # in the lexicon
    capitals: Longs  # none, some, or two and more
    stops: Longs  # none, a comma or the like, or the end of a sentence


def traits_of(model: AcousticModel, tokens: Sequence[str]) -> Traits:
    rows = np.frombuffer(b"".join(map(_memory(model), tokens)), np.int32).reshape(-1, 5)
    numbers, rarest, listed, capitals, stops = np.ascontiguousarray(rows.T, np.int64)
    return Traits(numbers, -built_in_trigrams().alone(rarest), listed > 0, capitals, stops)


def word_key(token: str) -> str:
    """The letters by which two tokens are the same word."""
    return key_of(token)[:LONGEST]


@lru_cache(2)
def _memory(model: AcousticModel) -> Callable[[str], bytes]:
    return lru_cache(1 << 16)(lambda token: array("i", _traits(model, token)).tobytes())


def _traits(model: AcousticModel, token: str) -> tuple[int, int, bool, int, int]:
    """A compound or possessive that the language model lacks is as rare as its rarest part."""
    trigrams = built_in_trigrams()
    word = token.lower().replace("’", "'").strip(_PUNCTUATION) if token else "<s>"
    number = rarest = trigrams.number(word)
    listed = word in model.lexicon
    if number < 0 and not word.isalpha():
        parts = model.pronouncer.spelling(token).replace("'s", "").split() or fold(token).split()
        numbers = trigrams.numbers(parts or [""])
        rarest = int(numbers[trigrams.alone(numbers).argmin()])
        listed = listed or all(part in model.lexicon for part in parts)
    ending = token.rstrip("\"'”’)")[-1:]
    stop = 2 if ending in ".?!…" else int(ending in ",;:—")
    return number, rarest, listed, min(sum(map(str.isupper, token)), 2), stop
