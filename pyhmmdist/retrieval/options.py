"""What a user may ask of a search, with the one table of methods. This imports nothing heavy."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pyhmmdist.divergence.names import DEFAULT_DISTANCE, parse_distance
from pyhmmdist.errors import InputError
from pyhmmdist.pronunciation.subwords import KINDS

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pyhmmdist.formats.evaluation.detections import HitLike
    from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
    from pyhmmdist.formats.text import StrPath
    from pyhmmdist.retrieval.calibration import Calibration

CONFIDENCES = ("ratio", "log-odds", "wrong-frames", "correct-rate")

_NETWORK_SETTINGS = {"weighting": ("llr", "idf", "plain"), "costs": ("soft",)}

Examples: TypeAlias = "StrPath | HitLike | Iterable[StrPath | HitLike]"

COMBINATIONS = ("average", "maximum")
DECISIONS = ("likely", "twv")
MOST_HITS = 20_000  # for one term, beside those that spell it


class Row(NamedTuple):
    home: str  # its module in methods/, and its class there
    settings: Mapping[str, tuple[str, ...]] = {}


METHODS = {
    "divergence": Row("default.Divergence"),
    "liu": Row("liu.Liu"),
    "edit": Row("liu.EditDistance"),
    "posterior": Row("liu.Posterior"),
    "direct": Row("shen.Shen", {**_NETWORK_SETTINGS, "order": ("bigram", "unigram")}),
    "viterbi": Row("shen.Shen", _NETWORK_SETTINGS),
    "discrete-hmm": Row("shen.Shen", _NETWORK_SETTINGS),
    "continuous": Row(
        "lee.Lee",
        {
            "unit": KINDS,
            "stream": ("words", "phones"),
            "costs": ("edit",),
            "confidence": CONFIDENCES,
        },
    ),
}
DEFAULT_METHOD = "divergence"
CALIBRATED_METHODS = (DEFAULT_METHOD, "liu", "edit")
GRAPH_METHODS = (*CALIBRATED_METHODS, "posterior")

_MOST_WEIGHT = 100


@dataclass(frozen=True)
class Method:
    """None leaves a choice to the method."""

    name: str
    weighting: str = "llr"
    order: str = "bigram"
    costs: str | None = None
    unit: str | None = None
    stream: str | None = None
    confidence: str | None = None
    weight: float = 0.2  # of the confidence: Lee's α

    @property
    def takes_distance(self) -> bool:
        if self.name == "continuous":
            return self.costs != "edit"
        return self.name in ("divergence", "posterior") or self.costs == "soft"


def parse_method(text: str) -> Method:
    """Read a name and the settings after it, in any order.

    >>> method = parse_method("continuous:sps:log-odds=0.1")
    >>> method.name, method.unit, method.confidence, method.weight
    ('continuous', 'sps', 'log-odds', 0.1)
    """
    name, *settings = str(text).split(":")
    if name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    offered = METHODS[name].settings
    fields = {choice: field for field, choices in offered.items() for choice in choices}
    chosen: dict[str, Any] = {}
    for setting in settings:
        choice, equals, value = setting.partition("=")
        if choice not in fields or (equals and choice not in CONFIDENCES):
            known = f"choose from {', '.join(fields)}" if fields else "it has none"
            raise InputError(f"the method {name} has no setting {setting!r}: {known}")
        if (earlier := chosen.setdefault(fields[choice], choice)) != choice:
            raise InputError(f"the method {name} takes {earlier} or {choice}, not both")
        if equals:
            chosen["weight"] = _weight(value)
    return Method(name, **chosen)


def _weight(text: str) -> float:
    try:
        weight = float(text)
    except ValueError:
        weight = math.nan
    if not 0 <= weight <= _MOST_WEIGHT:
        raise InputError(f"a confidence's weight must be from 0 to {_MOST_WEIGHT}, not {text!r}")
    return weight


@dataclass(frozen=True)
class Options:
    top: int | None = None
    method: str = DEFAULT_METHOD
    distance: str = DEFAULT_DISTANCE
    whole_words: bool = False
    sensitivity: float = 1.0
    max_distance: float | None = None
    listen: bool = True
    exhaustive: bool = False
    language: str | None = None  # by default, each document's own
    all_match: bool = False
    near: float | None = None  # seconds
    speaker: str | Sequence[str] | None = None
    include: str | Sequence[str] | None = None  # glob patterns for the names of documents
    combine: str = COMBINATIONS[0]
    transcribed: str | os.PathLike[str] | None = None
    decide: str | None = None  # by default, the rule that the calibration was made for
    calibration: "Calibration | str | os.PathLike[str] | None" = None
    examples: "Examples | None" = None
    glossary: "Mapping[str, GlossaryRow | None] | None" = None  # all the terms that are sought
    workers: int | None = None
    executor: "Executor | None" = None
    on_error: Callable[[InputError], object] | None = None

    def __post_init__(self) -> None:
        self._check_method()
        if self.combine not in COMBINATIONS:
            raise InputError(f"combine must be {' or '.join(COMBINATIONS)}, not {self.combine!r}")
        if self.decide not in (None, *DECISIONS):
            raise InputError(f"decide must be {' or '.join(DECISIONS)}, not {self.decide!r}")
        if self.top is not None and not 1 <= self.top <= MOST_HITS:
            raise InputError(f"top must be from 1 to {MOST_HITS:,}, not {self.top:,}")
        if not 0 < self.sensitivity < math.inf:
            raise InputError(f"sensitivity must be a positive number, not {self.sensitivity}")
        if self.max_distance is not None and not self.max_distance >= 0:
            raise InputError(f"max_distance must not be negative, but is {self.max_distance}")
        if self.near is not None and not 0 <= self.near < math.inf:
            raise InputError(f"near must be a number of seconds, 0 or more, not {self.near}")
        for name in "speaker", "include":
            object.__setattr__(self, name, _texts(name, getattr(self, name)))

    @classmethod
    def from_keywords(cls, function: str, /, **keywords: Any) -> "Options":
        """From what a user passed to a public function, which is named if a keyword is unknown."""
        for keyword in keywords.keys() - (cls.__dataclass_fields__.keys() - {"glossary"}):
            raise TypeError(f"{function}() got an unexpected keyword argument {keyword!r}")
        return cls(**keywords)

    @property
    def needs_all_terms(self) -> bool:
        return self.all_match or self.near is not None

    @property
    def has_conditions(self) -> bool:
        return self.needs_all_terms or bool(self.speaker or self.include)

    def _check_method(self) -> None:
        method = parse_method(self.method)
        parse_distance(self.distance)
        if self.distance != DEFAULT_DISTANCE and not method.takes_distance:
            raise InputError(f"the method {self.method} has its own distance")
        if self.whole_words and method.name not in GRAPH_METHODS:
            raise InputError(f"the method {method.name} knows nothing of whole words")
        if self.calibration is not None and method.name not in GRAPH_METHODS:
            raise InputError(f"the method {self.method} takes no calibration")
        if self.transcribed is not None and not method.confidence:
            raise InputError("transcribed audio serves only a method such as continuous:ratio")


def _texts(name: str, given: object) -> tuple[str, ...] | None:
    """One string or several, as a tuple. None stands for no condition."""
    if given is None:
        return None
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} must be a string or a list of strings, not {given!r}")
    return tuple(map(str, texts)) or None
