"""Times as results write them, and the unit of those that do not say."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.formats.transcripts.results.values import as_node

UNITS = {
    1: "seconds",
    100: "hundredths of a second",
    1000: "milliseconds",
    10**6: "microseconds",
    10**7: "ticks of 100 ns",
    10**9: "nanoseconds",
}
USUAL_WORD_SECONDS = 0.35
SAMPLE_SIZE = 40  # pieces, to judge a unit by

_LONGEST_WORD_SECONDS = 31  # Whisper can spread one word over its whole window.
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_CLOCK = re.compile(rf"(?:(\d+):)?(\d+):{_NUMBER}")
_SPELT_OUT = re.compile(rf"(?:PT)?(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:{_NUMBER} ?S)?", re.IGNORECASE)


def seconds(values: list[Any], per_second: int) -> Floats:
    """Read times, with NaN for none. `per_second` is for bare numbers; other forms say their unit.

    >>> seconds([500, "1.5s", "PT1M2S", "01:02,5", {"nanos": 5e8}, None], 1000).tolist()
    [0.5, 1.5, 62.0, 62.5, 0.5, nan]
    """
    try:
        times = np.fromiter(values, np.float64, len(values)) / per_second
    except (TypeError, ValueError):
        times = np.array([_seconds(value, per_second) for value in values], np.float64)
    times[~(np.abs(times) < 1e100)] = np.nan  # Sums of the others stay finite.
    return times


def _seconds(value: Any, per_second: int) -> float:
    if value is None or value == "":
        return math.nan
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, str):
        if value[-1] == "s" and value[:-1].replace(".", "", 1).isdecimal():  # Google's, quickly
            return float(value[:-1])
        if clock := _CLOCK.fullmatch(value.strip()) or _SPELT_OUT.fullmatch(value.strip()):
            hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
            return 3600 * hours + 60 * minutes + rest
        value = value.replace(",", ".")
    try:
        if isinstance(value, str) or hasattr(value, "__float__"):
            return float(value) / per_second
        if isinstance(parts := as_node(value), dict) and parts.keys() <= {"seconds", "nanos"}:
            return float(parts.get("seconds") or 0) + float(parts.get("nanos") or 0) / 1e9
    except (TypeError, ValueError):
        pass
    raise ValueError(f"the time {str(value)[:40]!r} is not a number")


def as_number(value: Any) -> float | None:
    """A time in the unit in which it is written, or None if the value is no time."""
    try:
        number = math.nan if isinstance(value, bool | list) else _seconds(value, 1)
    except (ValueError, OverflowError):
        return None
    return number if abs(number) < 1e100 else None


def written_like(sample: Any, time: float) -> Any:
    """Write a time in the form of another, from which `as_number` would read it.

    >>> [written_like(sample, 61.25) for sample in (500, "1.5s", "PT2S", "00:00:02,000")]
    [61.25, '61.250s', 'PT61.250S', '00:01:01,250']
    """
    time = round(time, 3)
    minutes, milliseconds = divmod(round(time * 1000), 60_000)
    if isinstance(sample, timedelta):
        return timedelta(seconds=time)
    if isinstance(sample, dict):
        whole = type(sample.get("seconds") or 0)(60 * minutes + milliseconds // 1000)
        return {"seconds": whole, "nanos": milliseconds % 1000 * 10**6}
    if not isinstance(sample, str):
        return int(time) if isinstance(sample, int) and time == int(time) else float(time)
    if ":" in sample:
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        return clock.replace(".", ",") if "," in sample else clock
    if sample[-1:].isalpha():
        return f"PT{time:.3f}S" if sample.upper().startswith("PT") else f"{time:.3f}s"
    return str(time)


def likely_unit(texts: Sequence[str], starts: Floats, ends: Floats) -> int:
    """How many of these times make a second, judged by the pace of the first words."""
    size = min(len(texts), SAMPLE_SIZE)
    to_next = np.diff(starts[: size + 1], append=np.nan)[:size]
    lengths = ends[:size] - starts[:size]
    spans = np.where(lengths > 0, lengths, to_next).tolist()
    counts = map(len, map(str.split, texts[:size]))
    paces = sorted(span / n for span, n in zip(spans, counts, strict=True) if n and span > 0)
    if not paces or (pace := paces[len(paces) // 2]) <= _LONGEST_WORD_SECONDS:
        return 1
    units = (unit for unit in UNITS if unit >= 1000)  # Hundredths are too near to tell.
    return min(units, key=lambda unit: abs(math.log(pace / unit / USUAL_WORD_SECONDS)))
