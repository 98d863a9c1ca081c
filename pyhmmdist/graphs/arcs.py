"""Stretches of a transcript or lattice, down to their phones, in the one form that is searched."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats32, Indices, Longs
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position

TICKS_PER_SECOND = 100
# In a batch, each term has a copy of the archive's axis to itself: the term's number stands above
# this many bits of a tick. So the spans of all terms are compared at once, yet never meet.
TERM_BITS = 48
TICK_MASK = (1 << TERM_BITS) - 1

_FIRST, _LAST = Position.FIRST.value, Position.LAST.value  # Plain numbers add faster.


@dataclass(frozen=True, eq=False)
class Arcs:
    """An acyclic graph, perhaps in many unconnected pieces. A transcript is a chain.

    A sound is 4 × phone + `Position`. An arc with no sounds is a pause.
    """

    sources: Indices  # sorted
    targets: Indices
    starts: Longs  # ticks, on an axis that holds all documents one after another
    ends: Longs
    posteriors: Floats32  # 1 where unknown
    onward: Floats32  # the arc's probability, given its source
    spellings: NDArray[np.uint64]  # hashes; 0 for a pause
    sounds: NDArray[np.uint16]
    sound_offsets: Indices

    def __len__(self) -> int:
        return len(self.sources)


def term_offsets(ticks: Longs, count: int) -> Longs:
    """Where the ticks of each of so many terms begin, if they come term by term."""
    return ticks.searchsorted(np.arange(count + 1) << TERM_BITS)


def sounds_of(model: AcousticModel, words: Iterable[Sequence[str]]) -> list[int]:
    sounds: list[int] = []
    for word in filter(None, words):
        sounds += [4 * phone for phone in map(model.phone_id, word)]
        sounds[-len(word)] += _FIRST
        sounds[-1] += _LAST
    return sounds
