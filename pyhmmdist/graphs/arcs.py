"""Stretches of an archive: ranges of its rows or its time, and the arcs that are read from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats32, Indices, Longs
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position

TICKS_PER_SECOND = 100
# In a batch, each term has a copy of the archive's axis to itself: the term's number stands above
# this many bits of a tick. So the spans of all terms are compared at once, yet never meet.
TERM_BITS = 48
TICK_MASK = (1 << TERM_BITS) - 1

_FIRST, _LAST = Position.FIRST.value, Position.LAST.value  # Plain numbers add faster.


class Runs(NamedTuple):
    firsts: Longs
    stops: Longs

    @classmethod
    def union(cls, parts: Sequence["Runs"]) -> "Runs":
        """All that any of the parts covers, as runs in order that do not touch."""
        nothing = np.empty((2, 0), np.int64)
        return cls(*np.concatenate([nothing, *parts], axis=1)).merged()

    def shifted(self, shifts: Longs | int) -> "Runs":
        return Runs(self.firsts + shifts, self.stops + shifts)

    def merged(self) -> "Runs":
        """Sort the runs, and join those that touch."""
        # Sorting the two ends apart leaves the union unchanged.
        firsts, stops = np.sort(self.firsts), np.sort(self.stops)
        apart = firsts[1:] > stops[:-1]
        return Runs(
            np.concatenate([firsts[:1], firsts[1:][apart]]),
            np.concatenate([stops[:-1][apart], stops[-1:]]),
        )

    def indices(self) -> Longs:
        return Ragged.ranges(self.firsts, self.stops).values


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
