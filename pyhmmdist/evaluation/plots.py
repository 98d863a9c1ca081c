"""Curves of what each threshold gives, drawn with Matplotlib."""

from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING, cast

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.terminal import printable
from pyhmmdist.errors import FileError, require_extra
from pyhmmdist.evaluation.metrics import Curve
from pyhmmdist.formats.text import StrPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MISS_PERCENTS = (1, 2, 5, 10, 20, 40, 60, 80, 90, 95, 98)
_FALSE_ALARM_PERCENTS = (0.00001, 0.0001, 0.001, 0.01, 0.1, 1, 5, 20, 50)
_LEAST_RATE = 1e-9  # The axes of a DET plot never reach 0 or 1.

_Named = Sequence[tuple[str, Curve]]


def check_plot_path(path: StrPath) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise FileError(path, f"the name of a plot must end in one of {', '.join(PLOT_SUFFIXES)}")
    require_extra("matplotlib", "plot")


def plot_det(curves: _Named, path: StrPath) -> None:
    axes = _axes(path, "False alarms (% of seconds)", "Misses (%)")
    for place, (name, curve) in enumerate(curves):
        label = f"{name}: MTWV {np.max(curve.twv, initial=0):.3f}"
        points = _deviates(curve.false_alarm_rate), _deviates(curve.miss_rate)
        _draw(axes, *points, curve.twv, label, overall=place == 0)
    worst = max(np.max(curve.false_alarm_rate, initial=0) for _, curve in curves)
    shown = max(3, int(np.searchsorted(_FALSE_ALARM_PERCENTS, 100 * worst)) + 1)
    for axis, limit, percents in (
        (axes.xaxis, axes.set_xlim, _FALSE_ALARM_PERCENTS[:shown]),
        (axes.yaxis, axes.set_ylim, _MISS_PERCENTS),
    ):
        ticks = _deviates(np.array(percents) / 100)
        axis.set_ticks(ticks, [np.format_float_positional(p, trim="-") for p in percents])
        limit(ticks[0] - 0.1, ticks[-1] + 0.1)
    _save(axes, path)


def plot_precision_recall(curves: _Named, path: StrPath) -> None:
    axes = _axes(path, "Recall", "Precision")
    for place, (name, curve) in enumerate(curves):
        label = f"{name}: maximum F {np.max(curve.f, initial=0):.3f}"
        _draw(axes, curve.recall, curve.precision, curve.f, label, overall=place == 0)
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02))
    _save(axes, path)


def _deviates(rates: Floats) -> Floats:
    inverse = NormalDist().inv_cdf
    return np.array([inverse(rate) for rate in rates.clip(_LEAST_RATE, 1 - _LEAST_RATE).tolist()])


def _axes(path: StrPath, across: str, up: str) -> "Axes":
    check_plot_path(path)
    from matplotlib.figure import Figure

    axes = Figure(figsize=(8.5, 5), dpi=150, layout="constrained").add_subplot()
    axes.set(xlabel=across, ylabel=up)
    axes.grid(color="0.9")
    return axes


def _draw(axes: "Axes", x: Floats, y: Floats, values: Floats, label: str, overall: bool) -> None:
    """Draw a curve, with a dot at the threshold that has the greatest of `values`."""
    best = [int(values.argmax())] if np.max(values, initial=0) > 0 else []
    (line,) = axes.plot(x, y, "o-", markevery=best, linewidth=1.2, label=printable(label))
    if overall:
        line.set(color="black", linewidth=2, zorder=3)


def _save(axes: "Axes", path: StrPath) -> None:
    # Left to itself, Matplotlib hides names that start with "_" and reads "$" as mathematics.
    lines = axes.get_lines()
    figure = cast("Figure", axes.figure)
    legend = figure.legend(lines, [""] * len(lines), loc="outside right upper", frameon=False)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)
    figure.savefig(path)
