"""What a user may ask of a search. Importing this costs nothing."""

import math
from dataclasses import dataclass

from pyhmmdist.divergence.names import parse_distance
from pyhmmdist.errors import InputError

METHODS = ("divergence", "liu", "edit", "posterior")
DEFAULT_DISTANCE = "bhattacharyya"
MOST_HITS = 20_000  # for one term


@dataclass(frozen=True)
class Options:
    top: int | None = None
    method: str = METHODS[0]
    distance: str = DEFAULT_DISTANCE
    whole_words: bool = False
    sensitivity: float = 1.0
    max_distance: float | None = None
    listen: bool = True
    exhaustive: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.top is not None and not 1 <= self.top <= MOST_HITS:
            raise InputError(f"top must be from 1 to {MOST_HITS:,}, not {self.top:,}")
        if not 0 < self.sensitivity < math.inf:
            raise InputError(f"sensitivity must be a positive number, not {self.sensitivity}")
        if self.max_distance is not None and not self.max_distance >= 0:
            raise InputError(f"max_distance must not be negative, but is {self.max_distance}")
        parse_distance(self.distance)
        if self.distance != DEFAULT_DISTANCE and self.method in ("liu", "edit"):
            raise InputError(f"the method {self.method} has its own distance")
