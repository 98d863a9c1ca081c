"""Gaussian mixtures."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhmmdist._runtime.arrays import Floats, finite_array, probabilities
from pyhmmdist.errors import InputError


class GMM:
    """A mixture of K Gaussians in D dimensions.

    `weights` is (K,), `means` is (K, D), and `covariances` is (K, D) for diagonal matrices or
    (K, D, D) for full ones. The arrays are copied, and read back in the shape given.
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        self.weights = probabilities(weights, "weights")
        self.means = finite_array(means, "means")
        self.covariances = finite_array(covariances, "variances")
        _check_shapes(self.weights, self.means, self.covariances)
        _check_positive(self.covariances)

    @property
    def n_components(self) -> int:
        return len(self.weights)

    @property
    def n_features(self) -> int:
        return int(self.means.shape[1])

    @property
    def is_diagonal(self) -> bool:
        return self.covariances.ndim == 2

    @property
    def streams(self) -> tuple["GMM", ...]:
        """A plain mixture is its own only stream."""
        return (self,)

    def __repr__(self) -> str:
        kind = "diagonal" if self.is_diagonal else "full"
        return f"<GMM: {self.n_components} {kind} Gaussians in {self.n_features} dimensions>"


class StreamGMM:
    """A product of independent mixtures, one for each stream of the feature vector."""

    def __init__(self, streams: Sequence[GMM]) -> None:
        if not streams or not all(isinstance(stream, GMM) for stream in streams):
            raise InputError("streams must be one or more GMMs")
        self.streams = tuple(streams)

    @property
    def n_features(self) -> int:
        return sum(stream.n_features for stream in self.streams)

    def __repr__(self) -> str:
        return f"<StreamGMM: {len(self.streams)} streams, {self.n_features} dimensions>"


def _check_shapes(weights: Floats, means: Floats, covariances: Floats) -> None:
    if weights.ndim != 1:
        raise InputError(f"weights must have shape (K,), not {weights.shape}")
    if means.ndim != 2 or len(means) != len(weights) or means.shape[1] == 0:
        raise InputError(f"means must have shape ({len(weights)}, D), not {means.shape}")
    full = (*means.shape, means.shape[1])
    if covariances.shape not in (means.shape, full):
        raise InputError(
            f"covariances must have shape {means.shape} or {full} to match the means' "
            f"dimensions, not {covariances.shape}"
        )


def _check_positive(covariances: Floats) -> None:
    if covariances.ndim == 2:
        if (covariances <= 0).any():
            raise InputError(f"variances must be positive, but one is {covariances.min():.6g}")
        return
    for component, matrix in enumerate(covariances):
        if np.abs(matrix - matrix.T).max() > 1e-5 * np.abs(matrix).max():
            raise InputError(f"covariance matrix {component} is not symmetric")
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise InputError(f"covariance matrix {component} is not positive definite") from None
