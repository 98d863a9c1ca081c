"""A number that was found by sampling."""

import math

from pyhmmdist._runtime.arrays import Floats

FEWEST_REPLICATES = 32


class Estimate(float):
    """A float that also has a `standard_error`."""

    __slots__ = ("standard_error",)
    standard_error: float

    def __new__(cls, value: float, standard_error: float) -> "Estimate":
        estimate = super().__new__(cls, value)
        estimate.standard_error = float(standard_error)
        return estimate

    def __reduce__(self) -> tuple[type["Estimate"], tuple[float, float]]:
        return Estimate, (float(self), self.standard_error)

    @classmethod
    def of(cls, replicates: Floats) -> "Estimate":
        """Average independent estimates of a quantity that cannot be negative."""
        mean = float(replicates.mean())
        if math.isinf(mean):  # One impossible observation proves it.
            return cls(mean, 0)
        return cls(max(mean, 0), replicates.std(ddof=1) / math.sqrt(len(replicates)))
