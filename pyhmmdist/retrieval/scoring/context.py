"""Whether a term would make sense among the words around a place."""

import math
import string
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.formats.models import built_in_folder
from pyhmmdist.retrieval.describe import Place

_NATS_A_UNIT = math.log(1.0001)
_UNKNOWN = -20.0  # the log probability of a word that the language model lacks
_PUNCTUATION = string.punctuation + "“”‘…—–"


def context_fits(text: str, places: Sequence[Place]) -> Floats:
    """How much likelier the trigram model finds the term and the next words here, in nats, than
    at the average place. Zero for a term that it does not know."""
    term = _words(text)
    if not places or rarity(text) == math.inf:
        return np.zeros(len(places))
    fits = np.array([_fit(_words(p["before"])[-2:], term + _words(p["after"])[:2]) for p in places])
    centred: Floats = fits - fits.mean()
    return centred


def rarity(text: str) -> float:
    """How rare a term is, in nats, or infinity if the language model lacks a word of it."""
    logs = [_log_probability(word) for word in _words(text)]
    return -sum(logs) if logs and min(logs) > _UNKNOWN else math.inf


def surprisals(places: Sequence[Place]) -> Floats:
    """How rare the words heard at each place are, in nats."""
    return np.array(
        [-sum(map(_log_probability, _words(place["heard"]))) for place in places], float
    )


def _fit(history: list[str], words: list[str]) -> float:
    fit, recent = 0.0, history[::-1] or ["<s>"]
    for word in words:
        recent = [word, *recent[:2]]
        if (alone := _log_probability(word)) > _UNKNOWN:
            fit += max(_language_model().prob(recent) * _NATS_A_UNIT, _UNKNOWN) - alone
    return fit


def _words(text: str) -> list[str]:
    return list(filter(None, map(_word, text.split())))


@lru_cache(1 << 16)
def _word(token: str) -> str:
    return token.encode(errors="replace").decode().lower().replace("’", "'").strip(_PUNCTUATION)


@lru_cache(1 << 16)
def _log_probability(word: str) -> float:
    return max(float(_language_model().prob([word])) * _NATS_A_UNIT, _UNKNOWN)


@cache
def _language_model() -> Any:
    from pocketsphinx import NGramModel

    return NGramModel.readfile(str(built_in_folder() / "en-us.lm.bin"))
