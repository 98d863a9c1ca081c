"""Follow a layout down a level at a time, replacing each piece by the items of its list."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist.errors import warn
from pyhmmdist.formats.transcripts.repetitions import looped
from pyhmmdist.formats.transcripts.results.layout import Layout, Level
from pyhmmdist.formats.transcripts.results.pieces import CHANNEL, RECORDING, Pieces, slices
from pyhmmdist.formats.transcripts.results.times import (
    SAMPLE_SIZE,
    UNITS,
    USUAL_WORD_SECONDS,
    likely_unit,
    seconds,
)
from pyhmmdist.formats.transcripts.results.values import (
    are_none,
    as_node,
    as_nodes,
    column,
    printable,
    scores,
)

SPACED_SHARE = 0.2  # One stray space in a list of words must not join the rest.
_LONGEST_OPEN_WORD_SECONDS = 1.5  # in a piece that gives no end
_SENTENCE_END = re.compile(r"[.,;:!?]\s*$")


def read_pieces(
    layout: Layout, results: list[dict[str, Any]], recordings: list[str | None], source: str
) -> Pieces:
    """The pieces of some results. `recordings` tells them apart, where the layout does not."""
    pieces = Pieces.of(results, source)
    pieces.per_second, pieces.are_parts = layout.per_second or 1, not layout.whole
    pieces.retrack(RECORDING, recordings)
    due = np.zeros(len(results), bool)  # A level with text has an item for these.
    for level in layout.levels:
        parents, listed = _descend(pieces, level)
        _read_texts(pieces, level, parents, listed)
        _read_labels(pieces, level, layout.nobody)
        due = due[parents] | (listed & bool(level.text) & (not level.may_lack_text))
        if len(pieces.track_keys) > 1 or level.is_live:
            rows = _lasting_rows(pieces, level, listed)
            pieces.keep(rows)
            parents, due = parents[rows], due[rows]
        if level.start or level.end or level.duration:
            _read_spans(pieces, level, parents, check_unit=layout.per_second is None)
        if level.may_loop:
            kept = _outside_loops(pieces)
            pieces.keep(kept)
            due = due[kept]
    textless = np.equal(pieces.texts, np.array(None))
    if count := np.count_nonzero(textless & due):
        warn(f"{source}: {count} of its items have no text where {layout.name} has it")
    if layout.mends_textless:
        pieces.texts[textless] = ""
    else:
        pieces.keep(~textless)
    if layout.mend and len(pieces.texts):
        layout.mend(pieces)
    _close_spans(pieces)
    if layout.turns:
        _read_turns(pieces, layout.turns)
    return pieces


def _descend(pieces: Pieces, level: Level) -> tuple[Longs, Flags]:
    """Replace each piece by its list. Return each new one's parent, and whether it had a list."""
    if not pieces.items:
        parents, listed = np.arange(len(pieces.results)), np.zeros(len(pieces.results), bool)
        items: list[Any] = pieces.results
    else:
        above = pieces.lowest_items()
        lists = [_list(value, level) for value in column(above, level.items, empty_is_missing=True)]
        if listing := level.listing:
            lists = [
                inner and listing(item, inner) for item, inner in zip(above, lists, strict=True)
            ]
        counts = np.array([len(inner) if inner else 0 for inner in lists], np.int64)
        parents = np.repeat(np.arange(len(above)), np.maximum(counts, 1))
        listed = counts[parents] > 0
        items = []
        for item, inner in zip(above, lists, strict=True):
            items += inner or [item]
        pieces.keep(parents)
    if level.are_recordings:
        pairs = [
            item if is_pair else (None, item) for item, is_pair in zip(items, listed, strict=True)
        ]
        pieces.retrack(RECORDING, [name for name, _ in pairs])
        items = [item for _, item in pairs]
    if level.are_channels:
        numbers = np.arange(len(parents)) - np.searchsorted(parents, parents)
        pieces.retrack(CHANNEL, list(map(str, numbers.tolist())))
    pieces.items.append(as_nodes(items))
    pieces.places = np.column_stack([pieces.places, np.arange(len(items))])
    return parents, listed


def _list(value: Any, level: Level) -> Any:
    if not value or (type(value) is list and not level.only_first and not level.are_recordings):
        return value
    node = as_node(value)
    if isinstance(node, dict) != level.are_recordings:
        raise TypeError(f"{level.items.partition('|')[0]!r} is not of the usual kind")
    if isinstance(node, dict):
        return list(node.items())
    return node[:1] if level.only_first else node


def _read_texts(pieces: Pieces, level: Level, parents: Longs, listed: Flags) -> None:
    pieces.texts[listed] = None
    later = np.diff(parents, prepend=-1) == 0
    pieces.joined[later] = False
    if not level.text:
        return
    texts = column(pieces.items[-1], level.text, empty_is_missing=True)
    given = np.ones(len(texts), bool)
    if set(map(type, texts)) != {str}:
        given = np.array([text is not None for text in texts], bool)
        texts = [_text(text) for text in texts]
    if level.fillers:
        fillers = re.compile(level.fillers)
        texts = ["" if fillers.fullmatch(text) else text for text in texts]
    np.copyto(pieces.texts, np.fromiter(texts, object, len(texts)), where=given)
    pieces.depths[given & listed] = len(pieces.items) - 1
    if level.joins == "always":
        pieces.joined |= later
    elif level.joins == "if spaced":
        spaced = np.fromiter(texts, "U1", len(texts)) == " "
        marks_words = np.bincount(parents, spaced) >= SPACED_SHARE * np.bincount(parents)
        joined = later & marks_words[parents]
        for row in np.flatnonzero(joined & ~spaced).tolist():  # A new sentence can lack its space.
            joined[row] = not (" " in texts[row] and _SENTENCE_END.search(texts[row - 1]))
        pieces.joined |= joined


def _text(value: Any) -> str:
    if value is not None and not isinstance(value, str | int | float):
        raise TypeError(f"found {type(value).__name__} in place of text")
    return "" if value is None else str(value)


def _read_labels(pieces: Pieces, level: Level, nobody: Sequence[str]) -> None:
    items = pieces.items[-1]
    if level.speaker and any(speakers := _labels(column(items, level.speaker, True))):
        known = ~np.fromiter(map({None, *nobody}.__contains__, speakers), bool)
        pieces.speakers[known] = np.array(speakers, object)[known]
    for part, paths in (RECORDING, level.recording), (CHANNEL, level.channel):
        if paths:
            pieces.retrack(part, _labels(column(items, paths)))
    if level.confidence:
        pieces.confidences = scores(column(items, level.confidence))


def _labels(values: list[Any]) -> list[str | None]:
    if are_none(values):
        return values
    try:
        labels = {value: _label(value) for value in set(values)}
    except TypeError:  # Some are lists or objects.
        return list(map(_label, values))
    return list(map(labels.__getitem__, values))


def _label(value: Any) -> str | None:
    if isinstance(value, dict):
        value = value.get("name") or value.get("id")
    if isinstance(value, float):
        return None if value != value else f"{value:g}"
    return None if value is None else printable(str(value)).strip() or None


def _lasting_rows(pieces: Pieces, level: Level, listed: Flags) -> Longs:
    """The rows, by track, that are not a live service's passing guesses.

    A stream may be cut off before its last words are final. Then its last guess stays.
    """
    order = np.argsort(pieces.tracks, kind="stable")
    if not level.is_live:
        return order
    items, kept = pieces.lowest_items(), []
    for rows in (order[run] for run in slices(pieces.tracks[order])):
        is_partial = np.array(level.passing_guesses([items[row] for row in rows]), bool)
        is_real = listed[rows] | (not level.items)
        if pieces.are_parts and is_real.any():
            messages = pieces.places[rows, 0]
            is_partial &= messages != messages[is_real][-1]
        kept += rows[~is_partial].tolist()
    return np.array(kept, np.int64)


def _outside_loops(pieces: Pieces) -> Flags:
    """Whether each piece is more than a stuck recogniser's repeat."""
    kept = np.ones(len(pieces.texts), bool)
    for track in slices(pieces.tracks):
        texts = [text or "" for text in pieces.texts[track].tolist()]
        starts, ends = pieces.starts[track].tolist(), pieces.ends[track].tolist()
        kept[track][list(looped(texts, starts, ends, pieces.source))] = False
    return kept


def _read_turns(pieces: Pieces, level: Level) -> None:
    """Give a piece that names no speaker the one who last began to speak."""
    lists = column(pieces.results, level.items)
    for rows in pieces.runs(0):
        turns = list(lists[pieces.places[rows.start, 0]] or ())
        starts = seconds(column(turns, level.start), pieces.per_second)
        if not np.isnan(starts).all():
            order = np.argsort(starts, kind="stable")
            speakers = np.array(_labels(column(turns, level.speaker)), object)[order]
            places = np.searchsorted(starts[order], pieces.starts[rows] + 1e-6) - 1
            unnamed = np.equal(pieces.speakers[rows], np.array(None))
            pieces.speakers[rows][unnamed] = speakers[np.maximum(places, 0)][unnamed]


def _read_spans(pieces: Pieces, level: Level, parents: Longs, check_unit: bool) -> None:
    """Give each piece its own times. Until now it has had the span of its parent."""
    items = pieces.lowest_items()

    def times(paths: str) -> Floats:
        if not paths:
            return np.full(len(items), np.nan)
        usual, _, others = paths.partition("|")
        found = seconds(column(items, usual), pieces.per_second)
        if others and np.isnan(found).any():
            found = seconds(column(items, paths), pieces.per_second)
        return found

    starts, ends = times(level.start), times(level.end)
    durations = times(level.duration if np.isnan(ends).any() else "")
    if check_unit and pieces.per_second == 1 and np.isnan(pieces.starts).all():
        texts = [text or "" for text in pieces.texts[:SAMPLE_SIZE]]
        unit = likely_unit(texts, starts, np.where(np.isnan(ends), starts + durations, ends))
        if unit != 1:
            warn(f"{pieces.source}: its times are too long for seconds, so read as {UNITS[unit]}")
            starts, ends, durations = starts / unit, ends / unit, durations / unit
            pieces.per_second = unit
    if level.relative:
        origins = np.nan_to_num(pieces.starts)
        starts, ends = starts + origins, ends + origins
    if len(pieces.items) == 1:  # A result that gives only its length starts at 0.
        starts[np.isnan(starts) & ~np.isnan(durations)] = 0.0
    ends = np.where(np.isnan(ends), starts + durations, ends)
    if np.isnan(starts + ends).any():
        starts, ends = _fill_gaps(pieces, starts, ends, parents)
    pieces.starts, pieces.ends = starts, ends


def _close_spans(pieces: Pieces) -> None:
    """Let a piece that still has no end last as long as its words usually would."""
    for row in np.flatnonzero(np.isnan(pieces.ends) & ~np.isnan(pieces.starts)).tolist():
        pieces.ends[row] = pieces.starts[row] + USUAL_WORD_SECONDS * len(pieces.texts[row].split())


def _fill_gaps(
    pieces: Pieces, starts: Floats, ends: Floats, parents: Longs
) -> tuple[Floats, Floats]:
    """Give what lacks a time, such as WhisperX's numerals, the gap that it is in."""
    changes = np.diff(pieces.tracks, prepend=0) != 0
    if len(pieces.items) > 1:  # The results themselves are neighbours.
        is_bounded = ~np.isnan(pieces.starts) if pieces.are_parts else True
        changes |= (np.diff(parents, prepend=0) != 0) & is_bounded
    groups, no_start, no_end = np.cumsum(changes), np.isnan(starts), np.isnan(ends)
    gap_starts = _last_before(np.where(no_end, starts, ends), groups, pieces.starts)
    gap_ends = _last_before(starts[::-1], groups[::-1], pieces.ends[::-1])[::-1]
    gap_starts[np.isnan(gap_starts) & ~no_end] = 0.0
    ends = np.where(no_end, gap_ends, ends)
    starts = np.where(no_start, np.fmin(gap_starts, ends), starts)
    if len(rows := np.flatnonzero(no_end & ~no_start)):
        words = np.array([len((text or "").split()) or np.inf for text in pieces.texts[rows]])
        ends[rows] = np.minimum(ends[rows], starts[rows] + _LONGEST_OPEN_WORD_SECONDS * words)
    return starts, ends


def _last_before(values: Floats, groups: Longs, otherwise: Floats) -> Floats:
    """For each place, the nearest earlier value of its group that is not NaN."""
    known = np.where(np.isnan(values), -1, np.arange(len(values)))
    last = np.concatenate([[-1], np.maximum.accumulate(known)[:-1]])
    return np.where((last >= 0) & (groups[last] == groups), values[last], otherwise)
