"""Models of scikit-learn and hmmlearn, recognised by their attributes so as to import neither."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import finite_array
from pyhmmdist.errors import InputError
from pyhmmdist.models.gmm import GMM
from pyhmmdist.models.hmm import HMM, Categorical, Emission, require_comparable

Model = Emission | HMM


def adapt_all(models: Iterable[object]) -> list[Model]:
    """Convert models, and check that they can be compared with one another."""
    adapted = [adapt(model) for model in models]
    if len({isinstance(model, HMM) for model in adapted}) > 1:
        raise InputError("cannot compare an HMM with a single distribution")
    require_comparable([m.emissions[0] if isinstance(m, HMM) else m for m in adapted])
    return adapted


def adapt(model: Any) -> Model:
    """Convert a fitted scikit-learn mixture or hmmlearn HMM. This library's pass unchanged."""
    if isinstance(model, Model):
        return model
    name = type(model).__name__
    try:
        if hasattr(model, "decode") and hasattr(model, "score_samples"):
            return HMM(model.startprob_, model.transmat_, _hmmlearn_emissions(model))
        if hasattr(model, "covariance_type"):
            return _mixture(model.weights_, model.means_, model.covariances_, model.covariance_type)
    except AttributeError as error:
        raise InputError(f"this {name} is not fitted: it has no {error.name}") from None
    raise InputError(
        f"expected a GMM, an HMM, a scikit-learn mixture or an hmmlearn model, not {name}"
    )


def _hmmlearn_emissions(model: Any) -> list[Emission]:
    if hasattr(model, "n_mix"):
        states = zip(model.weights_, model.means_, model.covars_, strict=True)
        return [_mixture(*state, model.covariance_type) for state in states]
    if hasattr(model, "covariance_type"):
        # The public covars_ has the wrong shape for a fitted spherical model, and cannot be read
        # at all from one whose parameters were set by hand.
        means = finite_array(model.means_, "means")
        evenly = np.full(len(means), 1 / len(means))
        mixture = _mixture(evenly, means, model._covars_, model.covariance_type)
        pairs = zip(mixture.means, mixture.covariances, strict=True)
        return [GMM([1], [mean], [covariance]) for mean, covariance in pairs]
    if any("Categorical" in kind.__name__ for kind in type(model).__mro__):
        return [Categorical(row) for row in model.emissionprob_]
    raise InputError(
        f"the emissions of a {type(model).__name__} are not supported: they must be Gaussian, "
        "mixtures of Gaussians or categorical"
    )


def _mixture(weights: Any, means: Any, covariances: Any, kind: str) -> GMM:
    means, covariances = finite_array(means, "means"), finite_array(covariances, "variances")
    if kind == "tied":
        covariances = np.repeat(covariances[None], len(means), axis=0)
    elif kind == "spherical" and covariances.ndim == 1:
        covariances = np.repeat(covariances[:, None], means.shape[-1], axis=1)
    return GMM(weights, means, covariances)
