"""Mixtures packed so that a divergence between many of them is a few array operations.

Every divergence is written once, between two blocks. A single pair of mixtures is two blocks of
one, and a table is a grid of blocks small enough for the processor's cache.
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats, Reals
from pyhmmdist._runtime.cache import digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.terminal import progress
from pyhmmdist._runtime.threads import one_blas_thread, thread_map, worker_count
from pyhmmdist.models.gaussians import DiagonalGaussians, FullGaussians, Gaussians, log_average
from pyhmmdist.models.gmm import GMM, StreamGMM
from pyhmmdist.models.tied_states import Stream, TiedStates

_DIAGONAL_PER_BLOCK = 256
_FULL_PER_BLOCK = 32
_MIXTURES_PER_CODEBOOK = 512

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Block:
    """C codebooks of K Gaussians, each shared by M mixtures. No weight is zero."""

    gaussians: Gaussians  # C × K of them
    weights: Reals  # (C, M, K)
    places: NDArray[np.intp]  # (C × M,) each mixture's number in its collection

    @property
    def n_codebooks(self) -> int:
        return len(self.weights)

    @property
    def n_components(self) -> int:
        return int(self.weights.shape[2])

    def by_codebook(self, values: Reals) -> Reals:
        """View (C × K, P) values as (C, K, P)."""
        return values.reshape(self.n_codebooks, self.n_components, -1)

    def mix(self, values: Reals) -> Reals:
        """Average (C × K, P) values with each mixture's weights, into (C × M, P)."""
        return (self.weights @ self.by_codebook(values)).reshape(len(self.places), -1)

    def log_mix(self, logs: Reals) -> Reals:
        """Compute log(mix(exp(logs))) without underflow. This may overwrite `logs`."""
        return log_average(self.weights, self.by_codebook(logs)).reshape(len(self.places), -1)

    def codebook(self, number: int) -> slice:
        """Where a codebook lies among the Gaussians."""
        return slice(number * self.n_components, (number + 1) * self.n_components)

    def part(self, first: int, last: int) -> "Block":
        """The block of a range of the codebooks."""
        if first == 0 and last >= self.n_codebooks:
            return self
        _, mixtures, size = self.weights.shape
        gaussians = self.gaussians[first * size : last * size]
        return Block(
            gaussians, self.weights[first:last], self.places[first * mixtures : last * mixtures]
        )

    @lazy
    def mean_weights(self) -> Floats:
        """The (C, K) weights of the average mixture of each codebook."""
        weights: Floats = self.weights.mean(axis=1, dtype=np.float64)
        return weights

    def spread(self, values: Reals) -> Reals:
        """Give each mixture its codebook's row of (C, P) values."""
        return np.repeat(values, self.weights.shape[1], axis=0)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """A numbered collection of emissions, as the blocks of each feature stream."""

    size: int
    streams: tuple[tuple[Block, ...], ...]

    @property
    def dtype(self) -> np.dtype[np.floating[Any]]:
        return self.streams[0][0].weights.dtype


class _SharedGaussians(NamedTuple):
    means: Reals
    covariances: Reals
    weights: Reals  # (M, K)
    places: Sequence[int]


# Scores each mixture of one block, in rows, against each of another. It adds over streams.
Score = Callable[[Block, Block], Reals]


@dataclass(frozen=True)
class Runner:
    """How to run a computation: on how many threads, and under what label, if it is slow."""

    workers: int | None = 1
    label: str | None = None

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        workers = min(worker_count(self.workers), max(len(items), 1))
        with contextlib.ExitStack() as stack:
            if workers > 1 or self.label:
                stack.enter_context(one_blas_thread())
            advance = stack.enter_context(progress(self.label, len(items))) if self.label else None
            for result in thread_map(function, items, workers):
                yield result
                if advance:
                    advance(1)


def score_all(
    score: Score, rows: Mixtures, columns: Mixtures, runner: Runner, *, symmetric: bool = False
) -> Reals:
    """Score every pair. A symmetric score between a collection and itself takes half the work."""
    mirror = symmetric and rows is columns
    pairs = [
        (row, column)
        for row_blocks, column_blocks in zip(rows.streams, columns.streams, strict=True)
        for number, row in enumerate(row_blocks)
        for column in column_blocks[number if mirror else 0 :]
    ]
    matrix = np.zeros((rows.size, columns.size), rows.dtype)
    tiles = runner.map(lambda pair: score(*pair), pairs)
    for tile, (row, column) in zip(tiles, pairs, strict=True):
        if mirror and row is column:
            tile = (tile + tile.T) / 2
        elif mirror:
            matrix[column.places[:, None], row.places] += tile.T
        matrix[row.places[:, None], column.places] += tile
    return matrix


def score_selves(score: Score, mixtures: Mixtures, runner: Runner) -> Reals:
    """Score each mixture against itself."""
    blocks = [block for stream in mixtures.streams for block in stream]
    scores = np.zeros(mixtures.size, mixtures.dtype)
    tiles = Runner(runner.workers).map(lambda block: score(block, block), blocks)
    for tile, block in zip(tiles, blocks, strict=True):
        scores[block.places] += tile.diagonal()
    return scores


def pack_states(states: TiedStates, chosen: NDArray[np.integer] | None = None) -> Mixtures:
    """Pack all the tied states of a model, or the chosen ones, in float32."""
    chosen = np.arange(len(states)) if chosen is None else chosen
    streams = (_blocks(_stream_codebooks(stream, chosen), np.float32) for stream in states.streams)
    return Mixtures(len(chosen), tuple(map(tuple, streams)))


def pack_emissions(emissions: Sequence[GMM | StreamGMM], *, full: bool) -> Mixtures:
    """Pack emissions of one observation space in float64, with full covariances if asked."""
    streams = (
        _blocks(_shared_codebooks(mixtures, full), np.float64)
        for mixtures in zip(*(emission.streams for emission in emissions), strict=True)
    )
    return Mixtures(len(emissions), tuple(map(tuple, streams)))


def pack_one(gmm: GMM, *, full: bool) -> Block:
    return pack_emissions([gmm], full=full).streams[0][0]


def _stream_codebooks(stream: Stream, chosen: NDArray[np.integer]) -> Iterator[_SharedGaussians]:
    weights = stream.weights[chosen]
    users = defaultdict(list)
    for place, codebook in enumerate(stream.codebooks[chosen].tolist()):
        users[codebook, (weights[place] > 0).tobytes()].append(place)
    for (codebook, _), places in users.items():
        used = weights[places[0]] > 0
        means, variances = stream.means[codebook, used], stream.variances[codebook, used]
        yield _SharedGaussians(means, variances, weights[places][:, used], places)


def _shared_codebooks(mixtures: Sequence[GMM], full: bool) -> Iterator[_SharedGaussians]:
    """Find the mixtures that differ only in their weights, as a tied model's states do."""
    users = defaultdict(list)
    for place, mixture in enumerate(mixtures):
        users[digest(mixture.means, mixture.covariances, mixture.weights > 0)].append(place)
    for places in users.values():
        first = mixtures[places[0]]
        used = first.weights > 0
        covariances = first.covariances[used]
        if full and first.is_diagonal:
            covariances = covariances[:, None] * np.eye(first.n_features)
        weights = np.array([mixtures[place].weights[used] for place in places])
        yield _SharedGaussians(first.means[used], covariances, weights, places)


def _blocks(
    codebooks: Iterable[_SharedGaussians], dtype: type[np.floating[Any]]
) -> Iterator[Block]:
    alike = defaultdict(list)
    for whole in codebooks:
        for first in range(0, len(whole.places), _MIXTURES_PER_CODEBOOK):
            part = slice(first, first + _MIXTURES_PER_CODEBOOK)
            codebook = whole._replace(weights=whole.weights[part], places=whole.places[part])
            alike[codebook.weights.shape].append(codebook)
    for shape, group in alike.items():
        diagonal = group[0].covariances.ndim == 2
        kind = DiagonalGaussians if diagonal else FullGaussians
        count = max(1, (_DIAGONAL_PER_BLOCK if diagonal else _FULL_PER_BLOCK) // max(shape))
        for first in range(0, len(group), count):
            means, covariances, weights, places = zip(*group[first : first + count], strict=True)
            yield Block(
                kind(np.concatenate(means, dtype=dtype), np.concatenate(covariances, dtype=dtype)),
                np.array(weights, dtype),
                np.concatenate(places),
            )
