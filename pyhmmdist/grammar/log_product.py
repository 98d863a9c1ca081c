"""The product recursions in logarithms: slow, for values that span more than a float's range."""

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.grammar.state_graph import StateGraph


def forward(
    down: StateGraph, across: StateGraph, logs: Floats, frames: int
) -> tuple[Floats, Floats]:
    """Return log S_t, and what reaches each frame from the junctions of `down`."""
    by_length = np.empty(frames)
    junctions = np.unique(down.sources[down.tuned])
    arrivals = np.empty((frames, len(junctions), len(across)))
    arrivals[0] = _log_outer(down.start[junctions], across.first)
    ends, matrix = _log_outer(down.last, across.last), _log_outer(down.first, across.first)
    for frame in range(frames):
        if frame:
            matrix = _advance(down, _advance(across, matrix.T)[: len(across)].T)
            arrivals[frame], matrix = matrix[junctions], matrix[: len(down)]
        matrix += logs
        by_length[frame] = np.logaddexp.reduce(matrix + ends, axis=None)
    return by_length, arrivals


def forward_backward(
    down: StateGraph, across: StateGraph, logs: Floats, frames: int
) -> tuple[Floats, Floats]:
    """Return log S_t, and the derivative of G by the weight of each tuned move."""
    by_length, arrivals = forward(down, across, logs, frames)
    source = np.unique(down.sources[down.tuned], return_inverse=True)[1]
    target, slopes = down.targets[down.tuned], np.zeros(len(source))
    down, across = down.reversed, across.reversed
    ends, matrix = _log_outer(down.first, across.first), np.full(logs.shape, -np.inf)
    for frame in reversed(range(frames)):
        matrix = _advance(down, _advance(across, matrix.T)[: len(across)].T)[: len(down)]
        if np.isfinite(by_length[frame]):
            matrix = np.logaddexp(matrix, ends - by_length[frame])
        matrix += logs[::-1, ::-1]
        slopes += np.exp(arrivals[frame, source] + matrix[::-1, ::-1][target]).sum(axis=1)
    return by_length, slopes


def _advance(graph: StateGraph, matrix: Floats) -> Floats:
    """Move the states' rows one frame on. The junctions' rows, which it passes, come last."""
    size, moves = len(graph), graph.matrix.tocsc()
    reached = np.flatnonzero(np.diff(moves.indptr))
    rows = np.full((len(graph.start), matrix.shape[1]), -np.inf)
    rows[:size] = matrix
    for nodes in reached[reached >= size], reached[reached < size]:
        into = moves[:, nodes]
        terms = rows[into.indices] + _log_outer(into.data, np.ones(1))
        rows[nodes] = np.logaddexp.reduceat(terms, into.indptr[:-1])
    rows[np.setdiff1d(np.arange(size), reached)] = -np.inf
    return rows


def _log_outer(first: Floats, second: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        logs: Floats = np.log(first)[:, None] + np.log(second)
    return logs
