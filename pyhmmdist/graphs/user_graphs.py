"""The graphs that a user hands to Liu's DP: a pattern to look for, and a target to search."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices, finite_array
from pyhmmdist._runtime.terminal import printable
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.pattern import merge_paths
from pyhmmdist.models.acoustic import AcousticModel

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


class PatternGraph:
    """Paths of states, with their common beginnings and ends shared. `make_pattern` makes one.

    `states` lists the graph's states in topological order, and `length` is the mean number of
    states on a path.
    """

    def __init__(
        self, paths: Sequence[Sequence[tuple[Hashable, str]]], model: AcousticModel | None
    ) -> None:
        """Merge paths, in which each state comes with the name to draw it by."""
        distinct = list(dict.fromkeys(map(tuple, paths)))
        self.merged, self.model = merge_paths(distinct, [0] * len(distinct)), model
        self.states = tuple(state for state, _ in self.merged.labels)
        self.length = self.merged.length

    def __repr__(self) -> str:
        return f"<PatternGraph: {len(self.states)} states>"

    def to_dot(self) -> str:
        """Draw it, as text for Graphviz."""
        sources = self.merged.link_sources.tolist()
        edges = [
            (source, target, "")
            for target, (first, stop) in enumerate(pairwise(self.merged.link_offsets), 1)
            for source in sorted(sources[first:stop])
        ]
        return _dot_text(["", *(name for _, name in self.merged.labels), ""], edges)


def pattern_of_term(term: str, model: AcousticModel) -> PatternGraph:
    """Merge a term's pronunciations. Its outer phones have unknown neighbours."""
    unknown = model.units.unknown
    paths = []
    for spoken in model.pronounce(term):
        units = model.units_of(spoken.words, unknown, unknown)
        path = []
        for phone, unit in zip(spoken.phones, units, strict=True):
            for place, state in enumerate(model.units.states_of(unit).tolist(), 1):
                path.append((state, f"{phone}.{place}:{state}"))
        paths.append(path)
    return PatternGraph(paths, model)


def pattern_of_paths(
    paths: Iterable[Iterable[Hashable]], model: AcousticModel | None
) -> PatternGraph:
    try:
        named = [[(state, str(state)) for state in path] for path in paths]
        if not named or not all(named):
            raise InputError("a pattern needs one or more paths, each of one or more states")
        return PatternGraph(named, model)
    except TypeError as error:
        raise InputError(
            f"a pattern is a term, or a list of paths of states such as [[0, 1, 2]]: {error}"
        ) from None


class Arc(NamedTuple):
    source: Hashable
    target: Hashable
    label: Hashable  # None for a pause
    posterior: float = 1.0


class TargetGraph:
    """A lattice of words or of states. `make_lattice` and `read_lattice` make one.

    `arcs` are in topological order, each with a `source`, `target`, `label` and `posterior`.
    `times` maps each node to its seconds, or is None.
    """

    def __init__(
        self,
        nodes: Sequence[Hashable],
        arcs: Sequence[Arc],
        seconds: Floats | None,
        variants: Indices | None = None,
    ) -> None:
        """`nodes` are in topological order, and `arcs` in the order of their sources."""
        ranks = {node: rank for rank, node in enumerate(nodes)}
        self.nodes, self.arcs, self.seconds = nodes, tuple(arcs), seconds
        self.times = None if seconds is None else dict(zip(nodes, seconds.tolist(), strict=True))
        self.sources = np.array([ranks[arc.source] for arc in arcs], np.int32)
        self.targets = np.array([ranks[arc.target] for arc in arcs], np.int32)
        self.variants = np.zeros(len(arcs), np.int32) if variants is None else variants

    def __repr__(self) -> str:
        return f"<TargetGraph: {len(self.nodes)} nodes, {len(self.arcs)} arcs>"

    def to_dot(self) -> str:
        """Draw it, as text for Graphviz."""
        nodes = [f"{n}: {self.times[n]:g} s" if self.times else str(n) for n in self.nodes]
        labels = []
        for arc in self.arcs:
            label = "" if arc.label is None else str(arc.label)
            labels.append(f"{label} ({arc.posterior:.2g})" if arc.posterior < 1 else label)
        ends = self.sources.tolist(), self.targets.tolist()
        return _dot_text(nodes, zip(*ends, map(str.strip, labels), strict=True))


def make_lattice(
    arcs: Iterable[Sequence[Any]], *, times: Mapping[Any, float] | Sequence[float] | None = None
) -> TargetGraph:
    """Make a lattice from arcs in any order, each (source, target, label) and perhaps a posterior.

    A label is a word or a state, or None or "" for a pause. `times[node]` is in seconds.

    >>> make_lattice([(0, 1, "grey"), (1, 2, "day"), (0, 2, "grade", 0.3)], times=[0, 0.3, 0.6])
    <TargetGraph: 3 nodes, 3 arcs>
    """
    if isinstance(arcs, str) or not isinstance(arcs, Iterable):
        raise InputError(f"expected a list of arcs, not {type(arcs).__name__}")
    checked = list(map(_arc, arcs))
    sorter: TopologicalSorter[Hashable] = TopologicalSorter()
    for arc in checked:
        sorter.add(arc.target, arc.source)
    try:
        ranks = {node: rank for rank, node in enumerate(sorter.static_order())}
    except CycleError as error:
        raise InputError(
            f"a lattice has no cycles, but node {error.args[1][0]!r} is on one"
        ) from None
    checked.sort(key=lambda arc: ranks[arc.source])
    seconds = None if times is None else _seconds(ranks, times)
    for source, target, _, _ in checked:
        if seconds is not None and seconds[ranks[target]] < seconds[ranks[source]]:
            raise InputError(f"the arc from {source!r} to {target!r} goes back in time")
    return TargetGraph(list(ranks), checked, seconds)


def target_of_lattice(lattice: Lattice) -> TargetGraph:
    labels = [token or None for token in lattice.tokens]
    ends = lattice.sources.tolist(), lattice.targets.tolist()
    arcs = list(map(Arc, *ends, labels, lattice.posteriors.tolist()))
    seconds = lattice.times if lattice.timed else None
    return TargetGraph(range(len(lattice.times)), arcs, seconds, lattice.variants)


def _arc(given: Sequence[Any]) -> Arc:
    try:
        source, target, label, posterior = Arc(*([] if isinstance(given, str) else given))
        hash((source, target, label))
        posterior = float(posterior)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"an arc is (source, target, label) and perhaps a posterior, not {given!r:.80}"
        ) from None
    if not 0 <= posterior <= 1:
        raise InputError(f"a posterior must be from 0 to 1, not {posterior}")
    return Arc(source, target, None if label == "" else label, posterior)


def _seconds(nodes: Iterable[Any], times: Mapping[Any, float] | Sequence[float]) -> Floats:
    if not isinstance(times, Iterable):
        raise InputError("times must be a list or a dictionary, with an entry for each node")
    known = times if isinstance(times, Mapping) else dict(enumerate(times))
    if missing := [node for node in nodes if node not in known]:
        raise InputError(f"times has no entry for node {missing[0]!r}")
    seconds = finite_array([known[node] for node in nodes], "times")
    if seconds.ndim != 1:
        raise InputError("times must have one number for each node")
    return seconds


def _dot_text(nodes: Iterable[str], edges: Iterable[tuple[int, int, str]]) -> str:
    """Write a graph in Graphviz's DOT language. A node without a label is a point."""
    lines = ["digraph {", "  rankdir=LR"]
    lines += [f"  {n}{_label(text) or ' [shape=point]'}" for n, text in enumerate(nodes)]
    lines += [f"  {source} -> {target}{_label(text)}" for source, target, text in edges]
    return "\n".join([*lines, "}\n"])


def _label(text: str) -> str:
    return f' [label="{printable(text).translate(_ESCAPES)}"]' if text else ""
