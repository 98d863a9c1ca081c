"""Whether a term would make sense among the words around a place."""

import math
import string
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.formats.models.trigrams import UNKNOWN, built_in_trigrams
from pyhmmdist.retrieval.evidence.snippets import Snippet

_PUNCTUATION = string.punctuation + "“”‘…—–"


def context_fits(text: str, snippets: Sequence[Snippet]) -> Floats:
    """How well a term fits at each place, or zeros if the trigram model does not know it.

    It is how much likelier the term and the next two words are, in nats, than at the average place.
    """
    if not snippets or rarity(text) == math.inf:
        return np.zeros(len(snippets))
    trigrams, term = built_in_trigrams(), _numbers(text)
    nothing, opening = trigrams.number(""), trigrams.number("<s>")
    rows = []
    for snippet in snippets:
        before = [nothing, *(_numbers(snippet["before"]) or [opening])]
        after = [*_numbers(snippet["after"]), nothing, nothing]
        rows.append(before[-2:] + term + after[:2])
    words = np.array(rows)
    earlier, previous, current = (words[:, n : n + len(term) + 2].ravel() for n in range(3))
    alone = trigrams.alone(current)
    gains = np.where(alone > UNKNOWN, trigrams.after(earlier, previous, current) - alone, 0)
    fits = gains.reshape(len(rows), -1).sum(axis=1)
    centred: Floats = fits - fits.mean()
    return centred


@lru_cache(1 << 16)
def rarity(text: str) -> float:
    """How rare a term is, in nats, or infinity if the language model lacks a word of it."""
    logs = built_in_trigrams().alone(np.array(_numbers(text), np.int64)).tolist()
    return -sum(logs) if logs and min(logs) > UNKNOWN else math.inf


def surprisals(snippets: Sequence[Snippet]) -> Floats:
    """How rare the words heard at each place are, in nats."""
    heard = Ragged.of([_numbers(snippet["heard"]) for snippet in snippets])
    return -heard.sums(built_in_trigrams().alone(heard.values))


def _numbers(text: str) -> list[int]:
    return [number for number in map(_number, text.split()) if number is not None]


@lru_cache(1 << 16)
def _number(token: str) -> int | None:
    """A token's number in the trigram model, or None if it is only punctuation."""
    word = token.encode(errors="replace").decode().lower().replace("’", "'").strip(_PUNCTUATION)
    return built_in_trigrams().number(word) if word else None
