"""Follow a layout down a level at a time, replacing each piece by the items of its list."""

import re
from itertools import chain
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist.errors import warn
from pyhmmdist.formats.transcripts.loops import looped
from pyhmmdist.formats.transcripts.results.layout import Joins, Layout, Level
from pyhmmdist.formats.transcripts.results.pieces import CHANNEL, RECORDING, Pieces, slices
from pyhmmdist.formats.transcripts.results.spans import close_spans, read_spans
from pyhmmdist.formats.transcripts.results.times import (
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
_SENTENCE_END = re.compile(r"[.,;:!?]\s*$")


def read_pieces(
    layout: Layout, results: list[dict[str, Any]], recordings: list[str | None], source: str
) -> Pieces:
    """`recordings` tells the results apart, where the layout does not."""
    pieces = Pieces.of(results, source)
    pieces.per_second = layout.per_second or 1
    pieces.retrack(RECORDING, recordings)
    due = np.zeros(len(results), bool)  # A level with text has an item for these.
    for level in layout.levels:
        parents, listed = _descend(pieces, level)
        _read_texts(pieces, level, parents, listed)
        _read_labels(pieces, level, layout.nobody)
        due = due[parents] | (listed & bool(level.text) & (not level.may_lack_text))
        if len(pieces.track_keys) > 1:
            order = np.argsort(pieces.tracks, kind="stable")
            pieces.keep(order)
            parents, due = parents[order], due[order]
        if level.start or level.end or level.duration:
            read_spans(pieces, level, parents, check_unit=layout.per_second is None)
        kept = _lasting(pieces, level)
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
    close_spans(pieces)
    if layout.turns:
        _read_turns(pieces, *layout.turns)
    return pieces


def _descend(pieces: Pieces, level: Level) -> tuple[Longs, Flags]:
    """Replace each piece by its list. Return each new one's parent, and whether it had a list."""
    if not pieces.items:
        parents, listed = np.arange(len(pieces.results)), np.zeros(len(pieces.results), bool)
        items: list[Any] = pieces.results
    else:
        above = pieces.lowest_items()
        lists = [_list(own, level) for own in column(above, level.items, empty_is_missing=True)]
        if usable := level.usable:
            lists = [own and usable(n, own) and own for n, own in zip(above, lists, strict=True)]
        counts = np.array([len(own) if own else 0 for own in lists], np.int64)
        parents = np.repeat(np.arange(len(above)), np.maximum(counts, 1))
        listed = counts[parents] > 0
        items = list(chain.from_iterable(own or [n] for n, own in zip(above, lists, strict=True)))
        pieces.keep(parents)
    if level.are_recordings:
        pairs = [item if own else (None, item) for item, own in zip(items, listed, strict=True)]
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
    if fillers := level.fillers:
        texts = ["" if fillers.fullmatch(text) else text for text in texts]
    np.copyto(pieces.texts, np.fromiter(texts, object, len(texts)), where=given)
    pieces.depths[given & listed] = len(pieces.items) - 1
    if level.joins is Joins.ALWAYS:
        pieces.joined |= later
    elif level.joins is Joins.IF_SPACED:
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


def _read_labels(pieces: Pieces, level: Level, nobody: tuple[str, ...]) -> None:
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


def _lasting(pieces: Pieces, level: Level) -> Flags:
    """The pieces that are neither passing guesses nor the repeats of a loop."""
    kept = np.ones(len(pieces.texts), bool)
    if level.final:
        kept[:] = [own is not False for own in column(pieces.lowest_items(), level.final)]
    for track in slices(pieces.tracks) if level.may_loop else ():
        texts = [text or "" for text in pieces.texts[track].tolist()]
        starts, ends = pieces.starts[track].tolist(), pieces.ends[track].tolist()
        kept[track][list(looped(texts, starts, ends, pieces.source))] = False
    return kept


def _read_turns(pieces: Pieces, path: str, level: Level) -> None:
    """A piece that names no speaker has the one who last began to speak."""
    lists = column(pieces.results, path)
    for rows in pieces.runs(0):
        turns = list(lists[pieces.places[rows.start, 0]] or ())
        starts = seconds(column(turns, level.start), pieces.per_second)
        if not np.isnan(starts).all():
            order = np.argsort(starts, kind="stable")
            speakers = np.array(_labels(column(turns, level.speaker)), object)[order]
            places = np.searchsorted(starts[order], pieces.starts[rows] + 1e-6) - 1
            unnamed = np.equal(pieces.speakers[rows], np.array(None))
            pieces.speakers[rows][unnamed] = speakers[np.maximum(places, 0)][unnamed]
