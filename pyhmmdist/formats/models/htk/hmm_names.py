"""From the names of HTK's HMMs, such as "s-t+ih", to phones in context.

A set counts as cross-word if silence occurs as a neighbour, or if it has no biphones.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Indices
from pyhmmdist.models.contexts import (
    back_off,
    find_fillers,
    hear_fillers_as_silence,
    most_representative,
    state_centres,
)
from pyhmmdist.models.tied_states import TiedStates
from pyhmmdist.models.units import Position, check_size

_NAME = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


class Label(NamedTuple):
    phone: str
    left: str | None = None
    right: str | None = None


def parse_names(names: Collection[str]) -> list[Label]:
    """Split off the contexts, unless the set's hyphens and plus signs mean something else."""
    labels = [
        Label(parts[2], parts[1], parts[3]) if (parts := _NAME.fullmatch(name)) else Label(name)
        for name in names
    ]
    known = {None, *(label.phone for label in labels)}
    sides = [(bool(left), bool(right)) for _, left, right in labels if {left, right} <= known]
    lefts, rights = sides.count((True, False)), sides.count((False, True))
    # Without triphones, a set of both kinds of biphone is one of demi-phones.
    biphones = not (lefts and rights) and 3 * (lefts + rights) >= len(labels)
    return labels if (True, True) in sides or biphones else [Label(name) for name in names]


def context_table(
    phones: Sequence[str], units: Mapping[Label, int], hmms: Indices, states: TiedStates
) -> Indices:
    """Back off from a triphone to a biphone, then to the monophone or what stands in for it."""
    monophones = _monophones(phones, units, hmms, states)
    if not any(label.left or label.right for label in units):
        return monophones[None]
    fillers = find_fillers(phones)
    # Sets trained across words have silence as a neighbour, or no biphones for the ends of words.
    cross_word = any({label.left, label.right} & fillers for label in units) or all(
        bool(label.left) == bool(label.right) for label in units
    )
    size = len(phones)
    shape = 1 if cross_word else len(Position), size, size + 1, size + 1
    check_size("the table of triphones", shape)
    table = np.full(shape, -1, np.int32)
    inside = table[Position.INSIDE]
    ids = {name: number for number, name in enumerate([*phones, None])}
    for (phone, left, right), unit in units.items():
        if (left or right) and left in ids and right in ids:
            inside[ids[phone], ids[left], ids[right]] = unit
    hear_fillers_as_silence(inside, phones, fillers)
    without_right, without_left = inside[:, :, -1:].copy(), inside[:, -1:, :].copy()
    for substitutes in without_right, without_left, monophones:
        back_off(inside, substitutes)
    if not cross_word:
        table[Position.FIRST] = inside[:, -1:, :]
        table[Position.LAST] = inside[:, :, -1:]
        table[Position.ALONE] = monophones
    return table


def _monophones(
    phones: Sequence[str], units: Mapping[Label, int], hmms: Indices, states: TiedStates
) -> Indices:
    chosen = {phone: units.get(Label(phone), -1) for phone in phones}
    candidates: dict[str, list[int]] = {phone: [] for phone in phones if chosen[phone] < 0}
    if candidates:
        centres = state_centres(states)
        for label, unit in units.items():
            candidates.get(label.phone, []).append(unit)
        for phone, listed in candidates.items():
            own, uses = np.unique(listed, return_counts=True)
            chosen[phone] = own[most_representative(hmms[own], uses, centres)]
    return np.array(list(chosen.values()), np.int32).reshape(-1, 1, 1)
