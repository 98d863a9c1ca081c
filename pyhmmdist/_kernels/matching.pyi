from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes, Costs, Floats, Floats32, Indices, Longs

class ArcTable:
    def __init__(
        self,
        entries: NDArray[np.uint32],
        starts: NDArray[np.uint32],
        lengths: NDArray[np.uint16],
        posteriors: NDArray[np.uint16],
        spellings: NDArray[np.uint64],
        sound_offsets: NDArray[np.uint32],
        sounds: NDArray[np.uint16],
        onward: NDArray[np.uint16] | None = None,
        steps: NDArray[np.uint16] | None = None,
        hops: NDArray[np.uint16] | None = None,
    ) -> None: ...

def read_arcs(
    tables: list[ArcTable],
    table_numbers: Longs,
    firsts: Longs,
    stops: Longs,
    shifts: Longs,
    closing: int,
) -> tuple[
    Indices, Indices, Longs, Longs, Floats32, Floats32, NDArray[np.uint64], Costs, Indices
]: ...
def spell_out(
    entries: NDArray[np.uint32], offsets: NDArray[np.uint32], sounds: NDArray[np.uint16]
) -> tuple[NDArray[np.uint16], Indices]: ...
def arc_contexts(
    sounds: NDArray[np.uint16],
    sound_offsets: Indices,
    sources: Indices,
    targets: Indices,
    posteriors: Floats32,
    starts: Longs,
    ends: Longs,
    pause: int,
) -> Indices: ...
def expand_sounds(
    sounds: NDArray[np.uint16],
    sound_offsets: Indices,
    contexts: Indices,
    table: Indices,
    unit_states: Indices,
) -> tuple[Indices, Bytes, Indices]: ...

class GraphMatcher:
    def __init__(
        self,
        patterns: list[tuple[Costs, Indices, Indices, Costs, Floats32 | None]],
        pattern_offsets: Indices,
        states: Indices,
        marks: Bytes,
        state_offsets: Indices,
        sources: Indices,
        targets: Indices,
        starts: Longs,
        ends: Longs,
        enter_costs: Costs,
        follow_costs: Costs,
        *,
        gap: int,
        inside: int,
        level: str,
        check: Callable[[], None],
        gaps_pay: bool = True,
        phi_scale: float = 0,
        state_durations: Floats32 | None = None,
    ) -> None: ...
    def all_matches(self, most_cost: int) -> tuple[Indices, Longs, Longs]: ...
    def best_matches(
        self, limit: int, most_cost: int, first_rank: int
    ) -> tuple[Indices, Longs, Longs]: ...

def cost_profile(distances: Floats32, scales: Floats32) -> Costs: ...
def vector_levels() -> list[str]: ...

class Lanes:
    def __init__(
        self, states: Indices, marks: Bytes, enter_costs: Costs, inside: int, level: str
    ) -> None: ...
    def scan(
        self,
        profile: Costs,
        link_offsets: Indices,
        link_sources: Indices,
        link_costs: Costs,
        gap: int,
    ) -> Costs: ...

def filter_tape(
    tape: Bytes,
    costs: Bytes,
    codes: Bytes,
    skips: Bytes,
    *,
    stretch: int,
    size: int,
    gap: int,
    start_toll: int,
    end_toll: int,
    keep: int,
    limit: int,
    level: str,
) -> Indices: ...
def distinct_spans(starts: Longs, ends: Longs, order: Indices) -> Indices: ...
def best_spans(
    costs: Indices, starts: Longs, ends: Longs, group_shift: int, limit: int
) -> tuple[Indices, Longs, Longs]: ...
def least_agreeing(
    starts: Longs, ends: Longs, other_costs: Indices, other_starts: Longs, other_ends: Longs
) -> Floats: ...
def overlapping_pairs(
    starts: Longs, ends: Longs, other_starts: Longs, other_ends: Longs
) -> Longs: ...
def spelt_posteriors(
    spellings: NDArray[np.uint64],
    sources: Indices,
    targets: Indices,
    posteriors: Floats32,
    onward: Floats32,
    parts: NDArray[np.uint64],
) -> tuple[Floats32, Indices]: ...
def trace_detours(
    sources: Indices,
    targets: Indices,
    posteriors: Floats32,
    lengths: Indices,
    seeds: Indices,
    context: int,
) -> Indices: ...
