"""The output distributions of an acoustic model, packed by codebook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist._runtime.cache import digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import InputError
from pyhmmdist.models.gmm import GMM, StreamGMM
from pyhmmdist.models.units import check_size

# Padding may multiply a large model's size by this much, within an absolute limit.
_MAX_PADDING = 64
_SMALL_CELLS = 1 << 22
_MAX_CELLS = 1 << 28
_MOST_GAUSSIANS = 32  # of a pool from several codebooks, unless one of those is larger


@dataclass(frozen=True, eq=False)
class Stream:
    """One feature stream of S states that draw on C codebooks of K diagonal Gaussians.

    A continuous model has a codebook per state, a phonetically tied one has one per phone, and a
    semi-continuous one has a single codebook. Small mixtures are padded with zero weights.
    """

    means: Floats32  # (C, K, D)
    variances: Floats32  # (C, K, D)
    codebooks: Indices  # (S,) the codebook of each state
    weights: Floats32  # (S, K), rows sum to 1

    def __post_init__(self) -> None:
        if self.means.ndim != 3 or self.means.size == 0 or self.variances.shape != self.means.shape:
            raise InputError(
                f"means {self.means.shape} and variances {self.variances.shape} do not match"
            )
        if self.weights.shape != (len(self.codebooks), self.means.shape[1]):
            raise InputError(
                f"mixture weights {self.weights.shape} do not match {len(self.codebooks)} states "
                f"of {self.means.shape[1]} Gaussians"
            )
        if ((self.codebooks < 0) | (self.codebooks >= len(self.means))).any():
            raise InputError("a state refers to a codebook that does not exist")
        for name in ("means", "variances", "weights"):
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} contain NaN or infinity")
        if (self.variances <= 0).any():
            raise InputError(f"variances must be positive, but one is {self.variances.min():.6g}")
        if (self.weights < 0).any() or not np.allclose(self.weights.sum(axis=1), 1, atol=1e-3):
            raise InputError("each state's mixture weights must be non-negative and sum to 1")

    @classmethod
    def padded(
        cls,
        means: Sequence[Sequence[Floats32] | Floats32],
        variances: Sequence[Sequence[Floats32] | Floats32],
        codebooks: Sequence[int],
        weights: Sequence[Floats32],
    ) -> "Stream":
        """Pack codebooks that differ in size, and make each state's weights sum to 1."""
        size, width = max(map(len, means)), len(means[0][0])
        shape = len(means), size, width
        for cells, real in (
            (shape, width * sum(map(len, means))),
            ((len(weights), size), sum(map(len, weights))),
        ):
            limit = min(max(_MAX_PADDING * real, _SMALL_CELLS), _MAX_CELLS)
            check_size("the mixtures, padded to the largest,", cells, limit)
        all_means, all_variances = np.zeros(shape, np.float32), np.ones(shape, np.float32)
        for book, (mean, variance) in enumerate(zip(means, variances, strict=True)):
            all_means[book, : len(mean)], all_variances[book, : len(mean)] = mean, variance
        all_weights = np.zeros((len(weights), size), np.float32)
        for row, given in zip(all_weights, weights, strict=True):
            row[: len(given)] = given / given.sum()
        return cls(all_means, all_variances, np.array(codebooks, np.int32), all_weights)

    def mixture(self, state: int) -> GMM:
        used, codebook = self.weights[state] > 0, self.codebooks[state]
        means, variances = self.means[codebook, used], self.variances[codebook, used]
        return GMM(self.weights[state, used], means, variances)

    def moments(self) -> tuple[Floats, Floats]:
        """The (S, D) mean and variance of each state's mixture."""
        means, variances = np.empty((2, len(self.codebooks), self.means.shape[2]))
        for state, (weights, codebook) in enumerate(zip(self.weights, self.codebooks, strict=True)):
            means[state] = weights @ self.means[codebook]
            squared_gaps = (self.means[codebook] - means[state]) ** 2
            variances[state] = weights @ (self.variances[codebook] + squared_gaps)
        return means, variances


@dataclass(frozen=True, eq=False)
class TiedStates:
    """Every distinct state of an acoustic model. Streams are independent."""

    streams: tuple[Stream, ...]

    def __post_init__(self) -> None:
        if len({len(stream.codebooks) for stream in self.streams}) != 1:
            raise InputError("the feature streams must all have the same number of states")

    @classmethod
    def deferred(cls, read: Callable[[], "TiedStates"], size: int, digest: str) -> "TiedStates":
        """States whose streams are read when they are first needed."""
        states = cls.__new__(cls)
        vars(states).update(_read=read, _size=size, digest=digest)
        return states

    def __getattr__(self, name: str) -> tuple[Stream, ...]:
        if name != "streams":
            raise AttributeError(name)
        streams: tuple[Stream, ...] = vars(self)["_read"]().streams
        vars(self)["streams"] = streams
        return streams

    def __len__(self) -> int:
        return self._size

    def emission(self, state: int) -> GMM | StreamGMM:
        mixtures = [stream.mixture(state) for stream in self.streams]
        return mixtures[0] if len(mixtures) == 1 else StreamGMM(mixtures)

    def as_single_gaussians(self) -> "TiedStates":
        """Replace each state by the one Gaussian that has its mean and variance."""
        moments = np.concatenate([stream.moments() for stream in self.streams], axis=2)
        means, variances = moments[:, :, None].astype(np.float32)
        codebooks = np.arange(len(self), dtype=np.int32)
        weights = np.ones((len(self), 1), np.float32)
        return TiedStates((Stream(means, variances, codebooks, weights),))

    @lazy
    def _size(self) -> int:
        return len(self.streams[0].codebooks)

    @lazy
    def digest(self) -> str:
        streams = [(s.means, s.variances, s.codebooks, s.weights) for s in self.streams]
        return digest(*chain.from_iterable(streams))


class Pool(NamedTuple):
    states: Indices
    weights: Floats


def pool_states(states: TiedStates, pools: Sequence[Pool]) -> TiedStates:
    """Make one state of each pool of states, by mixing them with the pool's weights.

    This is exact for states that share a codebook, as in a phonetically tied model. Other pools
    keep their heaviest 32 Gaussians, or as many as one state has if that is more.
    """
    return TiedStates(tuple(_pool_stream(stream, pools) for stream in states.streams))


def _pool_stream(stream: Stream, pools: Sequence[Pool]) -> Stream:
    size = stream.weights.shape[1]
    books: dict[bytes, int] = {}
    means: list[Floats32] = []
    variances, codebooks, weights = [], [], []
    for pool in pools:
        used, which = np.unique(stream.codebooks[pool.states], return_inverse=True)
        shares = (which == np.arange(len(used))[:, None]) * pool.weights
        pooled = (shares @ stream.weights[pool.states]).ravel()
        kept = np.sort(np.argsort(-pooled, kind="stable")[: max(size, _MOST_GAUSSIANS)])
        gaussians = used[kept // size], kept % size
        codebooks.append(books.setdefault(np.array(gaussians).tobytes(), len(books)))
        if len(books) > len(means):
            means.append(stream.means[gaussians])
            variances.append(stream.variances[gaussians])
        weights.append(pooled[kept].astype(np.float32))
    return Stream.padded(means, variances, codebooks, weights)
