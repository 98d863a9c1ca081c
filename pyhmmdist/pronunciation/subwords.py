"""Iwata's five kinds of subword unit, and the conversion of phones into them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

KINDS = ("monophone", "triphone", "demi", "third", "sps")
PAUSE = "#"
ANY = "?"  # a neighbour that is not known

_PLOSIVES = frozenset("ptkbdg")


class Part(NamedTuple):
    """The first, middle or last state of a phone between these neighbours."""

    phone: str
    place: int
    left: str = ANY
    right: str = ANY


class Subword(NamedTuple):
    name: str
    parts: tuple[Part, ...]  # what each of its states stands for


def to_subwords(kind: str, phones: Sequence[str]) -> list[str]:
    """Name the units of a word that is spoken between pauses.

    >>> to_subwords("demi", "aki")
    ['#1a', 'a2k', 'a1k', 'k2i', 'k1i', 'i2#']
    """
    contexts = zip([PAUSE, *phones], phones, [*phones[1:], PAUSE], strict=False)
    if kind == "monophone":
        return list(phones)
    if kind == "triphone":
        return [
            ("" if left == PAUSE else f"{left}-") + phone + ("" if right == PAUSE else f"+{right}")
            for left, phone, right in contexts
        ]
    return [
        unit.name
        for left, phone, right in contexts
        for unit in opening(kind, left, phone) + closing(kind, phone, right)
    ]


def opening(kind: str, left: str, phone: str) -> list[Subword]:
    """The units of a phone that its right neighbour has no say in."""
    first, middle = Part(phone, 0, left), Part(phone, 1)
    if kind == "demi":
        return [Subword(f"{left}1{phone}", (first, Part(phone, 1, left)))]
    if kind == "third":
        return [Subword(f"{left}1{phone}", (first,)), Subword(phone * 2, (middle,))]
    transition = [Subword(left + phone, (Part(left, 2, right=phone), first))] * (left != ANY)
    closure = [Subword(f"{phone}cl", (Part(phone, 0), middle))] * (phone.lower() in _PLOSIVES)
    return [*transition, *closure, Subword(phone * 2, (middle, middle))]


def closing(kind: str, phone: str, right: str) -> list[Subword]:
    """The rest of its units. A segment that leads to another phone counts as that phone's."""
    last = Part(phone, 2, right=right)
    if kind == "demi":
        return [Subword(f"{phone}2{right}", (Part(phone, 1, right=right), last))]
    if kind == "third":
        return [Subword(f"{phone}2{right}", (last,))]
    return [Subword(phone + right, (last, Part(right, 0, phone)))] * (right == PAUSE)


def kind_of(names: Collection[str]) -> str | None:
    """Tell whether a model's HMMs are named as demi-phones, thirds or segments."""
    onsets = [name[1:] for name in names if name.startswith(PAUSE) and name.strip("#0123456789")]
    if phones := [onset[1:] for onset in onsets if onset.startswith("1")]:
        return "third" if any(phone * 2 in names for phone in phones) else "demi"
    return "sps" if any(phone * 2 in names for phone in onsets) else None
