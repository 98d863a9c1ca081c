"""The one table of candidates, which every stage of a search reads and adds to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Flags, Floats, Hashes, Longs

Features = dict[str, NDArray[Any]]
Rows = Longs | Flags | slice

NOWHERE = -1  # the position of a candidate that is no run of the best words
NOT_STATED = -1
# A hit raises F if it is likelier than half the F that is reached, which is 0.7 to 0.8 on calls.
LIKELY_ODDS = 1 / 2


@dataclass(frozen=True, eq=False)
class Candidates:
    """Places where the terms of a batch may be spoken, a row each."""

    terms: Longs  # the number of the term in its batch
    firsts: Longs  # the positions of the first word and of the last, in the archive's text
    lasts: Longs
    starts: Longs  # ticks in the archive
    ends: Longs
    log_odds: Floats  # that the term is spoken here
    distances: Floats
    written: Flags  # The transcript spells the term.
    in_pieces: Flags  # It does so with a break inside a word, as "D trace" does for DTrace.
    stated: Longs  # which of the wrong spellings that a glossary gives for the term it is
    whole: Flags  # It is not written as a plural, a possessive or a part of a compound.
    detected: Flags  # It is listed even if no number of hits is asked for.
    spellings: Hashes  # equal where the transcript has the same words
    heard_starts: Floats  # seconds in the recording, if listening has timed it; else NaN
    heard_ends: Floats
    features: Features = field(default_factory=dict)  # that a calibration weighs

    @classmethod
    def of(cls, size: int, **columns: Any) -> "Candidates":
        """A table of so many rows. The columns that are not given say nothing."""
        blanks: dict[str, Any] = {
            name: np.full(size, value) for name, value in _BLANKS.items() if name not in columns
        }
        return cls(**blanks, **columns)

    @classmethod
    def join(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """One table below another. A feature that a part lacks is 0 there."""
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else cls.of(0)
        columns = {name: np.concatenate([vars(part)[name] for part in parts]) for name in _COLUMNS}
        features = {
            name: np.concatenate([part.features.get(name, np.zeros(len(part))) for part in parts])
            for name in dict.fromkeys(name for part in parts for name in part.features)
        }
        return cls(**columns, features=features)

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def probabilities(self) -> Floats:
        return probabilities(self.log_odds)

    def take(self, rows: Rows) -> "Candidates":
        columns = {name: vars(self)[name][rows] for name in _COLUMNS}
        features = {name: values[rows] for name, values in self.features.items()}
        return Candidates(**columns, features=features)

    def with_columns(self, **columns: Any) -> "Candidates":
        return replace(self, **columns)

    def by_term(self, count: int) -> list["Candidates"]:
        """The rows of each of so many terms, in the order that they have here."""
        if count == 1:
            return [self]
        ordered = self.take(self.terms.argsort(kind="stable"))
        bounds = ordered.terms.searchsorted(np.arange(count + 1)).tolist()
        return [ordered.take(slice(*bounds[term : term + 2])) for term in range(count)]


_COLUMNS = [column.name for column in fields(Candidates) if column.name != "features"]
_BLANKS = {
    **dict.fromkeys(("terms", "starts", "ends"), np.int64(0)),
    **dict.fromkeys(("firsts", "lasts"), np.int64(NOWHERE)),
    **dict.fromkeys(("log_odds", "distances"), np.float64(0)),
    **dict.fromkeys(("heard_starts", "heard_ends"), np.float64("nan")),
    **dict.fromkeys(("written", "in_pieces", "detected"), np.False_),
    "stated": np.int64(NOT_STATED),
    "whole": np.True_,
    "spellings": np.uint64(0),
}


def probabilities(log_odds: Floats) -> Floats:
    chances: Floats = 1 / (1 + np.exp(-log_odds.clip(-700, 40)))
    return chances


def log_odds_of(chances: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        log_odds: Floats = np.log(chances) - np.log1p(-chances.clip(max=1))
    return log_odds


def below(log_odds: Floats, ceiling: float) -> Floats:
    """Keep log odds under a ceiling, smoothly, so that their order stays."""
    lowered: Floats = -np.logaddexp(-log_odds, -ceiling)
    return lowered


def ranks(groups: Longs, values: Floats) -> Longs:
    """Number the rows of each group from 0, for its greatest value. Ties go to the first."""
    order = np.lexsort((-values, groups))
    ordered = groups[order]
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) - ordered.searchsorted(ordered)
    return places
