"""Fitting boosted trees and a small neural network, whose mean judges better than either."""

from collections.abc import Mapping
from typing import NamedTuple

import lightgbm
import numpy as np
from scipy.special import expit

from pyhmmdist.retrieval.spellings.features import ABSENT
from pyhmmdist.retrieval.spellings.weights import Ensemble, NeuralNetwork, Trees

_TREE_SETTINGS = {
    "objective": "cross_entropy",  # A spelling may be right at only some of its places.
    "learning_rate": 0.14,
    "num_iterations": 200,
    "num_leaves": 24,
    "max_depth": 6,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.3,
    "lambda_l2": 30,
    "max_bin": 63,
    "use_missing": False,
    "num_threads": 1,
    "seed": 0,
    "verbose": -1,
}
_BATCH = 256
_RATE, _DECAY, _NOISE = 3e-3, 0.3, 0.2


class Recipe(NamedTuple):
    """The sizes of an ensemble."""

    trees: Mapping[str, float]  # LightGBM's settings
    units: int
    steps: int  # of gradient descent


class Lessons(NamedTuple):
    """What an ensemble learns from, a row each."""

    rows: np.ndarray  # of features
    right: np.ndarray
    weights: np.ndarray
    before: np.ndarray  # the log odds to which the ensemble's are added


def fit_ensemble(
    names: list[str], lessons: Lessons, directions: Mapping[str, int], recipe: Recipe
) -> Ensemble:
    """The trees follow the `directions`: their log odds only rise with a feature, or only fall."""
    constraints = [directions.get(name, 0) for name in names]
    trees = _boosted(lessons, {**recipe.trees, "monotone_constraints": constraints})
    network = _descended(lessons, recipe.units, recipe.steps)
    return Ensemble(
        names,
        trees._replace(leaves=trees.leaves / 2),
        network._replace(outputs=network.outputs / 2),
    )


def _boosted(lessons: Lessons, settings: dict) -> Trees:
    rows, right, weights, before = lessons
    settings = _TREE_SETTINGS | settings
    data = lightgbm.Dataset(rows, right, weight=weights, init_score=before)
    grown = lightgbm.train(settings, data).dump_model()["tree_info"]
    inner = 2 ** settings["max_depth"] - 1
    columns = np.zeros((len(grown), inner), np.int32)
    thresholds = np.full((len(grown), inner), np.inf, np.float32)
    leaves = np.zeros((len(grown), inner + 1), np.float32)

    def place(tree: int, node: dict, at: int) -> None:
        if "leaf_value" in node:
            while at < inner:  # An infinite threshold leads left.
                at = 2 * at + 1
            leaves[tree, at - inner] = node["leaf_value"]
        else:
            columns[tree, at], thresholds[tree, at] = node["split_feature"], node["threshold"]
            place(tree, node["left_child"], 2 * at + 1)
            place(tree, node["right_child"], 2 * at + 2)

    for number, tree in enumerate(grown):
        place(number, tree["tree_structure"], 0)
    return Trees(columns, thresholds, leaves)


def _descended(lessons: Lessons, units: int, steps: int) -> NeuralNetwork:
    """Fit a network by AdamW. Noise on its inputs keeps it smooth, as few examples are right."""
    chooser = np.random.default_rng(0)
    # Right rows and heavy ones are drawn more often, and then weigh less.
    chances = np.sqrt(lessons.weights) * np.where(lessons.right > 0, 4, 1)
    chances /= chances.sum()
    weights = (lessons.weights / lessons.weights.sum() / chances).astype(np.float32)
    right, before = lessons.right.astype(np.float32), lessons.before.astype(np.float32)
    batches = chooser.choice(len(right), (steps, _BATCH), p=chances)
    limits, means, spreads = _scales(lessons.rows[batches[:200].ravel()])
    rows = (lessons.rows.clip(*limits.T) - means) / spreads
    noise = _NOISE * chooser.standard_normal((steps + _BATCH, len(means)), np.float32)

    hidden = chooser.standard_normal((len(means), units), np.float32) / len(means) ** 0.5
    biases, outputs = np.zeros((2, units), np.float32)
    offset = np.zeros(1, np.float32)
    parameters = hidden, biases, outputs, offset
    moments = [np.zeros((2, *values.shape), np.float32) for values in parameters]
    for step, batch in enumerate(batches, 1):
        inputs = rows[batch] + noise[step : step + _BATCH]
        levels = np.maximum(inputs @ hidden + biases, 0)
        log_odds = levels @ outputs + offset + before[batch]
        errors = (expit(log_odds) - right[batch]) * weights[batch] / _BATCH
        slopes = np.outer(errors, outputs) * (levels > 0)
        gradients = inputs.T @ slopes, slopes.sum(axis=0), errors @ levels, errors.sum()
        rate = _RATE * (1 - step / steps) * min(step / 50, 1)
        for values, gradient, (mean, square) in zip(parameters, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.005 * (gradient**2 - square)
            values -= rate * mean / (np.sqrt(square / (1 - 0.995**step)) + 1e-7)
        hidden *= 1 - rate * _DECAY
        outputs *= 1 - rate * _DECAY

    # The scales go into the weights, and the offset becomes a unit that is always 1.
    hidden = np.column_stack([hidden / spreads[:, None], 0 * means])
    biases = np.append(biases, 1) - means @ hidden
    arrays = limits, hidden, biases, np.append(outputs, offset)
    return NeuralNetwork(*(np.ascontiguousarray(array, np.float32) for array in arrays))


def _scales(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limits, mean and spread of each feature. One that is absent lies just past the rest."""
    scales = []
    for values in rows.T:
        present = values[abs(values) != -ABSENT]
        present = present if len(present) else np.zeros(1)
        low, high = np.percentile(present, [0.3, 99.7])
        spread = present.clip(low, high).std()
        if low == high:  # a rare flag
            low, high, spread = present.min(), present.max(), np.ptp(present) / 2
        spread = spread or 1
        low, high = low - spread * (ABSENT in values), high + spread * (-ABSENT in values)
        scales.append((low, high, present.mean(), spread))
    table = np.array(scales, np.float32)
    return table[:, :2], table[:, 2], table[:, 3]
