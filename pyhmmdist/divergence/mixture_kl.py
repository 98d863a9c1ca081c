"""Approximations of the KL divergence between mixtures.

Most are estimates of the cross term E_f[log g], from which KL(f ‖ g) = E_f[log f] − E_f[log g].
"""

from collections.abc import Callable

import numpy as np

from pyhmmdist.divergence.blocks import Block
from pyhmmdist.divergence.gaussians import Reals

_DENSITIES_AT_ONCE = 1 << 18


def unscented(f: Block, g: Block) -> Reals:
    """Average log g over the 2 D sigma points of each Gaussian of f."""
    count = 2 * f.gaussians.n_features
    return _average_log_density(
        f, g, count, lambda chosen: g.gaussians.at_sigma_points(f.gaussians, chosen)
    )


def _average_log_density(
    f: Block, g: Block, count: int, densities: Callable[[slice], Reals]
) -> Reals:
    """Average log g over `count` points for each Gaussian of f, a few Gaussians at a time."""
    averages = np.empty((len(f.gaussians), len(g.places)), f.weights.dtype)
    step = max(1, _DENSITIES_AT_ONCE // (count * max(len(g.gaussians), len(g.places))))
    evenly = np.full(count, 1 / count, averages.dtype)
    for first in range(0, len(averages), step):
        chosen = slice(first, first + step)
        logs = g.log_mix(densities(chosen))
        averages[chosen] = (logs.reshape(-1, count) @ evenly).reshape(len(logs), -1).T
    return f.mix(averages)
