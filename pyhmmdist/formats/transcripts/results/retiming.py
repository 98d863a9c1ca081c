"""What else changes when the items of a result merge or split: times, ids and indices.

An item may give its times in several units at once. Each pair of fields is shared out in its own
numbers, so no unit needs to be known.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from pyhmmdist.formats.transcripts.edits import shared_span
from pyhmmdist.formats.transcripts.results.revision import (
    Key,
    Revision,
    Route,
    follow,
    members_of,
    value_at,
)
from pyhmmdist.formats.transcripts.results.times import as_number, written_like

# From the name of an end or a duration, in lower case and with "_" between words, to its start's
_STARTS = {
    r"^end_(ts|timestamp)$": [r"\1"],
    r"(?<![a-z])(end|stop)(?![a-z]|_word|_char|_of_)": ["start", "begin"],
    r"(?<![a-z])to$": ["from"],
    r"^(t|(?:times?|timestamps?|offsets|span|interval)_)1$": [r"\g<1>0"],
    r"^dur(ation)?": ["start", "offset", "time", "start_time"],
}
# The paths of words and of their turns, and a turn's key for each of a word's times
_WORDS_AND_TURNS: list[tuple[str, str, dict[Key, Key]]] = [
    ("results.*.alternatives.0.timestamps.*", "speaker_labels.*", {1: "from", 2: "to"}),
    (
        "results.items.*",
        "results.speaker_labels.segments.*.items.*",
        {"start_time": "start_time", "end_time": "end_time"},
    ),
]
_START = re.compile(r"(?i)start|offset|^ts?$")
_FINE_STEPS = 30  # A word that lasts this many units is counted in whole ones.


class _TimePair(NamedTuple):
    start: Route | None  # Google leaves out a start of zero.
    end: Route
    is_duration: bool


def _time_pairs(item: Any, list_key: object = "") -> Iterator[_TimePair]:
    if isinstance(item, list) and len(item) > 2:  # as IBM, Lhotse and faster-whisper write a word
        first = 1 if isinstance(item[0], str) else 0
        yield _TimePair((first,), (first + 1,), first == 1 and list_key != "timestamps")
        return
    names: dict[str, Route] = {}
    for key, member in members_of(item):
        routes: list[Route] = [
            (key, inner) for inner, _ in members_of(member) if as_number(member) is None
        ]
        for route in routes or [(key,)]:
            if as_number(value_at(item, route)) is not None:
                name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", "_".join(map(str, route)))
                names[name.lower()] = route
    for name, route in names.items():
        for pattern, starts in _STARTS.items():
            if re.search(pattern, name):
                found = (names.get(re.sub(pattern, start, name)) for start in starts)
                yield _TimePair(next(filter(None, found), None), route, name.startswith("dur"))
                break


def has_lone_time(item: Any) -> bool:
    """Whether an item has a start or an end, but not both. Then its time cannot be shared."""
    if pairs := list(_time_pairs(item)):
        return any(pair.start is None for pair in pairs)
    return any(_START.search(str(key)) and member is not None for key, member in members_of(item))


def share_times(
    root: list[Any], first: Route, last: Route, words: Sequence[str], copies: Sequence[Revision]
) -> None:
    """Let the copies of the first item share the time up to the end of the last, by their words."""
    item, last_item = value_at(root, first), value_at(root, last)
    last_pairs = list(_time_pairs(last_item, last[-2:][0]))
    for start, end, is_duration in _time_pairs(item, first[-2:][0]):
        if (start or is_duration) and (start, end, is_duration) in last_pairs:
            begins, last_begins = (
                as_number(value_at(one, start)) if start else 0 for one in (item, last_item)
            )
            ends = as_number(value_at(last_item, end))
            if begins is None or last_begins is None or ends is None:
                continue
            ends += last_begins if is_duration else 0
            is_fine = ends - begins >= _FINE_STEPS or str(end[0]).endswith("_offset")
            spans = shared_span(begins, ends, words)
            for number, (copy, span) in enumerate(zip(copies, spans, strict=False)):
                low, high = map(round, span) if is_fine and float(ends).is_integer() else span
                if number and start:
                    copy.at(start).value = written_like(value_at(item, start), low)
                length = high - low if is_duration else high
                copy.at(end).value = written_like(value_at(item, end), length)
        if not is_duration and end in [pair.end for pair in last_pairs]:
            copies[-1].at(end).value = value_at(last_item, end)


def lengthen_token(root: list[Any], first: Route, last: Route, revision: Revision) -> None:
    """Extend a token to the end of the last. sherpa-onnx lists the times beside the tokens."""
    holder, place, last_place = first[:-2], first[-1], last[-1]
    with contextlib.suppress(LookupError, TypeError):
        starts, durations = (value_at(root, holder)[key] for key in ("timestamps", "durations"))
        length = starts[last_place] + durations[last_place] - starts[place]
        revision.at((*holder, "durations", place)).value = round(length, 3)


def mend_references(root: list[Any], result: Route, revision: Revision) -> None:
    """Keep right all that points at the words of a result by id, index, time or offset."""
    _mend_ids(root, result, revision)
    _mend_turns(root, result, revision)
    paths = "results.channels.*.alternatives.*|channel.alternatives.*"
    for number, alternative in enumerate(follow(root, result, paths)):
        users = list(follow(root, alternative, "entities.*|summaries.*|topics.*"))
        if number == 0:
            shared = "entities.*|results.*.segments.*|results.*.*.*.segments.*"
            users += follow(root, result, shared)
        _mend_indices(root, alternative, users, revision)
    for entity in follow(root, result, "entities.*.start_char|entities.*.end_char"):
        if type(offset := value_at(root, entity)) is int:
            earlier = (edit for edit in revision.at((*result, "text")).edits if edit.stop <= offset)
            growth = sum(len(text) - (stop - start) for start, stop, text in earlier)
            _set(root, entity, offset + growth, revision)


def _set(root: list[Any], route: Route, number: int, revision: Revision) -> None:
    if (old := value_at(root, route)) != number:
        revision.at(route).value = type(old)(number)


def _mend_ids(root: list[Any], result: Route, revision: Revision) -> None:
    """Renumber Amazon's items, and the lists of those numbers in its segments."""
    paths = "results.items.*.id|results.channel_labels.channels.*.items.*.id"
    ids = follow(root, result, paths)
    numbered = [route for route in ids if type(value_at(root, route)) is int]
    heirs = {route: revision.at(route[:-2]).of_item(route[-2]) for route in numbered}
    sizes = {value_at(root, route): len(copies) for route, copies in reversed(heirs.items())}
    new_ids, growth = {}, 0
    for old in sorted(sizes):
        new_ids[old] = range(old + growth, old + growth + sizes[old])
        growth += sizes[old] - 1
    for route in [*numbered, *follow(root, result, "results.audio_segments.*.items.*")]:
        old = value_at(root, route)
        if type(old) is int and (new := new_ids.get(old)) not in (None, range(old, old + 1)):
            if route[-1] != "id":
                revision.at(route).copies = [Revision(value=number) for number in new or ()]
                continue
            revision.at(route[:-1])  # so that the item has a revision to note it in
            copies = revision.at(route[:-2]).of_item(route[-2])
            for copy, number in zip(copies, new or (), strict=False):
                copy.at(["id"]).value = number


def _mend_turns(root: list[Any], result: Route, revision: Revision) -> None:
    """Revise the lists in which Amazon and IBM give each word's times again, with its speaker."""
    for word_paths, turn_paths, keys in _WORDS_AND_TURNS:
        turns = list(follow(root, result, turn_paths))
        routes = follow(root, result, word_paths) if turns else ()
        words = {_times(root, route, list(keys)): route for route in routes}
        for turn in turns:
            if word := words.get(_times(root, turn, list(keys.values()))):
                copies = [
                    Revision({keys[key]: heir.members[key] for key in keys if key in heir.members})
                    for heir in revision.at(word[:-1]).of_item(word[-1])
                ]
                if copies != [Revision()]:
                    revision.at(turn).copies = copies


def _times(root: list[Any], route: Route, keys: Sequence[Any]) -> tuple[float | None, ...]:
    members = dict(members_of(value_at(root, route)))
    return tuple(as_number(members.get(key)) for key in keys)


def _mend_indices(
    root: list[Any], alternative: Route, users: list[Route], revision: Revision
) -> None:
    """Renumber what points at Deepgram's words. Only an entity's `end_word` is exclusive."""
    words = revision.at((*alternative, "words"))
    count = len(list(follow(root, alternative, "words.*")))
    firsts = list(accumulate((len(words.of_item(place)) for place in range(count)), initial=0))
    for route in (route for user in users for route in follow(root, user, "start_word|end_word")):
        if isinstance(old := value_at(root, route), int | float) and 0 <= old <= count:
            first, following = firsts[int(old)], firsts[min(int(old) + 1, count)]
            if ("entities" in route and route[-1] == "end_word") or old == count:
                _set(root, route, first, revision)
            else:
                last = following - 1
                _set(root, route, last if route[-1] == "end_word" else min(first, last), revision)
    done = 0
    for route in follow(root, alternative, "paragraphs.paragraphs.*.num_words"):
        if isinstance(size := value_at(root, route), int | float) and 0 <= size <= count - done:
            _set(root, route, firsts[done + int(size)] - firsts[done], revision)
            done += int(size)
