"""The distinct tokens of a segment, each with its spelling and its sounds."""

import hashlib
from array import array
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count, filterfalse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.array_file import byte_offsets
from pyhmmdist.graphs.arcs import sounds_of
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position

BREAK = 0  # the entry that closes a document or a detour; no match crosses it
PAUSE = 1
_PHONE = -1  # as a variant: the token is a phone
_UNSPOKEN = -2
_SOUND_BYTES = 2

_Key = str | tuple[str, int]


class _Row(NamedTuple):
    """As it is stored, so that a small segment is quickly made."""

    text: bytes
    spelling: int
    sounds: bytes


def spelling_hash(spelling: str) -> int:
    digest = hashlib.blake2b(spelling.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little") if spelling else 0


TokenReader = Callable[[_Key], _Row]


def token_reader(model: AcousticModel, remembered: int = 1 << 17) -> TokenReader:
    """What pronounces the tokens of vocabularies. Each meets the same words again."""
    return lru_cache(remembered)(partial(_row, model))


def _row(model: AcousticModel, key: _Key) -> _Row:
    text, variant = (key, 0) if isinstance(key, str) else key
    if variant == _UNSPOKEN or not text:
        spelling, sounds = 0, []
    elif variant == _PHONE:
        spelling, sounds = 0, [4 * model.phone_id(text) + Position.INSIDE]
    else:
        spelt, words = model.pronouncer.spelt_token(text, variant)
        spelling, sounds = spelling_hash(spelt), sounds_of(model, words)
    return _Row(text.encode(errors="surrogatepass"), spelling, array("H", sounds).tobytes())


class Vocabulary(dict[_Key, int]):
    """Numbers each token, or (token, variant), pronouncing it when it is first seen."""

    def __init__(self, read: TokenReader) -> None:
        super().__init__({"": PAUSE})
        self._row = read
        self._rows = [self._row("")] * 2

    def __missing__(self, key: _Key) -> int:
        self._rows.append(self._row(key))
        self[key] = number = len(self._rows) - 1
        return number

    def words(self, tokens: list[str], variants: NDArray[Any] | None) -> list[int]:
        if variants is None or not np.count_nonzero(variants):
            new = list(filterfalse(self.__contains__, dict.fromkeys(tokens)))
            first = len(self._rows)
            self._rows += list(map(self._row, new))
            self.update(zip(new, count(first)))
            return list(map(self.__getitem__, tokens))
        pairs = zip(tokens, variants.tolist(), strict=True)
        return [self[(token, variant) if variant > 0 else token] for token, variant in pairs]

    def phones(self, transcript: Track) -> list[int]:
        return [self[phone, _PHONE] for phone in transcript.tokens]

    def unspoken(self, text: str) -> int:
        """Number a text that is only kept here, so that documents share one copy."""
        return self[text, _UNSPOKEN]

    def sound_counts(self, entries: list[int]) -> list[int]:
        return [len(self._rows[entry].sounds) // _SOUND_BYTES for entry in entries]

    def arrays(self) -> dict[str, NDArray[Any]]:
        texts, spellings, sounds = zip(*self._rows, strict=True)
        return {
            "vocabulary.text": np.frombuffer(b"".join(texts), np.uint8),
            "vocabulary.text_offsets": byte_offsets(texts),
            "vocabulary.spelling": np.array(spellings, np.uint64),
            "vocabulary.sounds": np.frombuffer(b"".join(sounds), np.uint16),
            "vocabulary.sounds_offsets": byte_offsets(sounds) // _SOUND_BYTES,
        }
