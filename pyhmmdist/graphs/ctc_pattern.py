"""A term as a graph of one CTC vocabulary's symbols."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Bytes, Costs, Indices
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.graphs.posteriors import letters_of
from pyhmmdist.graphs.pruned_posteriors import BEAM, NAT

OPENS, CLOSES, SILENT = 1, 2, 4  # the kinds of symbol, as the kernel knows them
NEVER = 0xFFFF

_SPLIT = 3 * NAT // 2  # for a word boundary inside one of the term's words
_INSIDE = 6 * NAT  # for an end that is nowhere near a word boundary
_ENDING = NAT // 2


class CtcSpelling(NamedTuple):
    """One way to write or say a term."""

    words: Sequence[Sequence[str]]  # of letters or of phones
    cost: int = 0
    ending: Sequence[str] = ()  # of the plural or the possessive, which may follow


class Pattern(NamedTuple):
    kinds: Bytes
    arcs: Costs  # source, target, symbol, penalty, cost where the symbol was pruned
    endings: Costs
    inside: int

    def match(
        self, symbols: Costs, costs: Bytes, offsets: Indices, pieces: Indices
    ) -> tuple[Indices, Indices]:
        """For each frame, the cost of the best match that ends there and its first frame, or -1."""
        return _core.match_ctc(
            *(symbols, costs, offsets, pieces, self.kinds, self.arcs, self.endings),
            absent=BEAM,
            inside=self.inside,
            check=stop_if_cancelled,
        )


class Symbols:
    """The vocabulary of some pruned posteriors, by what each symbol spells."""

    def __init__(self, vocabulary: Sequence[str], phones: bool) -> None:
        self.phones = phones
        self.boundary = len(vocabulary) - 1  # the symbol that pruning adds
        units = [tuple(text.split() if phones else letters_of(text)) for text in vocabulary]
        self._spelling: dict[tuple[str, ...], list[int]] = defaultdict(list)
        self._longest = max(map(len, units))
        self._unknown = len(vocabulary)  # stands for a unit that no symbol spells
        self._kinds = np.zeros(len(vocabulary) + 1, np.uint8)
        for number, (symbol, spelt) in enumerate(zip(vocabulary, units, strict=True)):
            opens, closes = symbol.startswith(" "), symbol.endswith(" ")
            if spelt or opens or closes:
                self._spelling[spelt].append(number)
                is_delimiter = not spelt
                self._kinds[number] |= OPENS if opens or is_delimiter else 0
                self._kinds[number] |= CLOSES if closes or is_delimiter else 0
            else:
                self._kinds[number] = SILENT
        marks_words = (self._kinds[: self.boundary] & (OPENS | CLOSES)).any()  # Phones may not.
        self._inside = _INSIDE if marks_words else 0

    def pattern(self, spellings: Sequence[CtcSpelling]) -> Pattern:
        """Allow every way to cut each spelling into symbols."""
        arcs: list[tuple[int, ...]] = []
        endings = [NEVER]
        for spelling in spellings:
            size, base = sum(map(len, spelling.words)), len(endings) - 1
            for first, stop, symbol, penalty in self._arcs(spelling):
                source, penalty = (base + first, penalty) if first else (0, penalty + spelling.cost)
                absent = min(BEAM * max(stop - first, 1), NEVER)
                arcs.append((source, base + stop, symbol, penalty, absent))
            endings += [NEVER] * (size + len(spelling.ending))
            endings[-1], endings[base + size] = _ENDING, 0
        table = np.array(arcs, np.uint16).reshape(-1, 5)
        return Pattern(self._kinds, table, np.array(endings, np.uint16), self._inside)

    def _arcs(self, spelling: CtcSpelling) -> list[tuple[int, int, int, int]]:
        """List a spelling's arcs: the first unit, the stop, the symbol and the penalty of each."""
        units = (*(unit for word in spelling.words for unit in word), *spelling.ending)
        edges = {0, *accumulate(map(len, spelling.words)), len(units)}
        size, arcs = len(units) - len(spelling.ending), []
        for first in range(len(units)):
            shortest = 1 if first in (0, size) else 0  # A delimiter spells no unit.
            for stop in range(first + shortest, min(first + self._longest, len(units)) + 1):
                lacking = [self._unknown] if stop == first + 1 else []
                for symbol in self._spelling.get(units[first:stop], lacking):
                    if first == size and self._kinds[symbol] & OPENS:
                        continue  # An ending is no word of its own.
                    splits = self._kinds[symbol] & OPENS and first not in edges
                    splits = splits or (self._kinds[symbol] & CLOSES and stop not in edges)
                    arcs.append((first, stop, symbol, _SPLIT if splits else 0))
        return arcs
