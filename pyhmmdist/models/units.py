"""Which HMM a phone has in each context."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.errors import InputError


class Position(IntEnum):
    """Where a phone stands in its word. Bit 0 marks the first phone and bit 1 the last."""

    INSIDE = 0
    FIRST = 1
    LAST = 2
    ALONE = 3


@dataclass(frozen=True, eq=False)
class Units:
    """The U context-dependent HMMs of P phones, each of at most N states.

    `table[position, phone, left, right]` is a unit. Context P stands for an unknown neighbour.
    Readers fill the whole table, so back-off is settled once and a look-up never fails. An axis
    that makes no difference may be a broadcast view.

    In a matrix of `transitions`, row 0 is the entry and row 1 + i is state i; column j is state j
    and column N is the exit. So [0, N] is the tee probability. Unused rows are zero.
    """

    table: Indices  # (4, P, P + 1, P + 1)
    states: Indices  # (U, N) tied states, padded with -1
    topologies: Indices  # (U,) rows of `transitions`
    transitions: Floats  # (M, N + 1, N + 1)

    def __post_init__(self) -> None:
        phones, size = self.table.shape[1], self.states.shape[1]
        if (
            self.table.shape != (len(Position), phones, phones + 1, phones + 1)
            or self.topologies.shape != (len(self.states),)
            or self.transitions.shape[1:] != (size + 1, size + 1)
        ):
            raise InputError("the phones' states and transition matrices do not match")
        if self.table.min() < 0 or self.table.max() >= len(self.states):
            raise InputError("a phone refers to an HMM that does not exist")
        if self.topologies.min() < 0 or self.topologies.max() >= len(self.transitions):
            raise InputError("a phone refers to a transition matrix that does not exist")
        if size == 0 or self.states[:, 0].min() < 0:
            raise InputError("a phone has no emitting state")
        if not (np.isfinite(self.transitions).all() and (self.transitions >= 0).all()):
            raise InputError("transition probabilities must be finite and not negative")

    @property
    def unknown(self) -> int:
        """The context that stands for an unknown neighbour."""
        return int(self.table.shape[1])

    def states_of(self, unit: int) -> Indices:
        states: Indices = self.states[unit]
        return states[states >= 0]

    @cached_property
    def self_loops(self) -> Floats:
        """The (U, N) probability that each state of each unit repeats."""
        loops: Floats = np.diagonal(self.transitions[:, 1:, :-1], axis1=1, axis2=2)
        return loops[self.topologies]
