"""From written text to phones."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from pyhmmdist.errors import InputError
from pyhmmdist.models.lexicon import Lexicon, Phones


@dataclass(frozen=True)
class Pronunciation:
    """One way to say a text: the phones of each spoken word."""

    words: tuple[Phones, ...]
    probability: float = 1.0  # relative to the likeliest way, which has 1
    guessed: bool = False  # some word of it is not in the lexicon

    @property
    def phones(self) -> Phones:
        return tuple(phone for word in self.words for phone in word)


class Pronouncer:
    """Pronounces terms and the tokens of transcripts by the same rules."""

    def __init__(self, lexicon: Lexicon, phones: Sequence[str]) -> None:
        self._lexicon = lexicon
        self._phones = frozenset(phones)

    def term(self, text: str) -> list[Pronunciation]:
        """List the ways to say a term, likeliest first."""
        words = self.spelling(text).split()
        if not words or any(word not in self._lexicon for word in words):
            raise InputError(f"cannot pronounce {text!r}")
        return [Pronunciation(way) for way in product(*(self._lexicon[word] for word in words))]

    def token(self, text: str, variant: int = 0) -> tuple[Phones, ...]:
        """Say one token of a transcript in its likeliest way, or the way a recogniser chose.

        A token may be several spoken words ("747"), or none if it cannot be said.
        """
        ways = self._lexicon.get(self.spelling(text), ())
        return (ways[variant if variant < len(ways) else 0],) if ways else ()

    def spelling(self, text: str) -> str:
        """Reduce a text to the form in which two spellings of the same words are equal."""
        return " ".join(text.lower().split())
