"""Approximations of the Bhattacharyya coefficient between mixtures."""

import numpy as np

from pyhmmdist.divergence.blocks import Block
from pyhmmdist.divergence.gaussians import Reals


def variational(f: Block, g: Block) -> Reals:
    """Compute log b², where b² = Σ π_a ω_b B²(f_a, g_b) is at most the squared coefficient."""
    by_gaussian = f.log_mix(np.ascontiguousarray(f.gaussians.log_overlaps(g.gaussians)))
    return g.log_mix(np.ascontiguousarray(by_gaussian.T)).T
