"""Distances as files: a matrix as CSV, NPY or a heat map, and the picture of an alignment."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from pyhmmdist._runtime.arrays import Reals
from pyhmmdist._runtime.terminal import printable
from pyhmmdist.divergence.chains import Alignment
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.evaluation.plots import PLOT_SUFFIXES, check_plot_path
from pyhmmdist.reports.hits import spreadsheet_cell

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_SUFFIXES = (".csv", ".npy", *PLOT_SUFFIXES)
_COLOURS = "viridis_r"  # What is near is bright.
_INCHES_PER_LABEL = 0.17
_MOST_LABELS = 80
_MOST_PIXELS = 2000
_LONGEST_LABEL = 30


def check_matrix_path(path: Path) -> None:
    """Refuse a name before any time goes into the matrix."""
    if path.suffix.lower() not in _SUFFIXES:
        raise FileError(path, f"the name must end in one of {', '.join(_SUFFIXES)}")
    if path.suffix.lower() in PLOT_SUFFIXES:
        check_plot_path(path)


def save_matrix(matrix: Reals, labels: Sequence[str], unit: str, path: Path) -> None:
    """Write in the format that the name's suffix gives. A picture shows `unit` on its scale."""
    check_matrix_path(path)
    if path.suffix.lower() in PLOT_SUFFIXES:
        plot_matrix(matrix, labels, unit, path)
    elif path.suffix.lower() == ".npy":
        with path.open("wb") as file:
            np.save(file, matrix)
    else:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(matrix, labels, stream)


def write_csv(matrix: Reals, labels: Sequence[str], stream: TextIO) -> None:
    cells = [spreadsheet_cell(label, stream) for label in labels]
    csv.writer(stream, lineterminator="\n").writerow(["", *cells])
    # One format for a whole row is several times faster than the csv module's one for each cell.
    label_writer, numbers = csv.writer(stream, lineterminator=""), ",%.6g" * len(cells) + "\n"
    for cell, row in zip(cells, matrix, strict=True):
        label_writer.writerow([cell])
        stream.write(numbers % tuple(row.tolist()))


def plot_alignment(alignment: Alignment, words: tuple[str, str], path: Path) -> None:
    """Draw the path of an alignment over the cost of every pair of states."""
    rows, columns = alignment.costs.shape
    figure = _figure(path, _inches(columns) + 1, _inches(rows))
    axes = figure.add_subplot()
    image = axes.imshow(alignment.costs, cmap=_COLOURS, vmin=0, aspect="auto")
    figure.colorbar(image, label="Cost of matching the two states")
    down, across, _ = zip(*alignment.steps, strict=True)
    axes.plot(across, down, "o-", color="black", markerfacecolor="white", markersize=5)
    for axis, labels, word in zip((axes.yaxis, axes.xaxis), alignment.labels, words, strict=True):
        _label(axis, labels)
        axis.set_label_text(_shortened(word), parse_math=False, fontweight="bold")
    axes.tick_params("x", rotation=90)
    axes.set_title(f"Distance {alignment.distance:.1f}")
    figure.savefig(path)


def plot_matrix(matrix: Reals, labels: Sequence[str], unit: str, path: Path) -> None:
    """Draw a heat map in the order of an average-linkage tree, with the tree above it."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    if len(matrix) < 2 or not np.isfinite(matrix).all():
        raise InputError("a heat map needs two or more rows, at finite distances")
    figure = _figure(path, _inches(len(labels)) + 1, _inches(len(labels)) + 1)
    from matplotlib.collections import LineCollection

    links = linkage(squareform(matrix, checks=False), "average")
    order, branches = _tree(links)
    tree, axes = figure.subplots(2, sharex=True, height_ratios=(1, 6))
    tree.add_collection(LineCollection(branches, colors="0.25", linewidths=0.7))
    tree.autoscale_view()
    tree.set_axis_off()
    shown = order[:: math.ceil(len(order) / _MOST_PIXELS)]
    edge = len(order) - 0.5
    values = matrix[np.ix_(shown, shown)]
    # A few outliers, such as noises, would leave little of the scale for the rest.
    top = np.percentile(values, 98, method="higher")
    image = axes.imshow(values, _COLOURS, vmax=top, aspect="auto", extent=(-0.5, edge, edge, -0.5))
    beyond = "max" if values.max() > top else "neither"
    figure.colorbar(image, ax=axes, label=unit, aspect=30, extend=beyond)
    for axis in (axes.xaxis, axes.yaxis):
        _label(axis, [labels[row] for row in order])
    axes.tick_params("x", rotation=90)
    figure.savefig(path)


def _tree(links: Reals) -> tuple[list[int], list[list[tuple[float, float]]]]:
    """Lay out a linkage. SciPy's dendrogram recurses, so it fails on deep trees."""
    from scipy.cluster.hierarchy import leaves_list

    order = leaves_list(links)
    nodes = [(float(place), 0.0) for place in np.argsort(order)]
    branches = []
    for first, second, height, _ in links.tolist():
        left, right = nodes[int(first)], nodes[int(second)]
        branches.append([left, (left[0], height), (right[0], height), right])
        nodes.append(((left[0] + right[0]) / 2, height))
    return order.tolist(), branches


def _figure(path: Path, width: float, height: float) -> "Figure":
    check_plot_path(path)
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=150, layout="constrained")


def _inches(labels: int) -> float:
    return max(4.5, 1.5 + _INCHES_PER_LABEL * min(labels, _MOST_LABELS))


def _label(axis: "Axis", labels: Sequence[str]) -> None:
    places = range(0, len(labels), math.ceil(len(labels) / _MOST_LABELS))
    shown = [_shortened(labels[place]) for place in places]
    axis.set_ticks(places, shown, parse_math=False, fontsize=8)


def _shortened(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")
