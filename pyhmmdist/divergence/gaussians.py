"""Closed forms between all pairs of two sets of Gaussians, diagonal or full.

Densities and KL divergences are matrix products, which NumPy hands to BLAS. Results have the
precision of the means: float32 for the tables of acoustic models, float64 otherwise.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core

Reals = NDArray[np.floating[Any]]

# Expanding (x − μ)² / σ² into a matrix product loses this factor of float64's precision at most.
_LARGEST_CANCELLATION = 1e6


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

    @property
    def log_peaks(self) -> Reals:
        """The (N,) log density of each Gaussian at its mean."""
        return -(self.log_determinants + self.n_features * math.log(2 * math.pi)) / 2

    def kl_from(self, other: "Gaussians") -> Reals:
        """The (N, N′) divergences KL(other's ‖ own)."""
        minus_entropies = other.log_peaks - self.n_features / 2
        return (minus_entropies - self._expected_log_densities(other)).astype(self.means.dtype)

    def at_sigma_points(self, other: "Gaussians", chosen: slice) -> Reals:
        """The (N, chosen × 2 D) log densities at the sigma points of some of other's Gaussians."""
        axes = math.sqrt(self.n_features) * np.eye(self.n_features)
        points = other.place(np.concatenate([axes, -axes])[None], chosen)
        return self.log_densities(points.reshape(-1, self.n_features))

    @property
    @abstractmethod
    def log_determinants(self) -> Reals: ...

    @abstractmethod
    def log_densities(self, points: Reals) -> Reals:
        """The (N, P) log densities at (P, D) points."""

    @abstractmethod
    def place(self, draws: Reals, chosen: slice) -> Reals:
        """Turn (chosen, P, D) standard normal draws into draws from the chosen Gaussians."""

    @abstractmethod
    def log_overlaps(self, other: "Gaussians") -> Reals:
        """The (N, N′) logarithms of the squared Bhattacharyya coefficients."""

    @abstractmethod
    def place_between(
        self, own: NDArray[np.intp], other: "Gaussians", theirs: NDArray[np.intp], draws: Reals
    ) -> Reals:
        """Turn standard normal draws into draws from the densities ∝ √(own × theirs)."""

    @abstractmethod
    def _expected_log_densities(self, other: "Gaussians") -> Reals:
        """The (N, N′) means of own log densities under other's Gaussians, in float64."""


class DiagonalGaussians(Gaussians):
    @cached_property
    def log_determinants(self) -> Reals:
        logs: Reals = np.log(self.covariances, dtype=np.float64).sum(axis=1)
        return logs

    def log_densities(self, points: Reals) -> Reals:
        return self._quadratic(points, None).astype(self.means.dtype, copy=False)

    def at_sigma_points(self, other: Gaussians, chosen: slice) -> Reals:
        centres = other.means[chosen]
        steps = np.sqrt(self.n_features * other.covariances[chosen])
        out = np.empty((len(self), len(centres), 2 * self.n_features), self.means.dtype)
        _core.sigma_point_densities(
            centres, steps, self.means, self._precisions, self.log_densities(centres), out
        )
        return out.reshape(len(self), -1)

    def place(self, draws: Reals, chosen: slice) -> Reals:
        return self.means[chosen, None] + np.sqrt(self.covariances[chosen, None]) * draws

    def log_overlaps(self, other: Gaussians) -> Reals:
        assert isinstance(other, DiagonalGaussians)
        width = len(other._tiles) * _core.GAUSSIANS_PER_TILE
        separations, logs = np.empty((2, len(self), width), self.means.dtype)
        _core.diagonal_overlaps(self._rows, other._tiles, separations, logs)
        np.log(logs, out=logs)
        if logs.max() == np.inf:  # The product over dimensions overflowed: add logarithms instead.
            own, theirs = np.nonzero(np.isinf(logs[:, : len(other)]))
            ratios = np.log(self.covariances[own]) - np.log(other.covariances[theirs])
            logs[own, theirs] = (np.logaddexp(ratios / 2, -ratios / 2) - math.log(2)).sum(axis=1)
        separations *= -0.5
        separations -= logs
        overlaps: Reals = separations[:, : len(other)]
        return overlaps

    def place_between(
        self, own: NDArray[np.intp], other: Gaussians, theirs: NDArray[np.intp], draws: Reals
    ) -> Reals:
        first, second = self.covariances[own], other.covariances[theirs]
        pull = first / (first + second)
        centres = self.means[own] + pull * (other.means[theirs] - self.means[own])
        points: Reals = centres + np.sqrt(2 * pull * second) * draws
        return points

    def _expected_log_densities(self, other: Gaussians) -> Reals:
        return self._quadratic(other.means, other.covariances)

    def _quadratic(self, points: Reals, variances: Reals | None) -> Reals:
        """The mean log densities under Gaussians at `points`, as one product in float64."""
        origin, coefficients, sharp = self._expansion
        size = self.n_features
        powers = np.empty((2 * size + 1, len(points)))
        np.subtract(points.T, origin[:, None], out=powers[:size])
        np.square(powers[:size], out=powers[size:-1])
        if variances is not None:
            powers[size:-1] += variances.T
        powers[-1] = 1
        result: Reals = coefficients @ powers
        for row in sharp:
            squares = np.square(points - self.means[row], dtype=np.float64)
            if variances is not None:
                squares += variances
            result[row] = self.log_peaks[row] - squares @ self._precisions[row] / 2
        return result

    @cached_property
    def _expansion(self) -> tuple[Reals, Reals, NDArray[np.intp]]:
        """An origin, the coefficients of x, x² and 1, and the Gaussians too sharp for them."""
        origin = self.means.mean(axis=0, dtype=np.float64)
        offsets, precisions = self.means - origin, 1 / self.covariances.astype(np.float64)
        squares = (offsets**2 * precisions).sum(axis=1)
        coefficients = np.column_stack(
            [offsets * precisions, -precisions / 2, self.log_peaks - squares / 2]
        )
        spare_precision = np.finfo(self.means.dtype).eps / np.finfo(np.float64).eps
        sharp = np.flatnonzero(squares > _LARGEST_CANCELLATION * spare_precision)
        return origin, coefficients, sharp

    @cached_property
    def _precisions(self) -> Reals:
        return 1 / self.covariances

    @cached_property
    def _rows(self) -> Reals:
        return np.stack([self.means, self.covariances, np.sqrt(self._precisions / 2)], axis=2)

    @cached_property
    def _tiles(self) -> Reals:
        lanes = _core.GAUSSIANS_PER_TILE
        padded = np.resize(self._rows, (math.ceil(len(self) / lanes), lanes, self.n_features, 3))
        return np.ascontiguousarray(padded.transpose(0, 2, 3, 1))


class FullGaussians(Gaussians):
    @cached_property
    def log_determinants(self) -> Reals:
        logs: Reals = 2 * np.log(np.diagonal(self._factors, axis1=1, axis2=2)).sum(axis=1)
        return logs

    def log_densities(self, points: Reals) -> Reals:
        squares = np.empty((len(self), len(points)))
        for row, (mean, whitener) in enumerate(zip(self.means, self._whiteners, strict=True)):
            whitened = (points - mean) @ whitener.T
            np.einsum("pd,pd->p", whitened, whitened, out=squares[row])
        return self.log_peaks[:, None] - squares / 2

    def place(self, draws: Reals, chosen: slice) -> Reals:
        return self.means[chosen, None] + draws @ self._axes[chosen]

    def log_overlaps(self, other: Gaussians) -> Reals:
        rows = [
            _core.full_overlaps(mean[None], covariance[None], other.means, other.covariances)
            for mean, covariance in zip(self.means, self.covariances, strict=True)
        ]
        return (self.log_determinants[:, None] + other.log_determinants) / 2 - np.concatenate(rows)

    def place_between(
        self, own: NDArray[np.intp], other: Gaussians, theirs: NDArray[np.intp], draws: Reals
    ) -> Reals:
        assert isinstance(other, FullGaussians)
        draws = np.broadcast_to(draws, (*own.shape, self.n_features))
        points = np.empty(draws.shape)
        pairs = own * len(other) + theirs
        for pair in np.unique(pairs):
            (a, b), drawn = divmod(pair, len(other)), pairs == pair
            precision = self._precisions[a] + other._precisions[b]
            shift = np.linalg.solve(
                precision, other._precisions[b] @ (other.means[b] - self.means[a])
            )
            colouring = np.linalg.inv(np.linalg.cholesky(precision / 2))
            points[drawn] = self.means[a] + shift + draws[drawn] @ colouring
        return points

    def _expected_log_densities(self, other: Gaussians) -> Reals:
        traces = (
            self._precisions.reshape(len(self), -1) @ other.covariances.reshape(len(other), -1).T
        )
        return self.log_densities(other.means) - traces / 2

    @cached_property
    def _factors(self) -> Reals:
        return np.linalg.cholesky(self.covariances)

    @cached_property
    def _whiteners(self) -> Reals:
        return np.linalg.inv(self._factors)

    @cached_property
    def _precisions(self) -> Reals:
        return self._whiteners.transpose(0, 2, 1) @ self._whiteners

    @cached_property
    def _axes(self) -> Reals:
        """Each Gaussian's principal axes as rows, one standard deviation long."""
        directions, lengths, _ = np.linalg.svd(self._factors)
        axes: Reals = (directions * lengths[:, None]).transpose(0, 2, 1)
        return axes
