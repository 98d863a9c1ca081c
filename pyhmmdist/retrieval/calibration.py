"""Weights that turn evidence into probabilities, and their file."""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.cache import replacing
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import StrPath, versioned_json
from pyhmmdist.retrieval.table import Features

FORMAT = "pyhmmdist calibration"
VERSION = 2
BUILT_IN = Path(__file__).parents[1] / "data" / "calibration.json"
TRANSCRIPTS = "transcripts"  # names the weights for best words that have no further evidence

Weights = dict[str, float]  # by feature
Stages = dict[str, Weights]


@dataclass(frozen=True)
class Calibration:
    """Logistic regressions for one model and distance, by the streams or method that they serve."""

    model: str  # its identity
    distance: str
    weights: dict[str, Stages]
    version: int = VERSION  # In the first, transcripts are scored as lattices are, for TWV.

    @classmethod
    def load(cls, path: StrPath) -> "Calibration":
        """Read a file that `save` or `pyhmmdist calibrate` wrote, in this release or an older."""
        with versioned_json(
            path, FORMAT, VERSION, "a calibration from `pyhmmdist calibrate`"
        ) as stored:
            weights = {
                kind: {stage: _finite(features) for stage, features in stages.items()}
                for kind, stages in stored["weights"].items()
            }
            return cls(
                str(stored["model"]), str(stored["distance"]), weights, int(stored["version"])
            )

    def save(self, path: StrPath) -> None:
        """Write it as JSON, for `load` or for a search's `calibration`."""
        stored = {"format": FORMAT, "version": self.version, **vars(self)}
        try:
            with replacing(Path(path)) as file:
                file.write(json.dumps(stored, indent=1).encode() + b"\n")
        except OSError as error:
            raise FileError(path, f"cannot be written ({error.strerror})") from None


@cache
def built_in_calibration() -> Calibration:
    return Calibration.load(BUILT_IN)


def chosen_calibration(given: Calibration | StrPath | None) -> Calibration:
    if isinstance(given, Calibration):
        return given
    return built_in_calibration() if given is None else Calibration.load(given)


def weighed(weights: Weights, features: Features) -> Floats:
    """The weighted sum of some features. One that has no weight counts for nothing."""
    # Not by `np.dot`, after which BLAS's threads would spin on the cores that we need.
    terms = [weights.get(name, 0.0) * values for name, values in features.items()]
    total: Floats = np.add.reduce(terms, dtype=np.float64)
    return total


def _finite(weights: dict[str, Any]) -> Weights:
    for feature, weight in weights.items():
        if not math.isfinite(weight):
            raise ValueError(f"the weight of {feature!r} is {weight}")
    return {feature: float(weight) for feature, weight in weights.items()}
