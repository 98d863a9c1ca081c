"""A Monte Carlo estimate of the KL divergence between HMMs of any two topologies."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Indices
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.divergence import topology
from pyhmmdist.divergence.blocks import Mixtures
from pyhmmdist.divergence.emissions import pack_alike, symbol_probabilities
from pyhmmdist.divergence.estimate import FEWEST_REPLICATES, Estimate
from pyhmmdist.models.gmm import GMM
from pyhmmdist.models.hmm import HMM, Categorical, Emission

_FRAMES_AT_ONCE = 4096
_RUN_FRAMES = (50, 5000)  # the shortest and longest runs from which a rate is estimated

Ages = NDArray[np.int64]


def monte_carlo_kl(f: HMM, g: HMM, frames: int | None, samples: int, seed: int) -> Estimate:
    """Average log f − log g over independent sequences from f, of about `samples` frames in all."""
    source, first, second = topology.moves(f), topology.moves(f), topology.moves(g)
    horizon, burn_in, counted = frames or 0, 0, 1
    if frames is None and topology.ends(f, g):
        horizon = topology.lifetime(f)
    elif frames is None:
        # Runs begin where f is in the long run, and both models get a while to catch up.
        counted = int(np.clip(samples // FEWEST_REPLICATES, *_RUN_FRAMES))
        burn_in = counted // 10
        horizon = burn_in + counted
        source[-1, :-1] = topology.late_distribution(f)
        first[-1, :-1] = (f.start + source[-1, :-1]) / 2
        second[-1, :-1] = (g.start + topology.late_distribution(g)) / 2
    length = topology.occupancy(f, horizon).sum()
    totals = np.zeros(max(FEWEST_REPLICATES, math.ceil(samples / max(length - burn_in, 1))))

    random = np.random.default_rng(seed)
    own, other = _Filter(f, first), _Filter(g, second)
    for states, ages, sequences in _paths(source, horizon, len(totals), random):
        stop_if_cancelled()
        emitted = states < f.n_states
        observed = _observe(f, states[emitted], random)
        ratios = own.follow(observed, emitted, ages) - other.follow(observed, emitted, ages)
        sums = np.bincount(sequences - sequences[0], np.where(ages >= burn_in, ratios, 0))
        totals[sequences[0] : sequences[-1] + 1] += sums
    return Estimate.of(totals / counted)


def _paths(
    moves: Floats, horizon: int, count: int, random: np.random.Generator
) -> Iterator[tuple[Indices, Ages, Ages]]:
    """Yield `count` state sequences end to end, in pieces, with each step's age and sequence."""
    cumulative = moves.cumsum(axis=1)
    cumulative = cumulative / cumulative[:, -1:]
    state, age, sequence = len(moves) - 1, 0, -1
    while sequence < count:
        uniforms = random.random(_FRAMES_AT_ONCE)
        states, ages = _core.sample_states(cumulative, uniforms, state, age, horizon)
        sequences = sequence + np.cumsum(ages == 0)
        state, age, sequence = states[-1], ages[-1], sequences[-1]
        if wanted := np.searchsorted(sequences, count):
            yield states[:wanted], ages[:wanted], sequences[:wanted]


def _observe(hmm: HMM, states: Indices, random: np.random.Generator) -> list[Floats]:
    """Draw the observation of each frame, as one array for each stream."""
    draws = [
        _draw(hmm.emissions[state], count, random)
        for state, count in zip(*np.unique(states, return_counts=True), strict=True)
    ]
    order = np.argsort(np.argsort(states, kind="stable"))
    return [np.concatenate(stream)[order] for stream in zip(*draws, strict=True)]


def _draw(emission: Emission, count: int, random: np.random.Generator) -> list[Floats]:
    if isinstance(emission, Categorical):
        return [random.choice(len(emission.weights), count, p=emission.weights).astype(float)]
    return [_draw_mixture(stream, count, random) for stream in emission.streams]


def _draw_mixture(gmm: GMM, count: int, random: np.random.Generator) -> Floats:
    components = random.choice(gmm.n_components, count, p=gmm.weights)
    draws = random.standard_normal((count, gmm.n_features))
    if gmm.is_diagonal:
        draws *= np.sqrt(gmm.covariances)[components]
    else:
        for component, factor in enumerate(np.linalg.cholesky(gmm.covariances)):
            draws[components == component] @= factor.T
    return gmm.means[components] + draws


class _Filter:
    """The forward algorithm over a stream of sequences. An exit is one more observation."""

    def __init__(self, hmm: HMM, moves: Floats) -> None:
        self._arrivals = np.ascontiguousarray(moves.T)
        self._belief = np.zeros(len(moves))
        self._emissions: Mixtures | Floats
        if isinstance(hmm.emissions[0], Categorical):
            with np.errstate(divide="ignore"):
                self._emissions = np.log(symbol_probabilities(hmm.emissions).T)
        else:
            self._emissions, _ = pack_alike(hmm.emissions, hmm.emissions)

    def follow(self, observed: list[Floats], emitted: Flags, ages: Ages) -> Floats:
        """Return the log probability of each step, given the earlier ones of its sequence."""
        logs = np.full((len(ages), len(self._belief)), -np.inf)
        logs[~emitted, -1] = 0
        if observed:
            logs[emitted, :-1] = self._log_densities(observed)
        return _core.forward_steps(self._arrivals, logs, ages, self._belief, stop_if_cancelled)

    def _log_densities(self, observed: list[Floats]) -> Floats:
        if not isinstance(self._emissions, Mixtures):
            return self._emissions[observed[0].astype(np.intp)]
        logs = np.zeros((self._emissions.size, len(observed[0])))
        for blocks, points in zip(self._emissions.streams, observed, strict=True):
            for block in blocks:
                stop_if_cancelled()
                logs[block.places] += block.log_mix(block.gaussians.log_densities(points))
        return logs.T
