"""The variational similarity b² of Mohanty and others, with no self-distance taken off."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.divergence import mixture_bhattacharyya
from pyhmmdist.divergence.blocks import pack_emissions, pack_states
from pyhmmdist.divergence.tiles import Job, score_all
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.gmm import GMM, StreamGMM


def state_log_similarity(
    model: AcousticModel, rows: ArrayLike, columns: ArrayLike, *, workers: int | None = None
) -> Floats:
    """Compute log b² between two lists of tied states."""
    first, second = (pack_states(model.states, np.asarray(s, np.intp)) for s in (rows, columns))
    logs = score_all(mixture_bhattacharyya.variational, first, second, Job(workers))
    return logs.astype(np.float64)


def log_similarity(rows: Sequence[GMM | StreamGMM], columns: Sequence[GMM | StreamGMM]) -> Floats:
    """Compute log b² between two lists of emissions."""
    full = not all(s.is_diagonal for emission in (*rows, *columns) for s in emission.streams)
    first, second = pack_emissions(rows, full=full), pack_emissions(columns, full=full)
    return score_all(mixture_bhattacharyya.variational, first, second, Job()).astype(np.float64)
