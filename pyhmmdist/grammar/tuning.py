"""Tuning the garbage of a grammar without audio.

`descend` is gradient descent on Q(w) = G(w) + α |w − w₀|² (Mohanty and others, Section 3.2).

Departures from the paper:
- Its α of 10⁸ belongs to its own scale; see `default_alpha`.
- It steps every weight. Here only the steeper words step, which is always a direction of descent
  after renormalising, and the others keep their ratios.
- It gives no rule for the knee of the line search.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.divergence.emissions import state_log_similarity
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.models.loading import as_model
from pyhmmdist.formats.text import StrPath
from pyhmmdist.grammar.expansion import Say, expand, expand_in_turn, garbage_weights
from pyhmmdist.grammar.grammar import Grammar, as_grammar
from pyhmmdist.grammar.likeness import FRAMES, check_frames, garbage_values, relative_similarity
from pyhmmdist.grammar.product import Product, sum_of_logs
from pyhmmdist.grammar.word_models import GrammarWords, with_garbage_words
from pyhmmdist.graphs.syntax import Garbage, RuleSet
from pyhmmdist.graphs.unfolding import unfold
from pyhmmdist.graphs.word_graph import WordGraph
from pyhmmdist.models.acoustic import AcousticModel

METHODS = ("gradient", "floor")
ITERATIONS = 5
FLOORED_WORDS = 8
_LEAST_FRAMES = 60  # long enough for a short word to repeat against a long one
FLOOR = 1e-6  # the least weight of a word
_MOST_DOUBLINGS = 6
_MOST_HALVINGS = 12
_KNEE = 0.1  # Doubling the step must add this share of the gain so far.


@dataclass(frozen=True)
class Move:
    """The change in the probability of one word of garbage."""

    place: int  # which GARBAGE of the grammar's text, from 1
    word: str
    before: float
    after: float


@dataclass(frozen=True)
class Tuning:
    """A tuned grammar. Flooring has no α and does not compute G."""

    grammar: Grammar
    moves: tuple[Move, ...]  # every word at every place, those that fell furthest first
    alpha: float | None = None
    g_before: float | None = None
    g_after: float | None = None


def tune(
    grammar: Grammar | StrPath,
    *,
    method: str = "gradient",
    garbage: Mapping[str, float] | None = None,
    alpha: float | None = None,
    iterations: int = ITERATIONS,
    words: int = FLOORED_WORDS,
    frames: int = FRAMES,
    model: AcousticModel | StrPath | None = None,
) -> Tuning:
    """Weigh the words of garbage so that they compete less with the grammar's own sentences.

    "gradient" takes up to `iterations` steps, held back by `alpha`, on sentences of up to `frames`
    frames. "floor" all but removes the `words` most confusable words. `garbage` gives words and
    their counts, in place of the 100 commonest English words.
    """
    _check_options(method, alpha, iterations, words)
    check_frames(frames)
    grammar, model = as_grammar(grammar), as_model(model)
    path = grammar._rules.path
    if not grammar._graph.places:
        warn(f"{path} has no GARBAGE, so garbage was added as an alternative to its sentences")
        grammar = grammar.with_garbage()
    rules = with_garbage_words(grammar._rules, model, garbage)
    graph, say = unfold(rules), GrammarWords(rules, model).say
    core, rest = graph.core(), graph.through_garbage()
    if not core.arcs:
        raise FileError(path, "has nothing but garbage, so there is nothing to tune it against")
    start = garbage_values(rest)
    if method == "floor":
        weights = _floored(core, rest, words, model, say)
        return Tuning(*_applied(grammar, rules, rest, weights))

    down, across = expand(rest, model, say), expand(core, model, say)
    if not (down.lengths(frames) & across.lengths(frames)).any():
        raise FileError(path, f"has no sentence as short as {frames} frames; allow more frames")
    product = Product(down, across, partial(state_log_similarity, model), frames)
    descent = descend(product, start, _places(rest), alpha, iterations)
    before, after = (sum_of_logs(product.by_length(w)) for w in (start, descent.weights))
    return Tuning(*_applied(grammar, rules, rest, descent.weights), descent.alpha, before, after)


def _check_options(method: str, alpha: float | None, iterations: int, words: int) -> None:
    if method not in METHODS:
        raise InputError(f"the method must be {' or '.join(METHODS)}, not {method!r}")
    if alpha is not None and not 0 <= alpha < math.inf:
        raise InputError(f"alpha must be finite and not negative, not {alpha}")
    if iterations < 0 or words < 0:
        raise InputError("iterations and words must not be negative")


def _places(graph: WordGraph) -> Indices:
    sizes = [len(garbage_weights(place)) for place in graph.places]
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


def _floored(
    core: WordGraph, rest: WordGraph, count: int, model: AcousticModel, say: Say
) -> Floats:
    slots = [word for place in rest.places for word in garbage_weights(place)]
    floored = by_confusability(list(dict.fromkeys(slots)), core.words, model, say)[:count]
    weights, places = np.where(np.isin(slots, floored), 0, garbage_values(rest)), _places(rest)
    if not np.bincount(places, weights).all():
        raise InputError(f"flooring {count} words would leave no word of garbage")
    return normalised(weights, places)


def by_confusability(
    garbage: Sequence[str], core: Sequence[str], model: AcousticModel, say: Say
) -> list[str]:
    """Sort the words of garbage by their distance to the nearest word of the core (Section 4).

    Each word is a loop, so that words of unequal length can be compared. The paper ranks them by
    raw similarity, which favours short words. A distance per frame, relative to each word's and
    each state's similarity to itself, puts homophones first.
    """
    loops = {word: expand_in_turn([say(word)], model, loop=True) for word in {*garbage, *core}}
    longest = max(len(say(word)[0].phones) for word in loops) * model.units.states.shape[1]
    frames = max(_LEAST_FRAMES, 2 * longest)
    table = relative_similarity(model)
    with_itself = {
        word: Product(loop, loop, table, frames).by_length() for word, loop in loops.items()
    }

    def distance(first: str, second: str) -> float:
        between = Product(loops[first], loops[second], table, frames).by_length()
        shared = np.flatnonzero(np.isfinite(between))
        gaps = (with_itself[first][shared] + with_itself[second][shared]) / 2 - between[shared]
        return round(float(gaps.sum() / (shared + 1).sum()), 9) if shared.size else np.inf

    nearest = {}
    with progress("Comparing words", len(garbage), "word") as advance:
        for word in garbage:
            nearest[word] = min(distance(word, other) for other in core)
            advance(1)
    return sorted(garbage, key=nearest.__getitem__)


def _applied(
    grammar: Grammar, rules: RuleSet, graph: WordGraph, weights: Floats
) -> tuple[Grammar, tuple[Move, ...]]:
    values = iter(weights.tolist())
    tuned = {
        place: Garbage({word: next(values) for word in garbage_weights(place)})
        for place in graph.places
    }
    in_text = (node for node in rules.nodes() if isinstance(node, Garbage))
    moves = [
        Move(number, word, before, garbage_weights(tuned[place])[word])
        for number, place in enumerate(in_text, 1)
        if place in tuned
        for word, before in garbage_weights(place).items()
    ]
    moves.sort(key=lambda move: move.after / move.before)
    rules = rules.rewritten(lambda n: tuned.get(n, n) if isinstance(n, Garbage) else n)
    return grammar._with_rules(rules), tuple(moves)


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
