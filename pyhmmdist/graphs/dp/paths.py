"""Liu's graph DP for users: any pattern, target and costs, with the path of each match."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.divergence.chains import pair_costs
from pyhmmdist.divergence.word_distances import table_directions
from pyhmmdist.errors import InputError, require_count, warn
from pyhmmdist.graphs.arcs import sounds_of
from pyhmmdist.graphs.dp.metric import self_loops
from pyhmmdist.graphs.user_graphs import Arc, PatternGraph, TargetGraph
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.hmm import durations

UserCosts = ArrayLike | Callable[[Any, Any], float]
States = Sequence[Hashable]

_LARGEST_COST = 1e100  # No sum of these overflows.

_MOST_BYTES = 2 << 30
_PAIR_BYTES, _NODE_BYTES = 8, 24  # for each state of the pattern

_Pairs = list[tuple[int, int]]  # each step's place among the target's states, and pattern state


@dataclass(frozen=True, eq=False)
class StateArcs:
    """A target as arcs of states. A plain sequence is one arc, and may be matched anywhere."""

    lattice: TargetGraph | None  # None for such a sequence
    distinct: list[Hashable]
    states: Indices  # places in `distinct`, arc after arc
    offsets: Indices
    sources: Indices
    targets: Indices

    def place_of(self, at: int) -> int:
        """The number of the arc that holds one of `states`, or its place in a sequence."""
        return int(self.offsets.searchsorted(np.int32(at), "right")) - 1 if self.lattice else at


def lay_out(target: TargetGraph | Iterable[Hashable], model: AcousticModel | None) -> StateArcs:
    """Lay out a target. With a model, text is words; otherwise each label is one state."""
    if isinstance(target, TargetGraph):
        lattice, labels = target, [arc.label for arc in target.arcs if arc.label is not None]
    elif isinstance(target, Iterable) and not (isinstance(target, np.ndarray) and target.ndim != 1):
        lattice = None
        labels = list(target.split() if model and isinstance(target, str) else target)
    else:
        raise InputError(f"expected a lattice or a sequence of states, not {type(target).__name__}")
    if model and labels and all(isinstance(label, str) for label in labels):
        if lattice is None:
            arcs = list(map(Arc, count(), count(1), labels))
            lattice = TargetGraph(range(len(labels) + 1), arcs, None)
        states, offsets = _pronounced(lattice, model)
        distinct, places = np.unique(states, return_inverse=True)
        ends = lattice.sources, lattice.targets
        return StateArcs(lattice, distinct.tolist(), places.astype(np.int32), offsets, *ends)
    if lattice is None:
        ends, offsets = (np.zeros(1, np.int32), np.ones(1, np.int32)), np.array([0, len(labels)])
    else:
        ends = lattice.sources, lattice.targets
        offsets = np.cumsum([0, *(arc.label is not None for arc in lattice.arcs)])
    return StateArcs(lattice, *_numbered(labels), offsets.astype(np.int32), *ends)


def _numbered(labels: Sequence[Hashable]) -> tuple[list[Hashable], Indices]:
    numbers: dict[Hashable, int] = {}
    try:
        places = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
    except TypeError as error:
        raise InputError(f"a state must be a number, text or the like: {error}") from None
    return [label.item() if isinstance(label, np.generic) else label for label in numbers], places


def _pronounced(lattice: TargetGraph, model: AcousticModel) -> tuple[Indices, Indices]:
    """Spell out a lattice's words as states, in the context of their likeliest neighbours."""
    texts = (str(arc.label or "") for arc in lattice.arcs)
    words = list(zip(texts, lattice.variants.tolist(), strict=True))
    known = {word: sounds_of(model, model.pronouncer.token(*word)) for word in set(words)}
    if unsaid := sorted({text for (text, _), sounds in known.items() if text and not sounds}):
        warn(f"{len(unsaid)} words cannot be pronounced, and count as pauses; one is {unsaid[0]!r}")
    sounds = np.array([sound for word in words for sound in known[word]], np.uint16)
    offsets = np.cumsum([0, *(len(known[word]) for word in words)]).astype(np.int32)
    posteriors = np.array([arc.posterior for arc in lattice.arcs], np.float32)
    ticks = np.zeros(len(words), np.int64)  # Every pause is an arc, so times do not matter.
    contexts = _core.arc_contexts(
        sounds, offsets, lattice.sources, lattice.targets, posteriors, ticks, ticks, model.pause
    )
    units = model.units
    states, _, offsets = _core.expand_sounds(sounds, offsets, contexts, units.table, units.states)
    return states, offsets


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
    rows, columns = (_numbers(states, len(model.states), "the model") for states in (wanted, heard))
    loops = self_loops(model)
    directions = table_directions(model, distance, None).between(rows, columns)
    profile = pair_costs(directions, loops[rows], loops[columns])
    return StateCosts(profile, durations(loops[rows]), durations(loops[columns]), 1)


def user_costs(costs: UserCosts, wanted: States, heard: States) -> StateCosts:
    if callable(costs):
        known = {a: [costs(a, b) for b in heard] for a in dict.fromkeys(wanted)}
        chosen = _table([known[a] for a in wanted])
    else:
        table = _table(costs)
        sides = zip((wanted, heard), table.shape, strict=True)
        chosen = table[np.ix_(*(_numbers(states, size, "the table") for states, size in sides))]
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


class MatchStep(NamedTuple):
    """A state of the pattern, the state of the target that it faces, and what that costs."""

    wanted: Hashable
    heard: Hashable
    cost: float
    place: int  # in the lattice's arcs, or in the sequence


@dataclass(frozen=True)
class Match:
    """A stretch of the target, aligned with one path of the pattern."""

    cost: float  # the sum of the steps' costs
    distance: float  # the cost over the pattern's length, which Eq. 10 holds to a threshold
    span: tuple[Hashable, Hashable]  # a lattice's first and last node, or a slice of a sequence
    start: float | None  # seconds, if the lattice has times
    end: float | None
    labels: tuple[Hashable, ...]  # the words or states that were matched
    path: tuple[MatchStep, ...] = field(repr=False)


def match(
    pattern: PatternGraph,
    target: TargetGraph | Iterable[Hashable],
    costs: UserCosts | None = None,
    *,
    distance: str | None = None,
    gap: float = 0.0,
    top: int | None = None,
    max_distance: float | None = None,
) -> list[Match]:
    """Find where a pattern best fits a lattice, or a sequence of states or of words.

    Each step of a match pairs a state of the pattern with one of the target, and moves on in both
    or in one. It costs `costs[wanted, heard]` or `costs(wanted, heard)`, and `gap` more if it moves
    in only one. Without `costs`, they are Liu's Δ and φ, from the `distance` between the states of
    the pattern's model ("bhattacharyya" by default).

    Returns matches that do not overlap, cheapest first: the `top` few, those within
    `max_distance`, or by default the best alone. There is none if every path costs infinity.

    >>> from pyhmmdist.graphs import make_pattern
    >>> (best,) = match(make_pattern([[1, 5, 9]]), [7, 2, 5, 5, 9, 3], lambda a, b: abs(a - b))
    >>> best.cost, best.span
    (1.0, (1, 5))
    """
    _check(pattern, gap, top, max_distance)
    arcs = lay_out(target, pattern.model)
    nodes = int(arcs.targets.max(initial=0))
    size = len(pattern.states) * (_PAIR_BYTES * len(arcs.states) + _NODE_BYTES * nodes)
    if size > _MOST_BYTES:
        raise InputError(
            f"these graphs need {size / 1e9:.1f} GB; match a part of the target at a time"
        )
    table = _costs(pattern, arcs, costs, distance)
    totals, last_rows, previous = _core.graph_paths(
        table.profile,
        *pattern.merged.links[:2],
        arcs.states,
        arcs.offsets,
        arcs.sources,
        arcs.targets,
        table.wanted_durations,
        table.heard_durations,
        gap=gap,
        phi_scale=table.phi_scale,
        anywhere=arcs.lattice is None,
        check=stop_if_cancelled,
    )
    limit = math.inf if max_distance is None else max_distance
    ends = np.flatnonzero((totals < math.inf) & (totals / pattern.length <= limit))
    ends = ends[np.argsort(totals[ends], kind="stable")]
    paths = _apart((_trace_back(previous, end, last_rows[end]) for end in ends.tolist()), arcs)
    count = top or (1 if max_distance is None else len(ends))
    return [
        _match(pattern, arcs, list(_steps(pattern, arcs, table, gap, pairs)), totals[pairs[-1][0]])
        for _, pairs in zip(range(count), paths, strict=False)
    ]


def _check(pattern: object, gap: object, top: object, max_distance: object) -> None:
    if not isinstance(pattern, PatternGraph):
        raise InputError(f"expected a pattern from make_pattern(), not {type(pattern).__name__}")
    if not (isinstance(gap, Real) and float(gap) >= 0):
        raise InputError(f"gap must be a number of at least 0, not {gap!r}")
    if top is not None:
        require_count("top", top, 1)
    is_number = isinstance(max_distance, Real) and not math.isnan(max_distance)
    if max_distance is not None and not is_number:
        raise InputError(f"max_distance must be a number, not {max_distance!r}")


def _costs(
    pattern: PatternGraph, arcs: StateArcs, costs: UserCosts | None, distance: str | None
) -> StateCosts:
    if costs is not None:
        if distance is not None:
            raise InputError("pass costs of your own or the name of a distance, not both")
        return user_costs(costs, pattern.states, arcs.distinct)
    if pattern.model is None:
        raise InputError("this pattern has no model to measure its states by, so pass costs")
    return model_costs(pattern.model, pattern.states, arcs.distinct, distance or "bhattacharyya")


def _trace_back(previous: Indices, place: int, row: int) -> _Pairs:
    pairs = []
    while place >= 0:
        pairs.append((int(place), int(row)))
        place, row = previous[place, row].tolist()
    return pairs[::-1]


def _apart(paths: Iterable[_Pairs], arcs: StateArcs) -> Iterator[_Pairs]:
    """Leave out each path that overlaps one before it: in time, or else in the order of nodes."""
    seconds = arcs.lattice.seconds if arcs.lattice else None
    taken: list[tuple[float, float]] = []
    for pairs in paths:
        first, last = _nodes(arcs, arcs.place_of(pairs[0][0]), arcs.place_of(pairs[-1][0]))
        span = (first, last) if seconds is None else (seconds[first], seconds[last])
        at = bisect_left(taken, span)
        near = taken[max(at - 1, 0) : at + 1]
        if span not in near and not any(start < span[1] and span[0] < end for start, end in near):
            taken.insert(at, span)
            yield pairs


def _nodes(arcs: StateArcs, first: int, last: int) -> tuple[int, int]:
    if arcs.lattice:
        return int(arcs.sources[first]), int(arcs.targets[last])
    return first, last + 1


def _steps(
    pattern: PatternGraph, arcs: StateArcs, table: StateCosts, gap: float, pairs: _Pairs
) -> Iterator[MatchStep]:
    wanted, heard = table.wanted_durations, table.heard_durations
    for (at_before, row_before), (at, row) in zip([(-1, -1), *pairs], pairs, strict=False):
        state = arcs.states[at]
        cost = table.profile[state, row]
        if at == at_before:
            cost += gap + table.phi(heard[state], wanted[row_before], wanted[row])
        elif row == row_before:
            cost += gap + table.phi(wanted[row], heard[arcs.states[at_before]], heard[state])
        yield MatchStep(pattern.states[row], arcs.distinct[state], float(cost), arcs.place_of(at))


def _match(pattern: PatternGraph, arcs: StateArcs, path: list[MatchStep], cost: float) -> Match:
    first, last = _nodes(arcs, path[0].place, path[-1].place)
    heard = {step.place: step.heard for step in path}
    span: tuple[Hashable, Hashable] = first, last
    start = end = None
    if lattice := arcs.lattice:
        heard = {place: lattice.arcs[place].label for place in heard}
        span = lattice.nodes[first], lattice.nodes[last]
        if lattice.times:
            start, end = (lattice.times[node] for node in span)
    cost = float(cost)
    return Match(cost, cost / pattern.length, span, start, end, tuple(heard.values()), tuple(path))
