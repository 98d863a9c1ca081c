import pickle

import numpy as np
import pytest
from plain_divergences import gaussian

import pyhmmdist as hd


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [[0]], [[np.nan]]), "variances contain NaN"),
        (([1], [[0]], [[-1]]), "variances must be positive"),
        (([1], [[0, 0]], [[1]]), "to match the means' dimensions"),
        (([1], [0], [1]), r"means must have shape \(1, D\)"),
        (([0.5], [[0]], [[1]]), "weights must sum to 1"),
        (([1], [[0, 0]], [[[1, 0.5], [0, 1]]]), "not symmetric"),
        (([1], [[0, 0]], [[[1, 2], [2, 1]]]), "not positive definite"),
    ],
)
def test_bad_mixtures_are_refused(arguments, message):
    with pytest.raises(hd.InputError, match=message):
        hd.GMM(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [], []), "at least one state"),
        (([1], [[1]], gaussian(0)), "one for each state"),
        (([1], [[1]], ["a"]), "must be a GMM"),
        (([1], [[0.5]], [gaussian(0)]), "transitions must sum to 1"),
        (([1, 0], [[1]], [gaussian(0)]), "start must have shape"),
        (([1, 0], np.eye(2), [gaussian(0), gaussian([0, 0])]), "do not match"),
    ],
)
def test_bad_hmms_are_refused(arguments, message):
    with pytest.raises(hd.InputError, match=message):
        hd.HMM(*arguments)


def test_any_array_is_accepted_and_models_pickle():
    values = np.arange(1, 13, dtype=np.float32).reshape(3, 4).T[::2]
    values.flags.writeable = False
    f = hd.HMM.left_to_right([hd.GMM([0.5, 0.5], values, values)] * 2, [0.5, 0.25])
    assert f.exits.tolist() == [0, 0.75]
    assert hd.align(f, pickle.loads(pickle.dumps(f))).distance == 0
