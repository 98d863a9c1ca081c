"""Gradient descent on Q(w) = G(w) + α |w − w₀|² (Mohanty and others, Section 3.2).

Departures from the paper:
- Its α of 10⁸ belongs to its own scale; see `default_alpha`.
- It steps every weight. Here only the steeper words step, which is always a direction of descent
  after renormalising, and the others keep their ratios.
- It gives no rule for the knee of the line search.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.grammar.product import Product, sum_of_logs

FLOOR = 1e-6  # the least weight of a word
_MOST_DOUBLINGS = 6
_MOST_HALVINGS = 12
_KNEE = 0.1  # Doubling the step must add this share of the gain so far.


@dataclass(frozen=True)
class Descent:
    weights: Floats
    alpha: float


def descend(
    product: Product, start: Floats, places: Indices, alpha: float | None, iterations: int
) -> Descent:
    """Lower Q from the weights `start`, which sum to 1 over each of the `places`."""
    weights = start
    g, slopes = product.gradient(weights)
    strength = default_alpha(start, slopes) if alpha is None else alpha

    def penalty(point: Floats) -> float:
        return strength * float(np.sum((point - start) ** 2))

    def objective(point: Floats) -> float:
        return sum_of_logs(product.by_length(point)) + penalty(point)

    with progress("Tuning the garbage", iterations, "step") as advance:
        for iteration in range(iterations):
            if iteration:
                g, slopes = product.gradient(weights)
            slopes = slopes + 2 * strength * (weights - start)
            # Only words steeper than their place's mean step down; renormalising lifts the rest.
            slopes = np.maximum(slopes - np.bincount(places, weights * slopes)[places], 0)
            better = _line_search(objective, g + penalty(weights), weights, slopes, places)
            if better is None:
                break
            weights = better
            advance(1)
    return Descent(weights, strength)


def default_alpha(start: Floats, slopes: Floats) -> float:
    """Price a move as long as w₀ like what G gains if every weight shrinks by the factor e.

    That gain is w₀ · ∇G, so the balance holds whatever the model, the grammar or the frames.
    """
    return float(start @ slopes / (start @ start))


def normalised(weights: Floats, places: Indices) -> Floats:
    """Make the weights of each place sum to 1, with those at or under the floor set on it."""
    floored = weights <= FLOOR
    free = np.where(floored, 0, weights)
    room = 1 - FLOOR * np.bincount(places, floored)
    return np.where(floored, FLOOR, free * (room / np.bincount(places, free))[places])


def _line_search(
    objective: Callable[[Floats], float],
    current: float,
    weights: Floats,
    slopes: Floats,
    places: Indices,
) -> Floats | None:
    """Start with the step that floors one word; go on to the least value or to a knee."""
    falling = (slopes > 1e-9 * slopes.max()) & (weights > FLOOR)
    if not falling.any():
        return None

    def attempt(step: float) -> tuple[float, Floats]:
        point = weights - step * slopes
        if not np.bincount(places, point > FLOOR).all():
            return -np.inf, weights
        point = normalised(point, places)
        return current - objective(point), point

    step = float(np.min(weights[falling] / slopes[falling]))
    gain, best = attempt(step)
    if gain <= 0:
        for halvings in range(1, _MOST_HALVINGS + 1):
            gain, best = attempt(step / 2**halvings)
            if gain > 0:
                return best
        return None
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        further, point = attempt(step * 2**doublings)
        if further < (1 + _KNEE) * gain:
            break
        gain, best = further, point
    return best
