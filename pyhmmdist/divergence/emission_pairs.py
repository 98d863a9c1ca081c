"""The KL and Jensen-Shannon divergences between two emissions of any kind, to a set precision."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import cast

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.cache import digest
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.divergence import discrete, estimate, mixture_kl
from pyhmmdist.divergence.blocks import Block, Mixtures, pack_emissions, pack_one
from pyhmmdist.divergence.discrete import parameters
from pyhmmdist.divergence.estimate import (
    Estimate,
    Integrand,
    Tolerance,
    jensen_shannon_integrand,
    kl_integrand,
)
from pyhmmdist.divergence.mixture_kl import small_unscented_kl
from pyhmmdist.errors import InputError
from pyhmmdist.models.emissions import (
    Categorical,
    Continuous,
    Discrete,
    Emission,
    Observations,
    Poisson,
    observe,
)
from pyhmmdist.models.gmm import GMM

_DRAWS_AT_ONCE = 4096
_MOST_DRAWS = 1 << 20
TOLERANCE = Tolerance(0.003, 1e-4)

_VALUES_AT_ONCE = 1 << 16
_EDGES = np.array([-9, -6, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 6, 9])  # standard deviations
_NODES = 12
_REPLICATES = 8
_FIRST_POINTS = 256  # in each replicate, shared among a mixture's Gaussians by weight
_FEWEST_POINTS = 8
_MOST_POINTS = 1 << 18  # in each replicate, for all Gaussians together
_SOBOL_BITS = 30


class Densities:
    """Log densities under some emissions. Those of counts lack the factorials that all share."""

    def __init__(self, emissions: Sequence[Emission]) -> None:
        self._first = emissions[0]
        self._packed: Mixtures | Floats
        if isinstance(self._first, Discrete):
            self._packed = parameters(emissions)
        else:
            mixtures = cast("Sequence[Continuous]", emissions)
            full = not all(gmm.is_diagonal for mixture in mixtures for gmm in mixture.streams)
            self._packed = pack_emissions(mixtures, full=full)

    def __call__(self, observed: Observations) -> Floats:
        """A row for each frame, and a column for each emission."""
        if not isinstance(self._packed, Mixtures):
            return self._discrete(self._packed, observed[0])
        logs = np.zeros((self._packed.size, len(observed[0])))
        for blocks, points in zip(self._packed.streams, observed, strict=True):
            for block in blocks:
                stop_if_cancelled()
                logs[block.places] += block.log_mix(block.gaussians.log_densities(points))
        return logs.T

    def _discrete(self, table: Floats, values: Floats) -> Floats:
        logs: Floats
        if isinstance(self._first, Categorical):
            with np.errstate(divide="ignore"):
                logs = np.log(table.T[values.astype(np.intp)])
            return logs
        logs = values @ np.log(np.where(table > 0, table, 1)).T
        logs[values @ (table == 0).T > 0] = -np.inf
        if isinstance(self._first, Poisson):
            logs -= table.sum(axis=1)
        return logs


def emission_digest(emission: Emission) -> str:
    """A name that two emissions share if their parameters are identical."""
    if isinstance(emission, Discrete):
        return digest(discrete.parameters([emission]))
    streams = [(gmm.weights, gmm.means, gmm.covariances) for gmm in emission.streams]
    return digest(*chain.from_iterable(streams))


def accurate_kl(f: Emission, g: Emission, seed: int) -> Estimate:
    if not (isinstance(f, Continuous) and isinstance(g, Continuous)):
        return Estimate(max(discrete.kl_matrix([f], [g]).item(), 0), 0)
    parts = [_stream_kl(*pair, seed) for pair in zip(f.streams, g.streams, strict=True)]
    return Estimate(sum(parts), math.hypot(*(part.standard_error for part in parts)))


def _stream_kl(f: GMM, g: GMM, seed: int) -> Estimate:
    if f.n_components > 1 or g.n_components > 1:
        same = emission_digest(f) == emission_digest(g)
        return Estimate(0, 0) if same else integrate(kl_integrand, f, g, seed)
    # Between single Gaussians, both of these are the closed form.
    if (value := small_unscented_kl(f, g)) is None:
        full = not (f.is_diagonal and g.is_diagonal)
        first, second = (pack_one(gmm, full=full) for gmm in (f, g))
        difference = mixture_kl.variational(first, first) - mixture_kl.variational(first, second)
        value = difference.item()
        if math.isnan(value):
            raise InputError(estimate.OVERFLOW)
    return Estimate(max(value, 0), 0)


def jensen_shannon(f: Emission, g: Emission, seed: int) -> Estimate:
    if emission_digest(f) == emission_digest(g):
        return Estimate(0, 0)
    f, g = sorted((f, g), key=emission_digest)  # The same points serve either order.
    if isinstance(f, GMM) and isinstance(g, GMM):
        return integrate(jensen_shannon_integrand, f, g, seed)
    if isinstance(f, Categorical):
        with np.errstate(divide="ignore"):
            logs = np.log(discrete.parameters([f, g]))
        return Estimate(estimate.summed(jensen_shannon_integrand, *logs), 0)

    # Unlike KL, it has no closed form for counts and does not add over streams.
    random, densities = np.random.default_rng(seed), Densities([f, g])

    def replicates(count: int) -> Floats:
        values = []
        for first in range(0, count, _DRAWS_AT_ONCE):
            sources = np.tile([0, 1], min(_DRAWS_AT_ONCE, count - first))
            logs = densities(observe([f, g], sources, random))
            values.append(jensen_shannon_integrand(logs[:, 0] - logs[:, 1]))
        sums: Floats = np.concatenate(values).reshape(-1, 2).sum(axis=1)
        return sums

    return TOLERANCE.average(replicates, _DRAWS_AT_ONCE, _MOST_DRAWS)


BY_NAME = {"kl-auto": accurate_kl, "jensen-shannon": jensen_shannon}


def integrate(integrand: Integrand, f: GMM, g: GMM, seed: int) -> Estimate:
    """∫ (f + g) integrand(log f − log g), by quadrature on a line and else at Sobol points.

    Each Gaussian gets eight random shifts of the Sobol sequence, and the points double where the
    shifts disagree most, until the result is within the `TOLERANCE`.
    """
    pair = _MixturePair(f, g, integrand)
    if f.n_features == 1 and (value := _quadrature(pair)) is not None:
        return Estimate(value, 0)
    return _quasi_monte_carlo(pair, np.random.default_rng(seed))


class _MixturePair:
    """Two mixtures, and the function of their log ratio that is to be integrated."""

    def __init__(self, f: GMM, g: GMM, integrand: Integrand) -> None:
        self.blocks = [pack_one(gmm, full=not gmm.is_diagonal) for gmm in (f, g)]
        self._integrand = integrand
        widest = max(f.n_components, g.n_components, f.n_features)
        self.points_at_once = max(_VALUES_AT_ONCE // widest, 256)

    def at(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The integrand, log f and log g."""
        stop_if_cancelled()
        f, g = (
            np.asarray(block.log_mix(block.gaussians.log_densities(points))[0], np.float64)
            for block in self.blocks
        )
        return self._integrand(f - g), f, g


def _quadrature(pair: _MixturePair) -> float | None:
    """Gauss-Legendre rules on pieces that are short wherever any Gaussian is narrow."""
    cuts = [
        block.gaussians.means + np.sqrt(block.gaussians.covariances).reshape(-1, 1) * _EDGES
        for block in pair.blocks
    ]
    edges, (nodes, weights) = np.unique(np.concatenate(cuts)), _legendre_rule()
    halves = np.diff(edges)[:, None] / 2
    points, widths = (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
    total = mass = 0.0
    for first in range(0, len(points), pair.points_at_once):
        chosen = slice(first, first + pair.points_at_once)
        values, f, g = pair.at(points[chosen, None])
        masses = (np.exp(f) + np.exp(g)) * widths[chosen]
        total, mass = total + masses @ values, mass + masses.sum()
    # A Gaussian may be too narrow for the floating-point numbers near its mean.
    return float(total) if abs(mass - 2) < 1e-6 else None


@cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(_NODES)


class _Stratum:
    """One Gaussian's part of the integral, from several random shifts of the Sobol sequence."""

    def __init__(
        self, pair: _MixturePair, block: Block, number: int, random: np.random.Generator
    ) -> None:
        self._pair, self._gaussians, self._chosen = pair, block.gaussians, slice(number, number + 1)
        self._weight = float(block.weights[0, 0, number])
        shape = _REPLICATES, 1, block.gaussians.n_features
        self._shifts = random.integers(1 << _SOBOL_BITS, size=shape, dtype=np.int32)
        self._sums = np.zeros(_REPLICATES)
        self.count = 0
        self.extend(1 << math.ceil(math.log2(max(self._weight * _FIRST_POINTS, _FEWEST_POINTS))))

    def extend(self, count: int) -> None:
        """Go on to `count` points, a power of two, at which the sequence is evenly spread."""
        from scipy.special import ndtri

        size = self._gaussians.n_features
        points, step = _sobol_points(size, count), self._pair.points_at_once // _REPLICATES
        for first in range(self.count, count, step):
            shifted = points[first : first + step] ^ self._shifts
            draws = ndtri((shifted + 0.5) / (1 << _SOBOL_BITS))
            placed = self._gaussians.place(draws.reshape(1, -1, size), self._chosen)
            self._sums += self._pair.at(placed[0])[0].reshape(_REPLICATES, -1).sum(axis=1)
        self.count, self.part = count, Estimate.of(self._sums * (self._weight / count))


def _quasi_monte_carlo(pair: _MixturePair, random: np.random.Generator) -> Estimate:
    strata = [
        _Stratum(pair, block, number, random)
        for block in pair.blocks
        for number in range(block.n_components)
    ]
    while True:
        errors = np.array([stratum.part.standard_error for stratum in strata])
        counts = np.array([stratum.count for stratum in strata])
        estimate = Estimate(sum(stratum.part for stratum in strata), math.hypot(*errors))
        if TOLERANCE.excess(estimate) <= 1 or counts.sum() >= _MOST_POINTS:
            return TOLERANCE.checked(estimate)
        # Points go where each takes the most off the variance.
        gains = errors / np.sqrt(counts)
        for number in np.flatnonzero(gains >= gains.max() / 2):
            strata[number].extend(2 * strata[number].count)


@lru_cache(maxsize=16)
def _sobol_points(size: int, count: int) -> NDArray[np.int32]:
    """The first points in `size` dimensions, as integers."""
    from scipy.stats.qmc import Sobol

    points = Sobol(min(size, Sobol.MAXDIM), scramble=False).random(count) * (1 << _SOBOL_BITS)
    # Any further dimensions repeat the first ones, under shifts of their own.
    repeated: NDArray[np.int32] = points.astype(np.int32)[:, np.arange(size) % Sobol.MAXDIM]
    return repeated
