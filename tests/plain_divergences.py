"""Random models, and the divergences between them computed in the plainest way."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy.special import logsumexp

import pyhmmdist as hd

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def random_gmm(random, components=None, features=2, *, full=False, spread=1.5):
    components = components or random.integers(1, 5)
    covariances = random.uniform(0.3, 2, (components, features))
    if full:
        roots = random.normal(0, 0.6, (components, features, features))
        covariances = roots @ roots.transpose(0, 2, 1) + 0.3 * np.eye(features)
    means = random.normal(0, spread, (components, features))
    return hd.GMM(random.dirichlet(np.ones(components)), means, covariances)


def gaussian(mean, variance=1.0):
    return hd.GMM([1], [np.atleast_1d(mean)], [np.broadcast_to(variance, np.shape(mean) or 1)])


def random_hmm(random, emissions, *, ends=False):
    size = len(emissions)
    rows = random.dirichlet(np.ones(size + ends), size + 1)
    if not ends:
        return hd.HMM(rows[-1], rows[:-1], emissions)
    return hd.HMM(rows[-1, :-1], rows[:-1, :-1], emissions, exits=rows[:-1, -1], tee=rows[-1, -1])


def random_discrete_hmm(random, states=None, *, ends=False):
    rows = random.dirichlet(np.ones(2), states or random.integers(1, 4))
    return random_hmm(random, [hd.Categorical(row) for row in rows], ends=ends)


def random_chain(random, states):
    emissions = [random_gmm(random, 1) for _ in range(states)]
    return hd.HMM.left_to_right(emissions, random.uniform(0.2, 0.8, states))


def components(gmm):
    matrices = [np.diag(c) if gmm.is_diagonal else c for c in gmm.covariances]
    return list(zip(gmm.means, matrices, strict=True))


def log_density(gmm, points):
    logs = []
    for mean, covariance in components(gmm):
        squares = ((points - mean) @ np.linalg.inv(covariance) * (points - mean)).sum(axis=1)
        logs.append(-(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2)
    return logsumexp(logs, axis=0, b=gmm.weights[:, None])


def quadrature(f, g):
    """Integrate the KL divergence and the Bhattacharyya distance, in one or two dimensions."""
    axis, step = np.linspace(-20, 20, 161 if f.n_features == 2 else 4001, retstep=True)
    points = np.stack(np.meshgrid(*[axis] * f.n_features), axis=-1).reshape(-1, f.n_features)
    first, second, cell = log_density(f, points), log_density(g, points), step**f.n_features
    return np.exp(first) @ (first - second) * cell, -logsumexp((first + second) / 2, b=cell)


def gaussian_kl(first, second):
    gap, ratio = first[0] - second[0], np.linalg.solve(second[1], first[1])
    separation = gap @ np.linalg.solve(second[1], gap)
    return (np.trace(ratio) - np.linalg.slogdet(ratio)[1] + separation - len(gap)) / 2


def gaussian_bhattacharyya(first, second):
    gap, middle = first[0] - second[0], (first[1] + second[1]) / 2
    a, b, c = (np.linalg.slogdet(matrix)[1] for matrix in (first[1], second[1], middle))
    return gap @ np.linalg.solve(middle, gap) / 8 + c / 2 - (a + b) / 4


def between_components(function, f, g):
    return np.array([[function(a, b) for b in components(g)] for a in components(f)])


def log_similarity(f, g):
    logs = -2 * between_components(gaussian_bhattacharyya, f, g)
    return logsumexp(logs, b=np.outer(f.weights, g.weights))


def sequence_probabilities(hmm, frames):
    """List the probability of each ended sequence shorter than `frames`, then each unfinished."""
    emitting = np.array([emission.weights for emission in hmm.emissions]).T
    probabilities = [hmm.tee]
    for length in range(1, frames + 1):
        for symbols in itertools.product(range(len(emitting)), repeat=length):
            forward = hmm.start * emitting[symbols[0]]
            for symbol in symbols[1:]:
                forward = forward @ hmm.transitions * emitting[symbol]
            probabilities.append(forward.sum() if length == frames else forward @ hmm.exits)
    return np.array(probabilities)


def enumeration(f, g, frames):
    """Sum the KL divergence and the Bhattacharyya distance over all discrete sequences."""
    p, q = sequence_probabilities(f, frames), sequence_probabilities(g, frames)
    return p[p > 0] @ np.log(p[p > 0] / q[p > 0]), -np.log(np.sqrt(p * q).sum())
