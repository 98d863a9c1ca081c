"""Searching by spoken example. This is what is known of one, wherever it came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.network import Network
from pyhmmdist.pronunciation.lexicon import Phones
from pyhmmdist.pronunciation.pronouncer import Pronunciation

SHORTEST, LONGEST = 0.1, 10  # seconds


class Reading(NamedTuple):
    """One guess at what an example says."""

    text: str  # empty for a string of phones
    words: tuple[Phones, ...]

    @property
    def size(self) -> int:
        return sum(map(len, self.words))


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    readings: Mapping[Reading, float]  # the recogniser's, with their posteriors; never empty
    network: Network | None = None  # if it is a stretch of the archive
    features: Floats32 | None = None  # if it came as audio

    def best(self, stream: str) -> Pronunciation:
        """The likeliest reading; but of an excerpt, what its own "words" or "phones" say."""

        def preference(reading: Reading) -> tuple[bool, float]:
            in_stream = bool(reading.text) == (stream == "words")
            return self.features is None and in_stream, self.readings[reading]

        return Pronunciation(max(self.readings, key=preference).words)


def check_length(name: str, seconds: float) -> None:
    if seconds < SHORTEST:
        raise InputError(
            f"the example {name} has only {seconds:.2f} s of sound; give a whole word or phrase"
        )
    if seconds > LONGEST:
        raise InputError(
            f"the example {name} lasts over {LONGEST} s; give just the word or phrase, "
            "with its times in seconds after the name, as in talk.mp3@12.3-13.1"
        )
