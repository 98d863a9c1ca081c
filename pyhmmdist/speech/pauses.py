"""Cutting a stream of samples into pieces that a recogniser can take whole."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist.speech.audio import RATE, Samples

# Levels are measured, and cuts made, on a grid of steps. The next two lengths are in steps.
_STEP = RATE // 20
_PAUSE = 6
_LONGEST_STEADY = 60  # So long without a change of level is not speech, however loud.
_STEADY_DB = 6
_FLOOR = 4.0  # the power of rounding noise, with room to spare


class PieceLengths(NamedTuple):
    """Bounds in seconds. By default, both sides of a cut are long enough for a cepstral mean."""

    longest: int = 35  # of a piece
    earliest_cut: int = 12
    latest_cut: int = 30


USUAL_LENGTHS = PieceLengths()


def cut_at_pauses(
    blocks: Iterable[Samples], lengths: PieceLengths = USUAL_LENGTHS
) -> Iterator[tuple[int, Samples]]:
    """Yield each piece with the place of its first sample. Silence and steady noise are in none."""
    longest = lengths.longest * RATE
    cuts = slice(lengths.earliest_cut * RATE // _STEP, lengths.latest_cut * RATE // _STEP)
    first, held, size = 0, [np.empty(0, np.int16)], 0
    stream = iter(blocks)
    while True:
        while size <= longest and (block := next(stream, None)) is not None:
            held.append(block)
            size += len(block)
        if size < _STEP:
            return
        samples = np.concatenate(held)
        levels = _levels(samples[:longest])
        steps, may_be_speech = _next_cut(levels, cuts, is_last=size <= longest)
        cut = size if steps is None else steps * _STEP
        if may_be_speech and levels[:steps].max() > 0:
            yield first, samples[:cut].copy()
        first, held, size = first + cut, [samples[cut:]], size - cut


def _levels(samples: Samples) -> Floats32:
    """Measure each step in decibels above the floor. Differencing keeps hum from hiding speech."""
    steps = samples[: len(samples) // _STEP * _STEP].reshape(-1, _STEP).astype(np.float32)
    power = np.square(np.diff(steps)).mean(axis=1)
    levels: Floats32 = 10 * np.log10(np.maximum(power / _FLOOR, 1))
    return levels


def _next_cut(levels: Floats32, cuts: slice, is_last: bool) -> tuple[int | None, bool]:
    """Say where to cut (None for the end), and whether what comes before may be speech."""
    if len(levels) >= _LONGEST_STEADY:
        steady = np.ptp(sliding_window_view(levels, _LONGEST_STEADY), axis=1) < _STEADY_DB
        if steady.all():
            return None if is_last else len(levels) - _PAUSE, False
        if steady[0]:
            return int(steady.argmin()) + _LONGEST_STEADY - 1 - _PAUSE, False
        if steady.any():
            return int(steady.argmax()) + _PAUSE, True
    if is_last:
        return None, True
    loudness = sliding_window_view(levels[cuts], _PAUSE).mean(axis=1)
    return int(cuts.start + loudness.argmin() + _PAUSE // 2), True
