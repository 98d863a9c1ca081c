"""The default KL and the Jensen-Shannon divergence between mixtures."""

import math

import numpy as np
import plain_divergences as plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_divergences import gaussian, random_gmm, randoms
from scipy.spatial.distance import jensenshannon
from scipy.stats import ortho_group

import pyhmmdist as hd
from pyhmmdist.divergence import emission_pairs
from pyhmmdist.models.gmm import StreamGMM


def on_a_grid(f, g):
    """Jensen-Shannon by SciPy, in one or two dimensions."""
    axis = np.linspace(-20, 20, 161 if f.n_features == 2 else 4001)
    points = np.stack(np.meshgrid(*[axis] * f.n_features), axis=-1).reshape(-1, f.n_features)
    return jensenshannon(*(np.exp(plain.log_density(gmm, points)) + 1e-300 for gmm in (f, g))) ** 2


def test_a_narrow_component_is_not_missed():
    g = hd.GMM([0.4, 0.6], [[-2], [1]], [[0.04], [0.3]])
    truth = plain.quadrature(gaussian(0.5), g)[0]
    assert hd.kl(gaussian(0.5), g) == pytest.approx(truth, rel=1e-4)
    assert (round(truth, 2), round(hd.kl(gaussian(0.5), g, "unscented"), 2)) == (1.10, 1.49)


@given(randoms, st.integers(1, 2), st.booleans())
@settings(max_examples=20)
def test_few_dimensions_agree_with_a_grid(random, features, full):
    f, g = random_gmm(random, None, features, full=full), random_gmm(random, None, features)
    tolerance = 1e-6 if features == 1 else 0.012
    assert hd.kl(f, g) == pytest.approx(plain.quadrature(f, g)[0], rel=tolerance)
    assert hd.jensen_shannon(f, g) == pytest.approx(on_a_grid(f, g), rel=tolerance)


@pytest.mark.parametrize("near", [False, True])
def test_many_dimensions_agree_with_the_two_that_matter(near):
    random = np.random.default_rng(0)
    f, g = random_gmm(random, 3), random_gmm(random, 3)
    if near:
        g = hd.GMM(f.weights, f.means + 0.2, f.covariances)
    turn = ortho_group.rvs(20, random_state=0)

    def embedded(gmm):
        variances = np.pad(gmm.covariances, ((0, 0), (0, 18)), constant_values=1)
        return hd.GMM(gmm.weights, gmm.means @ turn[:2], turn.T * variances[:, None] @ turn)

    for function, truth in (hd.kl, plain.quadrature(f, g)[0]), (hd.jensen_shannon, on_a_grid(f, g)):
        estimate = function(embedded(f), embedded(g))
        assert (
            abs(estimate - truth) < 4 * estimate.standard_error <= 4 * max(0.003 * estimate, 1e-4)
        )


def test_a_rare_component_far_away_counts():
    f = hd.GMM([1 - 1e-7, 1e-7], [[0, 0], [1e4, 0]], np.ones((2, 2)))
    assert hd.kl(f, gaussian([0, 0])) == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("size", [3, 150])
def test_single_gaussians_get_the_closed_form(size):
    f, g = (random_gmm(np.random.default_rng(seed), 1, size, full=True) for seed in (0, 1))
    truth = plain.between_components(plain.gaussian_kl, f, g).item()
    assert (hd.kl(f, g), hd.kl(f, g).standard_error) == (pytest.approx(truth, rel=1e-9), 0)


def test_a_gaussian_too_narrow_for_quadrature_is_still_weighed():
    f = hd.GMM([0.5, 0.5], [[0], [1e9]], [[1], [1e-30]])
    assert hd.jensen_shannon(f, gaussian(-100)) == pytest.approx(math.log(2))


def test_results_depend_on_the_seed_alone_and_not_on_the_order():
    f, g = (random_gmm(np.random.default_rng(seed), 2, 5) for seed in (0, 1))
    assert hd.kl(f, g) == hd.kl(f, g, seed=0) != hd.kl(f, g, seed=1)
    assert hd.kl(f, g, symmetrise="sum") == hd.kl(g, f) + hd.kl(f, g)
    assert hd.jensen_shannon(f, g) == hd.jensen_shannon(g, f) != hd.jensen_shannon(f, g, seed=1)
    reordered = hd.GMM(f.weights[::-1], f.means[::-1], f.covariances[::-1])
    assert (hd.kl(f, reordered), hd.jensen_shannon(f, reordered)) == pytest.approx((0, 0))


def test_streams_add_for_kl_and_are_joint_for_jensen_shannon():
    f, g = (StreamGMM([gaussian(a, 2), gaussian(b)]) for a, b in ((0, 0), (1, 2)))
    assert hd.kl(f, g) == pytest.approx(2.25)
    truth = on_a_grid(gaussian([0, 0], [2, 1]), gaussian([1, 2], [2, 1]))
    assert hd.jensen_shannon(f, g) == pytest.approx(truth, rel=0.012)


def test_categorical_distributions_are_summed():
    p, q = [0.5, 0.5, 0, 0], [0.1, 0.6, 0.3, 0]
    measured = hd.jensen_shannon(hd.Categorical(p), hd.Categorical(q))
    assert measured == pytest.approx(jensenshannon(p, q) ** 2)


def test_a_result_that_stays_rough_says_so(monkeypatch):
    monkeypatch.setattr(emission_pairs, "TOLERANCE", emission_pairs.Tolerance(1e-9, 1e-9))
    monkeypatch.setattr(emission_pairs, "_MOST_POINTS", 1000)
    f, g = (random_gmm(np.random.default_rng(seed), 2, 5) for seed in (0, 1))
    with pytest.warns(hd.InputWarning, match="standard error"):
        hd.kl(f, g)
