"""The public measures between two mixtures or two HMMs, and the choice of a method for each."""

import math
from dataclasses import replace

import numpy as np

from pyhmmdist.divergence import hmm_pairs, hmm_recursions, topology
from pyhmmdist.divergence.blocks import Runner
from pyhmmdist.divergence.emission_pairs import BY_NAME, emission_digest
from pyhmmdist.divergence.emissions import emission_distances, raw_divergences
from pyhmmdist.divergence.estimate import FEWEST_REPLICATES, Estimate
from pyhmmdist.divergence.hmm_pairs import monte_carlo_kl
from pyhmmdist.divergence.hmm_recursions import aggregated_wasserstein
from pyhmmdist.divergence.matrices import symmetrised
from pyhmmdist.divergence.mixture_kl import small_unscented_kl
from pyhmmdist.divergence.names import Distance, method_distance
from pyhmmdist.errors import InputError, require_count, warn
from pyhmmdist.models.adapters import Model, adapt_all
from pyhmmdist.models.emissions import Emission
from pyhmmdist.models.gmm import GMM
from pyhmmdist.models.hmm import HMM

_MIXTURE_SAMPLES = 10_000
_HMM_SAMPLES = 100_000
_LARGEST_REPLICATE = 1 << 14


def kl(
    f: object,
    g: object,
    method: str = "auto",
    *,
    symmetrise: str | None = None,
    frames: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
    burn_in: int | None = None,
) -> float:
    """The Kullback-Leibler divergence KL(f ‖ g) in nats, between two mixtures or two HMMs.

    They may be this library's, scikit-learn's, hmmlearn's or torch's. The method "auto" uses a
    closed form or quadrature where it can, and else draws seeded points until the result's
    `standard_error` is 0.3% of it (1% between HMMs). "unscented" and "variational" are quick
    estimates; there are also "upper-bound" and "monte-carlo". For mixtures it may also be "gibbs",
    or the symmetric KL of the "nearest", "average" or "farthest" pair of Gaussians.

    Between HMMs the result is a total if they end and a rate per frame if they do not, or else the
    total over the first `frames` frames. `symmetrise` combines the two directions by "sum",
    "arithmetic", "geometric", "harmonic", "min" or "max".

    "auto" takes a `seed`, and the two sampled methods also a number of `samples`. "gibbs" also
    takes the `correlation` between neighbouring features and a `burn_in`.

    >>> from pyhmmdist import GMM
    >>> round(kl(GMM([1], [[0]], [[1]]), GMM([1], [[3]], [[1]])), 9)
    4.5
    """
    distance = method_distance(
        "kl",
        method,
        symmetrise=symmetrise,
        samples=samples,
        seed=seed,
        correlation=correlation,
        burn_in=burn_in,
    )
    first, second = adapt_all([f, g])
    return measure(first, second, distance, frames)


def bhattacharyya(
    f: object,
    g: object,
    method: str = "variational",
    *,
    frames: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
) -> float:
    """The Bhattacharyya distance −log ∫ √(f g) between two mixtures or two HMMs.

    "variational" is the variational bound less the mean of the two self-distances, and the closed
    form for single Gaussians. For mixtures, `method` may also be "monte-carlo", or the "nearest",
    "average" or "farthest" pair of Gaussians. The other arguments are as for `kl`.

    >>> from pyhmmdist import GMM
    >>> round(bhattacharyya(GMM([1], [[0]], [[1]]), GMM([1], [[4]], [[1]])), 9)
    2.0
    """
    distance = method_distance("bhattacharyya", method, samples=samples, seed=seed)
    first, second = adapt_all([f, g])
    return measure(first, second, distance, frames)


def jensen_shannon(
    f: object, g: object, *, frames: int | None = None, seed: int | None = None
) -> float:
    """The Jensen-Shannon divergence in nats: the mean KL of f and of g from their average.

    It lies between 0 and log 2, and its square root is a metric. The models, the precision and the
    `standard_error` are as for `kl`'s default method. HMMs that never end need `frames`.

    >>> from pyhmmdist import GMM
    >>> round(jensen_shannon(GMM([1], [[0]], [[1]]), GMM([1], [[2]], [[1]])), 4)
    0.3368
    """
    first, second = adapt_all([f, g])
    return measure(first, second, Distance("jensen-shannon", seed=seed or 0), frames)


def wasserstein(f: object, g: object, *, alpha: float = 0.5, frames: int | None = None) -> float:
    """The 2-Wasserstein distance: how far the weight of f must move to become g.

    It is in the units of the features, and always finite. Between Gaussians it is the closed form,
    and between mixtures Delon and Desolneux's transport of whole Gaussians, which is a metric.

    Between HMMs it is Chen, Ye and Li's aggregated distance: `alpha` times the distance between
    their transitions, plus 1 − `alpha` times that between their states. A state counts by its share
    of the time, or of the first `frames` frames. The models may be those that `kl` takes, except
    for multinomial ones.

    >>> from pyhmmdist import GMM
    >>> wasserstein(GMM([1], [[0]], [[1]]), GMM([1], [[3]], [[25]]))
    5.0
    """
    first, second = adapt_all([f, g])
    return measure(first, second, Distance("wasserstein", alpha=alpha), frames)


def measure(f: Model, g: Model, distance: Distance, frames: int | None) -> float:
    """Measure any named distance between two models of one kind."""
    if frames is not None:
        require_count("frames", frames, 1)
    if distance.symmetrise:
        return _symmetric(f, g, distance, distance.symmetrise, frames)
    if isinstance(f, HMM) or isinstance(g, HMM):
        assert isinstance(f, HMM)
        assert isinstance(g, HMM)
        return _between_hmms(f, g, distance, frames)
    if frames is not None:
        raise InputError("frames applies to HMMs, not to mixtures")
    if isinstance(f, GMM) and isinstance(g, GMM):
        quick = small_unscented_kl(f, g) if distance.name == "kl" else None
        if quick is not None:
            return quick
    if between := BY_NAME.get(distance.name):
        return between(f, g, distance.seed)
    if distance.is_sampled:
        return _replicated(f, g, distance)
    return float(emission_distances([f], [g], distance, Runner()).item())


def _symmetric(f: Model, g: Model, distance: Distance, how: str, frames: int | None) -> float:
    directed = replace(distance, symmetrise=None)
    forward = measure(f, g, directed, frames)
    # "auto" keeps its seed, so that swapping f and g changes nothing.
    backward = measure(g, f, replace(directed, seed=distance.seed + distance.is_sampled), frames)

    def combined(first: float, second: float) -> float:
        return float(symmetrised(np.array(first), np.array(second), how))

    value = combined(forward, backward)
    if not (isinstance(forward, Estimate) and isinstance(backward, Estimate)):
        return value
    # The two estimates are independent, so the effects of their errors add in squares.
    effects = (
        combined(forward + forward.standard_error, backward) - value,
        combined(forward, backward + backward.standard_error) - value,
    )
    return Estimate(value, math.hypot(*effects) if math.isfinite(value) else 0)


def _replicated(f: Emission, g: Emission, distance: Distance) -> Estimate:
    """Split the samples among independent runs, whose spread gives the standard error."""
    if emission_digest(f) == emission_digest(g):
        return Estimate(0, 0)
    samples = distance.samples or _MIXTURE_SAMPLES
    count = max(FEWEST_REPLICATES, samples // _LARGEST_REPLICATE)
    runs = (
        replace(distance, samples=math.ceil(samples / count), seed=int(seed))
        for seed in np.random.SeedSequence(distance.seed).generate_state(count)
    )
    return Estimate.of(np.array([raw_divergences([f], [g], run, Runner()).item() for run in runs]))


def _between_hmms(f: HMM, g: HMM, distance: Distance, frames: int | None) -> float:
    if distance.name == "jensen-shannon":
        return hmm_pairs.jensen_shannon(f, g, frames, distance.seed)
    if distance.name == "wasserstein":
        return aggregated_wasserstein(f, g, distance.alpha, frames)
    if frames is None and not topology.ends(f, g):
        topology.warn_of_transient_states(f, topology.long_run_shares(f.start, f.transitions))
    if distance.name == "bhattacharyya":
        return hmm_recursions.variational_bhattacharyya(f, g, frames)
    if distance.name not in ("kl", "kl-auto", "kl-variational", "kl-upper-bound", "kl-monte-carlo"):
        raise InputError(
            f"{distance.name} compares mixtures, not HMMs; between left-to-right HMMs it can be "
            "the state distance of align()"
        )
    if distance.name == "kl-upper-bound":
        return hmm_recursions.upper_bound(f, g, frames)
    if frames is None and _has_infinite_total(f, g):
        return Estimate(math.inf, 0)
    if distance.name == "kl-auto":
        return hmm_pairs.accurate_kl(f, g, frames, distance.seed)
    if distance.is_sampled:
        return monte_carlo_kl(f, g, frames, distance.samples or _HMM_SAMPLES, distance.seed)
    return hmm_recursions.variational_kl(f, g, distance, frames)


def _has_infinite_total(f: HMM, g: HMM) -> bool:
    if not topology.ends(f, g) or (length := topology.impossible_length(f, g)) is None:
        return False
    warn(
        f"the divergence is infinite, since one HMM can end after {length} frames and the other "
        "cannot; align() gives a finite distance between left-to-right HMMs of unequal lengths"
    )
    return True
