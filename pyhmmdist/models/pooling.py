"""New states that are each the mixture of several of a model's own.

For a phonetically tied model this is exact. If the states have Gaussians of their own, a pool keeps
its heaviest 32, or as many as one state has if that is more.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.models.tied_states import Stream, TiedStates

_MOST_GAUSSIANS = 32  # of a pool from several codebooks, unless one of those is larger


class Pool(NamedTuple):
    states: Indices
    weights: Floats


def pool_states(states: TiedStates, pools: Sequence[Pool]) -> TiedStates:
    """Exact for states that share a codebook. Other pools keep their heaviest Gaussians."""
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
