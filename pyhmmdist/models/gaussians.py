"""Closed forms between all pairs of two sets of Gaussians, diagonal or full.

Densities and KL divergences are matrix products, which NumPy hands to BLAS. The tables of
acoustic models are computed in float32 where that is accurate enough, and the rest in float64.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Reals
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.threads import stop_if_cancelled

# Expanding (x − μ)² / σ² into a matrix product loses precision in proportion to μ² / σ².
_LARGEST_FOR_FLOAT32 = 500
_LARGEST_FOR_FLOAT64 = 1e6
_OPERATIONS_AT_ONCE = 100_000_000


class Gaussians(ABC):
    """N Gaussians in D dimensions. Methods that take `other` need one of the same class."""

    def __init__(self, means: Reals, covariances: Reals) -> None:
        self.means = means
        self.covariances = covariances

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, chosen: slice) -> "Gaussians":
        return type(self)(self.means[chosen], self.covariances[chosen])

    @property
    def n_features(self) -> int:
        return int(self.means.shape[1])

    @lazy
    def log_peaks(self) -> Reals:
        """The (N,) log density of each Gaussian at its mean."""
        return -(self.log_determinants + self.n_features * math.log(2 * math.pi)) / 2

    def kl_from(self, other: "Gaussians") -> Reals:
        """The (N, N′) divergences KL(other's Gaussian ‖ this one's)."""
        minus_entropies = other.log_peaks - self.n_features / 2
        return minus_entropies - self.expected_log_densities(other)

    def at_sigma_points(self, other: "Gaussians") -> Callable[[slice], Reals]:
        """Map some of other's Gaussians to the (N, chosen × 2 D) log densities at their points."""
        axes = math.sqrt(self.n_features) * np.eye(self.n_features)
        return self.at_draws(other, np.concatenate([axes, -axes])[None])

    def at_draws(self, other: "Gaussians", draws: Reals) -> Callable[[slice], Reals]:
        """The same for (K, P, D) standard draws, of which other's Gaussian n takes row n mod K."""

        def densities(chosen: slice) -> Reals:
            points = other.place(draws[np.arange(len(other))[chosen] % len(draws)], chosen)
            return self.log_densities(points.reshape(-1, self.n_features))

        return densities

    @property
    @abstractmethod
    def log_determinants(self) -> Reals: ...

    @abstractmethod
    def log_densities(self, points: Reals) -> Reals:
        """The (N, P) log densities at (P, D) points.

        With (G, P, D) points, each of G equal groups of the Gaussians has points of its own.
        """

    @abstractmethod
    def place(self, draws: Reals, chosen: slice) -> Reals:
        """Turn (chosen, P, D) standard normal draws into draws from the chosen Gaussians."""

    @abstractmethod
    def log_overlaps(self, other: "Gaussians") -> Reals:
        """The (N, N′) logarithms of the squared Bhattacharyya coefficients."""

    @abstractmethod
    def place_between(
        self, rows: NDArray[np.intp], other: "Gaussians", columns: NDArray[np.intp], draws: Reals
    ) -> Reals:
        """Turn standard draws into draws from the densities ∝ √(self[rows] other[columns])."""

    @abstractmethod
    def expected_log_densities(self, other: "Gaussians") -> Reals:
        """The (N, N′) means of these log densities under other's Gaussians."""


class DiagonalGaussians(Gaussians):
    @lazy
    def log_determinants(self) -> Reals:
        logs: Reals = np.log(self.covariances, dtype=np.float64).sum(axis=1)
        return logs

    def log_densities(self, points: Reals) -> Reals:
        return self._quadratic(points, 0.0).astype(self.means.dtype, copy=False)

    def at_sigma_points(self, other: Gaussians) -> Callable[[slice], Reals]:
        at_centres = self.log_densities(other.means)
        steps = np.sqrt(self.n_features * other.covariances)

        def densities(chosen: slice) -> Reals:
            centres, base = other.means[chosen], np.ascontiguousarray(at_centres[:, chosen])
            out = np.empty((*base.shape, 2 * self.n_features), base.dtype)
            _core.sigma_point_densities(
                centres, steps[chosen], self.means, self._precisions, base, out
            )
            return out.reshape(len(self), -1)

        return densities

    def unscented_means(self, weights: Reals, other: Gaussians) -> Reals:
        """The (C × M, N′) mean log densities of mixtures at the sigma points of other's Gaussians.

        `weights` is (C, M, K): M mixtures of each K of these Gaussians. In float64, M must be 1.
        """
        assert isinstance(other, DiagonalGaussians)
        count, mixtures, size = weights.shape
        log_peaks = self.log_peaks.reshape(count, size) / math.log(2)
        arrays = other._sigma_tiles, self._in_base_two.reshape(count, size, -1, 2)
        if mixtures == 1:
            log_peaks = (log_peaks + np.log2(weights[:, 0])).astype(weights.dtype)
            padded = _core.tiled_unscented(*arrays, log_peaks, stop_if_cancelled)
        else:
            log_peaks = log_peaks.astype(weights.dtype)
            padded = _core.tied_unscented(*arrays, log_peaks, weights, stop_if_cancelled)
        return padded[:, : len(other)]

    def place(self, draws: Reals, chosen: slice) -> Reals:
        return self.means[chosen, None] + np.sqrt(self.covariances[chosen, None]) * draws

    def log_overlaps(self, other: Gaussians) -> Reals:
        assert isinstance(other, DiagonalGaussians)
        width = len(other._tiles) * _core.GAUSSIANS_PER_TILE
        padded = np.empty((len(self), width), self.means.dtype)
        _core.diagonal_overlaps(self._rows, other._tiles, padded)
        overlaps = np.ascontiguousarray(padded[:, : len(other)])
        if np.isnan(overlaps.max()):  # A product over dimensions overflowed: add logarithms.
            a, b = np.nonzero(np.isnan(overlaps))
            totals = self.covariances[a] + other.covariances[b]
            terms = (self.means[a] - other.means[b]) ** 2 / totals / 2 + np.log(totals / 2)
            scales = (self.log_determinants[a] + other.log_determinants[b]) / 2
            overlaps[a, b] = scales - terms.sum(axis=1)
        return overlaps

    def place_between(
        self, rows: NDArray[np.intp], other: Gaussians, columns: NDArray[np.intp], draws: Reals
    ) -> Reals:
        first, second = self.covariances[rows], other.covariances[columns]
        pull = first / (first + second)
        centres = self.means[rows] + pull * (other.means[columns] - self.means[rows])
        points: Reals = centres + np.sqrt(2 * pull * second) * draws
        return points

    def expected_log_densities(self, other: Gaussians) -> Reals:
        return self._quadratic(other.means, other.covariances)

    def _quadratic(self, points: Reals, variances: Reals | float) -> Reals:
        """The mean log densities under Gaussians at `points`, as one matrix product."""
        origin, coefficients, sharp = self._expansion
        size = self.n_features
        groups = points.reshape(-1, *points.shape[-2:])
        powers = np.ones((*groups.shape[:2], 2 * size + 1), coefficients.dtype)
        powers[..., :size] = offsets = groups - origin
        powers[..., size:-1] = offsets * offsets + variances
        products = coefficients.reshape(len(groups), -1, 2 * size + 1) @ powers.transpose(0, 2, 1)
        result: Reals = products.reshape(len(self), -1)
        for row in sharp:
            squares = (groups[row * len(groups) // len(self)] - self.means[row]) ** 2 + variances
            result[row] = self.log_peaks[row] - squares @ self._precisions[row] / 2
        return result

    @lazy
    def _expansion(self) -> tuple[Reals, Reals, NDArray[np.intp]]:
        """An origin, the coefficients of x, x² and 1, and the Gaussians too sharp for them."""
        origin = self.means.mean(axis=0)
        offsets = self.means - origin.astype(np.float64)
        precisions = 1 / self.covariances.astype(np.float64)
        squares = (offsets**2 * precisions).sum(axis=1)
        coefficients = np.column_stack(
            [offsets * precisions, -precisions / 2, self.log_peaks - squares / 2]
        )
        dtype = self.means.dtype if squares.max() < _LARGEST_FOR_FLOAT32 else np.float64
        sharp = np.flatnonzero(squares > _LARGEST_FOR_FLOAT64)
        return origin.astype(dtype), coefficients.astype(dtype), sharp

    @lazy
    def _precisions(self) -> Reals:
        return 1 / self.covariances

    @lazy
    def _rows(self) -> Reals:
        return np.stack([self.means, self.covariances, np.sqrt(self._precisions / 2)], axis=2)

    @lazy
    def _tiles(self) -> Reals:
        return _tiled(self._rows)

    @lazy
    def _sigma_tiles(self) -> Reals:
        squared_steps = self.n_features * self.covariances
        return _tiled(np.stack([self.means, np.sqrt(squared_steps), squared_steps / 2], axis=2))

    @lazy
    def _in_base_two(self) -> Reals:
        return np.stack([self.means, self._precisions / math.log(2)], axis=2)


class FullGaussians(Gaussians):
    @lazy
    def log_determinants(self) -> Reals:
        logs: Reals = 2 * np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        return logs

    def log_densities(self, points: Reals) -> Reals:
        groups = points.reshape(-1, *points.shape[-2:])
        squares = np.empty((len(self), groups.shape[1]))
        for row, (mean, whitener) in enumerate(zip(self.means, self.whiteners, strict=True)):
            stop_if_cancelled()
            whitened = (groups[row * len(groups) // len(self)] - mean) @ whitener.T
            np.einsum("pd,pd->p", whitened, whitened, out=squares[row])
        return self.log_peaks[:, None] - squares / 2

    def place(self, draws: Reals, chosen: slice) -> Reals:
        return self.means[chosen, None] + draws @ self.axes[chosen]

    def log_overlaps(self, other: Gaussians) -> Reals:
        terms = _core.full_overlaps(
            self.means, self.covariances, other.means, other.covariances, stop_if_cancelled
        )
        return (self.log_determinants[:, None] + other.log_determinants) / 2 - terms

    def place_between(
        self, rows: NDArray[np.intp], other: Gaussians, columns: NDArray[np.intp], draws: Reals
    ) -> Reals:
        assert isinstance(other, FullGaussians)
        draws = np.broadcast_to(draws, (*rows.shape, self.n_features))
        points = np.empty(draws.shape)
        pairs = rows * len(other) + columns
        for pair in np.unique(pairs):
            stop_if_cancelled()
            (a, b), drawn = divmod(pair, len(other)), pairs == pair
            precision = self._precisions[a] + other._precisions[b]
            difference = other.means[b] - self.means[a]
            shift = np.linalg.solve(precision, other._precisions[b] @ difference)
            colouring = np.linalg.inv(np.linalg.cholesky(precision / 2))
            points[drawn] = self.means[a] + shift + draws[drawn] @ colouring
        return points

    def expected_log_densities(self, other: Gaussians) -> Reals:
        precisions = self._precisions.reshape(len(self), -1)
        traces = precisions @ other.covariances.reshape(len(other), -1).T
        return self.log_densities(other.means) - traces / 2

    @lazy
    def factors(self) -> Reals:
        return _in_batches(np.linalg.cholesky, self.covariances)

    @lazy
    def whiteners(self) -> Reals:
        return _in_batches(np.linalg.inv, self.factors)

    @lazy
    def _precisions(self) -> Reals:
        return _in_batches(lambda batch: batch.transpose(0, 2, 1) @ batch, self.whiteners)

    @lazy
    def axes(self) -> Reals:
        return _in_batches(_principal_axes, self.factors)


def log_average(weights: Reals, logs: Reals) -> Reals:
    """Compute log(weights @ exp(logs)) for positive (C, M, K) weights and (C, K, P) logs."""
    logs = np.ascontiguousarray(logs, weights.dtype)
    peaks = np.empty((len(logs), logs.shape[2]), logs.dtype)
    _core.exp_below_peaks(logs, peaks)
    averages: Reals = weights @ logs
    _core.log_above_peaks(averages, peaks)
    return averages


def _tiled(parameters: Reals) -> Reals:
    """Lay out (N, D, 3) parameters for the kernels, which put a Gaussian in each vector lane."""
    count = math.ceil(len(parameters) / _core.GAUSSIANS_PER_TILE)
    padded = np.resize(parameters, (count, _core.GAUSSIANS_PER_TILE, *parameters.shape[1:]))
    return np.ascontiguousarray(padded.transpose(0, 2, 3, 1))


def _principal_axes(factors: Reals) -> Reals:
    """Each Gaussian's principal axes as rows, one standard deviation long."""
    directions, lengths, _ = np.linalg.svd(factors)
    axes: Reals = (directions * lengths[:, None]).transpose(0, 2, 1)
    return axes


def _in_batches(function: Callable[[Reals], Reals], matrices: Reals) -> Reals:
    """Map a stack of square matrices a few at a time, since LAPACK cannot be interrupted."""
    step = max(1, _OPERATIONS_AT_ONCE // matrices.shape[1] ** 3)
    results = np.empty_like(matrices)
    for first in range(0, len(matrices), step):
        stop_if_cancelled()
        results[first : first + step] = function(matrices[first : first + step])
    return results
