"""The cost of each state of a user's pattern against each of a target: a model's, or their own."""

from collections.abc import Callable, Hashable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.divergence.chains import pair_costs
from pyhmmdist.divergence.word_distances import table_directions
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.dp.metric import self_loops
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.hmm import durations

OwnCosts = ArrayLike | Callable[[Any, Any], float]
States = Sequence[Hashable]

_LARGEST_COST = 1e100  # No sum of these overflows.


class StateCosts(NamedTuple):
    profile: Floats  # (the target's states, the pattern's)
    wanted_durations: Floats
    heard_durations: Floats
    phi_scale: float

    def phi(self, repeated: float, first: float, second: float) -> float:
        """Eq. 5's price for one state that faces two in a row, from their durations."""
        return self.phi_scale * (first + second) / repeated


def model_costs(model: AcousticModel, wanted: States, heard: States, distance: str) -> StateCosts:
    """Liu's Δ (Eq. 4), with φ for a state that faces several."""
    rows, columns = (_numbers(own, len(model.states), "the model") for own in (wanted, heard))
    loops = self_loops(model)
    directions = table_directions(model, distance, None).between(rows, columns)
    profile = pair_costs(directions, loops[rows], loops[columns])
    return StateCosts(profile, durations(loops[rows]), durations(loops[columns]), 1)


def own_costs(costs: OwnCosts, wanted: States, heard: States) -> StateCosts:
    if callable(costs):
        known = {a: [costs(a, b) for b in heard] for a in dict.fromkeys(wanted)}
        chosen = _table([known[a] for a in wanted])
    else:
        table = _table(costs)
        sides = zip((wanted, heard), table.shape, strict=True)
        chosen = table[np.ix_(*(_numbers(own, size, "the table") for own, size in sides))]
    profile = np.ascontiguousarray(chosen.T, np.float64)
    if not ((np.abs(profile) <= _LARGEST_COST) | (profile == np.inf)).all():
        raise InputError(
            f"a cost must be a number within ±{_LARGEST_COST:g}, or infinity to forbid a pair"
        )
    return StateCosts(profile, np.ones(len(wanted)), np.ones(len(heard)), 0)


def _table(values: ArrayLike) -> "np.ndarray[Any, Any]":
    try:
        table = np.asarray(values)
        if table.ndim == 2 and table.dtype.kind in "biuf":
            return table
    except ValueError:  # Its rows differ in length.
        pass
    raise InputError("costs must be a table of real numbers, or a function that gives one")


def _numbers(states: States, size: int, owner: str) -> Indices:
    for state in states:
        if not (isinstance(state, Integral) and 0 <= int(state) < size):
            raise InputError(f"{owner} has the states 0 to {size - 1}, and no state {state!r:.60}")
    return np.array(states, np.int32)
