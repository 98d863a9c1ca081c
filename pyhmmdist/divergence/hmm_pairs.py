"""The KL and Jensen-Shannon divergences between two HMMs: exact, or else to a set precision.

The integrand compares what the two expect of each next frame. Over very many frames, the total of
two models that have settled grows at their rate.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist._runtime.cache import digest
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.divergence import estimate, topology
from pyhmmdist.divergence.discrete import parameters
from pyhmmdist.divergence.emission_pairs import Densities, emission_digest
from pyhmmdist.divergence.estimate import (
    FEWEST_REPLICATES,
    Estimate,
    jensen_shannon_integrand,
    kl_integrand,
    summed,
)
from pyhmmdist.divergence.hmm_recursions import variational_kl
from pyhmmdist.divergence.names import Distance
from pyhmmdist.errors import InputError
from pyhmmdist.models.emissions import Categorical, Continuous, observe
from pyhmmdist.models.hmm import HMM, all_moves

_TOLERANCE = estimate.Tolerance(0.01, 1e-9)
_FEWEST_FRAMES = 8192
_MOST_FRAMES = 1 << 21
_MOST_ENUMERATED = 1 << 18  # sequences × states
_BURN_IN = (20, 500)  # the fewest and most frames
_LONG = 80 * topology.PERIODS  # frames, after which a model may be taken to have settled
_FRAMES_AT_ONCE = 4096
_RUN_FRAMES = (50, 5000)  # the shortest and longest runs from which a rate is estimated

Ages = NDArray[np.int64]


def accurate_kl(f: HMM, g: HMM, frames: int | None, seed: int) -> Estimate:
    if _digest(f) == _digest(g):
        return Estimate(0, 0)
    if _shows_its_states(f) and _shows_its_states(g):
        # With only one path to choose from, the variational estimate is exact.
        return Estimate(variational_kl(f, g, Distance("kl"), frames), 0)
    if frames is not None and _can_enumerate(f, g, frames):
        logs = _sequence_logs(f, frames), _sequence_logs(g, frames)
        return Estimate(summed(kl_integrand, *logs), 0)
    random = np.random.default_rng(seed)
    if frames is None:
        ends = topology.ends(f, g)
        return _total(f, g, topology.lifetime(f), random) if ends else _rate(f, g, random)
    if frames <= _LONG or not (_has_settled(f) and _has_settled(g)):
        return _total(f, g, frames, random)
    head, rate, rest = _total(f, g, _LONG, random), _rate(f, g, random), frames - _LONG
    return Estimate(head + rest * rate, math.hypot(head.standard_error, rest * rate.standard_error))


def jensen_shannon(f: HMM, g: HMM, frames: int | None, seed: int) -> Estimate:
    if frames is None and not topology.ends(f, g):
        raise InputError(
            "the Jensen-Shannon divergence is at most log 2, so it has no rate per frame; pass "
            "frames= to compare the first frames of HMMs that never end"
        )
    f, g = sorted((f, g), key=_digest)  # The same sequences serve either order.
    if frames is not None and _can_enumerate(f, g, frames):
        logs = _sequence_logs(f, frames), _sequence_logs(g, frames)
        return Estimate(summed(jensen_shannon_integrand, *logs), 0)
    random = np.random.default_rng(seed)
    first = Sampler(f, g, frames or topology.lifetime(f), random)
    second = Sampler(g, f, frames or topology.lifetime(g), random)

    def replicates(count: int) -> Floats:
        ratios = np.array([first.log_ratios(count), second.log_ratios(count)])
        sums: Floats = jensen_shannon_integrand(ratios).sum(axis=0)
        return sums

    # The first few sequences may all tell the models apart, where one in a hundred would not.
    fewest, most = _counts((first.length + second.length) / 2)
    return _TOLERANCE.average(replicates, min(max(fewest, 256), most), most)


def _total(f: HMM, g: HMM, frames: int, random: np.random.Generator) -> Estimate:
    sampler = Sampler(f, g, frames, random)
    return _TOLERANCE.average(sampler.divergences, *_counts(sampler.length))


def _rate(f: HMM, g: HMM, random: np.random.Generator) -> Estimate:
    burn_in = math.ceil(np.clip(5 * max(_memory(f), _memory(g)), *_BURN_IN))
    counted = 5 * burn_in
    sampler = Sampler(f, g, burn_in + counted, random, burn_in=burn_in)
    return _TOLERANCE.average(
        lambda count: sampler.divergences(count) / counted, *_counts(sampler.length)
    )


def _counts(length: float) -> tuple[int, int]:
    """The fewest and the most sequences of this length to draw."""
    fewest = max(estimate.FEWEST_REPLICATES, math.ceil(_FEWEST_FRAMES / (length + 1)))
    return fewest, max(fewest, math.ceil(_MOST_FRAMES / (length + 1)))


def _memory(hmm: HMM) -> float:
    """The frames in which a model that never ends forgets its state by a factor of e."""
    second = np.sort(np.append(np.abs(np.linalg.eigvals(hmm.transitions)), 0))[-2]
    return 1 / max(1 - float(second), 1e-9)


def _has_settled(hmm: HMM) -> bool:
    """Whether, after `_LONG` frames, a model goes on as it will for ever."""
    reached = hmm.start @ np.linalg.matrix_power(hmm.transitions, _LONG)
    endless = not (hmm.tee or hmm.exits.any())
    return endless and bool(np.abs(reached - topology.late_distribution(hmm)).sum() < 1e-3)


def _shows_its_states(hmm: HMM) -> bool:
    """Whether the observations leave only one path: no two next states can emit the same."""
    onward = all_moves(hmm)[:, :-1] > 0
    if isinstance(hmm.emissions[0], Categorical):
        return bool((onward.astype(float) @ (parameters(hmm.emissions) > 0) <= 1).all())
    # Sigma points give the exact divergence between states only if those are not mixtures.
    mixtures = (emission for emission in hmm.emissions if isinstance(emission, Continuous))
    are_single = all(gmm.n_components == 1 for mixture in mixtures for gmm in mixture.streams)
    return are_single and bool((onward.sum(axis=1) <= 1).all())


def _can_enumerate(f: HMM, g: HMM, frames: int) -> bool:
    if not isinstance(first := f.emissions[0], Categorical):
        return False
    sequences = frames * math.log(max(len(first.weights), 2))
    return sequences + math.log(max(f.n_states, g.n_states)) <= math.log(_MOST_ENUMERATED)


def _sequence_logs(hmm: HMM, frames: int) -> Floats:
    """The log probability of each sequence that ends before `frames`, and of each that long."""
    with np.errstate(divide="ignore"):
        moves, emitting = np.log(all_moves(hmm)), np.log(parameters(hmm.emissions).T)
    arriving, logs = moves[-1:], []
    for frame in range(frames):
        logs.append(arriving[:, -1])
        forward = (arriving[:, None, :-1] + emitting).reshape(-1, hmm.n_states)
        if frame < frames - 1:
            arriving = np.full((len(forward), hmm.n_states + 1), -np.inf)
            for column, row in zip(forward.T, moves, strict=False):
                stop_if_cancelled()
                np.logaddexp(arriving, column[:, None] + row, out=arriving)
    return np.concatenate([*logs, np.logaddexp.reduce(forward, axis=1)])


def _digest(hmm: HMM) -> str:
    return digest(all_moves(hmm), *map(emission_digest, hmm.emissions))


def monte_carlo_kl(f: HMM, g: HMM, frames: int | None, samples: int, seed: int) -> Estimate:
    """Average log f − log g over independent sequences from f, of about `samples` frames in all."""
    random, counted = np.random.default_rng(seed), 1
    if frames is None and not topology.ends(f, g):
        counted = int(np.clip(samples // FEWEST_REPLICATES, *_RUN_FRAMES))
        sampler = Sampler(f, g, counted + counted // 10, random, burn_in=counted // 10)
    else:
        sampler = Sampler(f, g, frames or topology.lifetime(f), random)
    count = max(FEWEST_REPLICATES, math.ceil(samples / max(sampler.length - sampler.burn_in, 1)))
    return Estimate.of(sampler.log_ratios(count) / counted)


class _Predictions(NamedTuple):
    """What a model makes of some steps, given the earlier ones of their sequences."""

    logs: Floats  # (T,) the log probability of each observation
    predicted: Floats  # (T, N + 1) the log probability of each state, or the exit, before it


class Sampler:
    """Draws sequences from f, of at most `horizon` steps. An exit is one more observation.

    With a `burn_in`, they begin where f is in the long run, and that many steps do not count.
    """

    def __init__(
        self, f: HMM, g: HMM, horizon: int, random: np.random.Generator, *, burn_in: int = 0
    ) -> None:
        self._source, first, second = all_moves(f), all_moves(f), all_moves(g)
        if burn_in:
            self._source[-1, :-1] = topology.late_distribution(f)
            first[-1, :-1] = (f.start + self._source[-1, :-1]) / 2
            second[-1, :-1] = (g.start + topology.late_distribution(g)) / 2
        self._f, self._g, self._horizon, self._random = f, g, horizon, random
        self._filters = _ForwardFilter(f, first), _ForwardFilter(g, second)
        self.burn_in, self.length = burn_in, float(topology.occupancy(f, horizon).sum())

    def log_ratios(self, count: int) -> Floats:
        """log f − log g of each of `count` sequences."""
        return self._totals(count, lambda under_f, under_g, _: under_f.logs - under_g.logs)

    def divergences(self, count: int) -> Floats:
        """Estimates with the mean of `log_ratios`, and far less variance if f is near g.

        Each step estimates the KL divergence between what the two models expect next, from its
        own observation and one more. That one comes from g's expectation, or else from any state
        of f, so that a move which f seldom makes and g all but forbids is not left to chance.
        """
        return self._totals(count, self._step_divergences)

    def _totals(
        self, count: int, score: Callable[[_Predictions, _Predictions, Floats], Floats]
    ) -> Floats:
        totals = np.zeros(count)
        for states, ages, sequences in _paths(self._source, self._horizon, count, self._random):
            stop_if_cancelled()
            logs = self._log_densities(self._f, states)
            under_f = self._filters[0].follow(logs[0], ages)
            under_g = self._filters[1].follow(logs[1], ages)
            scores = np.where(ages >= self.burn_in, score(under_f, under_g, logs[0]), 0)
            first, last = sequences[0], sequences[-1]
            totals[first : last + 1] += np.bincount(sequences - first, scores)
        return totals

    def _step_divergences(
        self, under_f: _Predictions, under_g: _Predictions, densities: Floats
    ) -> Floats:
        if np.isinf(under_g.logs).any():
            return np.full(len(under_g.logs), np.inf)
        possible = under_f.predicted > -np.inf
        evenly = np.where(possible, -np.log(possible.sum(axis=1, keepdims=True)), -np.inf)
        from_g = self._random.random(len(evenly)) < 0.5
        extra = [np.empty_like(under_f.predicted), np.empty_like(under_g.predicted)]
        for model, logs, chosen in (
            (self._g, under_g.predicted, from_g),
            (self._f, evenly, ~from_g),
        ):
            states = _choose(logs[chosen], self._random)
            extra[0][chosen], extra[1][chosen] = self._log_densities(model, states)
        at_extra = _log_sums(under_f.predicted + extra[0]), _log_sums(under_g.predicted + extra[1])
        seen = _weighted_terms(under_f.logs, under_g.logs, _log_sums(evenly + densities))
        return seen + _weighted_terms(*at_extra, _log_sums(evenly + extra[0]))

    def _log_densities(self, source: HMM, states: NDArray[np.integer]) -> list[Floats]:
        """Draw from these states of `source`, and score that under each state of f and of g."""
        emitted = states < source.n_states
        observed = observe(source.emissions, states[emitted], self._random)
        tables = [np.full((len(states), hmm.n_states + 1), -np.inf) for hmm in (self._f, self._g)]
        for table, forward in zip(tables, self._filters, strict=True):
            table[~emitted, -1] = 0
            if observed:
                table[emitted, :-1] = forward.densities(observed)
        return tables


def _weighted_terms(f: Floats, g: Floats, any_state: Floats) -> Floats:
    """The KL integrand over the summed densities of the two draws, all from logs."""
    drawn = np.logaddexp(f, np.logaddexp(g, any_state) - math.log(2))
    values = kl_integrand(f - g)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(values), values, np.exp(np.logaddexp(f, g) - drawn) * values)


def _log_sums(logs: Floats) -> Floats:
    columns = np.ascontiguousarray(logs.T)  # NumPy is slow to reduce many short rows.
    peaks = np.maximum(columns.max(axis=0), np.finfo(float).min)
    with np.errstate(divide="ignore"):
        sums: Floats = np.log(np.exp(columns - peaks).sum(axis=0)) + peaks
    return sums


def _choose(logs: Floats, random: np.random.Generator) -> NDArray[np.integer]:
    """Draw a column for each row of log probabilities."""
    cumulative = np.exp(logs.T).cumsum(axis=0)
    chosen: NDArray[np.integer] = (cumulative <= random.random(len(logs)) * cumulative[-1]).sum(0)
    return chosen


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


class _ForwardFilter:
    """The forward algorithm over a stream of sequences."""

    def __init__(self, hmm: HMM, moves: Floats) -> None:
        self.densities = Densities(hmm.emissions)
        self._arrivals = np.ascontiguousarray(moves.T)
        self._belief = np.zeros(len(moves))

    def follow(self, logs: Floats, ages: Ages) -> _Predictions:
        steps = _core.forward_steps(self._arrivals, logs, ages, self._belief, stop_if_cancelled)
        return _Predictions(*steps)
