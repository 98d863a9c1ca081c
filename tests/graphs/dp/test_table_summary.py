from dataclasses import replace

import numpy as np
import pytest

from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.divergence.tables import state_table
from pyhmmdist.graphs.dp.metric import (
    context_free_distances,
    phone_states,
    shipped_summary,
    typical_distance,
)


def test_the_shipped_summary_is_that_of_the_table(model):
    distances = state_table(model, DEFAULT_DISTANCE).__getitem__
    typical, context_free = shipped_summary(model, DEFAULT_DISTANCE)
    assert typical == pytest.approx(typical_distance(model.units, distances), rel=1e-5)
    expected = context_free_distances(phone_states(model.units), distances)
    np.testing.assert_allclose(context_free, expected, atol=1e-5)


def test_it_serves_no_other_model_or_distance(model):
    other = replace(model, units=replace(model.units, states=model.units.states[:, ::-1]))
    assert shipped_summary(other, DEFAULT_DISTANCE) is None
    assert shipped_summary(model, "kl") is None
