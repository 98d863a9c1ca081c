"""Captions show the same words many times. Each counts once, and remembers its repeats."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import attrgetter

from pyhmmdist.formats.transcripts.cues.cue import Cue, Showing

_ALL = slice(0, None)
_LINE = re.compile(r"\S.*")
_NOT_LETTERS = re.compile(r"\W")
_ROLLING_SHARE = 0.2
_MOST_ROLLED_LINES = 4
_SAMPLE_SIZE = 50
_UNSEEN_GAP_SECONDS = 0.25


def letters(text: str) -> str:
    """What is left of a text without case, spaces and punctuation."""
    return _NOT_LETTERS.sub("", text).casefold()


def absorb(cue: Cue, *others: Cue) -> None:
    """Note that the others only show this cue again."""
    cue.repeats += tuple(Showing(_ALL, other, _ALL) for other in others)


def without_highlighting(cues: list[Cue]) -> list[Cue]:
    """Make one cue of those that show a sentence with each word lit in turn, and time its words.

    Copies of a cue with the same times, as in layers of styling, go too.
    """
    plains = list(map(attrgetter("plain"), cues))
    if not any(map(str.__eq__, plains, plains[1:])):
        return cues
    groups = [_without_copies(list(same)) for _, same in groupby(cues, attrgetter("plain"))]
    sayings = [saying for group in groups for saying in _sayings(group)]
    if not any(sum(lit is not None for _, lit in saying) > 1 for saying in sayings):
        return [cue for group in groups for cue in group]
    return [cue for saying in sayings for cue in _merged(saying)]


def _without_copies(cues: list[Cue]) -> list[Cue]:
    kept = cues[:1]
    for cue in cues[1:]:
        last = kept[-1]
        is_copy = (cue.start, cue.end, cue.speaker) == (last.start, last.end, last.speaker)
        if is_copy and (cue.end or 0) > cue.start:
            absorb(last, cue)
        else:
            kept.append(cue)
    return kept


_LitCues = list[tuple[Cue, slice | None]]  # each cue, and the part of its plain text that is lit


def _sayings(cues: list[Cue]) -> Iterator[_LitCues]:
    """Cut cues of one text where the highlight goes back, since there the text is said again."""
    saying: _LitCues = []
    reached = 0
    for cue in cues:
        lit = _lit(cue, reached) if len(cues) > 1 else None
        if lit and lit.start < reached:
            yield saying
            saying = []
        saying.append((cue, lit))
        reached = lit.stop if lit else reached
    yield saying


def _lit(cue: Cue, reached: int) -> slice | None:
    """Find the highlighted word. Tags cut the text into what was said, that word, and the rest."""
    edges = [] if cue.times else list(_tag_offsets(cue))
    if not edges:
        return None
    spans = pairwise([0, *edges, len(cue.plain)])
    parts = [slice(*span) for span in spans if cue.plain[slice(*span)].strip()]
    if len(parts) != 2:
        is_clear = len(parts) == 3 or (len(parts) == 1 and len(cue.plain.split()) == 1)
        return parts[len(parts) // 2] if is_clear else None
    if cue.plain[: edges[0]].strip():
        return parts[1]
    return parts[0 < reached <= parts[1].start]


def _tag_offsets(cue: Cue) -> Iterator[int]:
    offset = 0
    for text in [piece.text for piece in cue.pieces] or [cue.text]:
        for match in cue.markup.pattern.finditer(text):
            meaning = cue.markup.meaning(match)
            if not meaning:
                yield offset + match.start()
            offset += len(meaning) - len(match[0])
        offset += len(text)


def _merged(saying: _LitCues) -> list[Cue]:
    cues = [cue for cue, _ in saying]
    if not any(lit for _, lit in saying):
        return cues
    first, times = cues[0], []
    for cue, lit in saying:
        if lit:  # Words that are never lit take the time between those that are.
            times += [(lit.start, cue.start, cue.end), (lit.stop, cue.end or cue.start, None)]
    first.end, first.times = cues[-1].end, times
    absorb(first, *cues[1:])
    return [first]


def blank_rolled_lines(cues: list[Cue]) -> None:
    """Blank out the lines of the cue before, with which each cue starts where captions roll.

    In other files a repeated line was said twice, so the file as a whole must show the habit.
    """
    if not _rolls(cues, step=(len(cues) // _SAMPLE_SIZE) | 1):
        return
    rolled = [(earlier, cue, _rolled(earlier, cue)) for earlier, cue in pairwise(cues)]
    for earlier, cue, lines in rolled:
        earlier.repeats += tuple(Showing(before, cue, now) for before, now in lines)
        if lines:
            cue.blank(0, lines[-1][1].stop)


def _rolls(cues: list[Cue], step: int) -> bool:
    evidence = 0
    for earlier, cue in zip(cues[::step], cues[1::step], strict=False):
        if cue.start - (earlier.end or cue.start) < _UNSEEN_GAP_SECONDS:
            lines = _rolled(earlier, cue)
            evidence += bool(lines) and (
                len(lines) < len(_lines(cue)) or _has_times(earlier, lines[-1][0])
            )
    return evidence > 0 and evidence >= _ROLLING_SHARE * len(cues[::step])


def _rolled(earlier: Cue, cue: Cue) -> list[tuple[slice, slice]]:
    """The last lines of one cue, each with the line that repeats it at the top of the next."""
    before, now = _lines(earlier), _lines(cue)
    for size in range(min(len(before), len(now), _MOST_ROLLED_LINES), 0, -1):
        pairs = list(zip(before[-size:], now[:size], strict=True))
        if not _has_times(cue, now[size - 1]) and all(
            _are_alike(earlier.plain[old], cue.plain[new]) for old, new in pairs
        ):
            return pairs
    return []


def _are_alike(line: str, other: str) -> bool:
    return line == other or letters(line) == letters(other)


def _lines(cue: Cue) -> list[slice]:
    return [slice(*line.span()) for line in _LINE.finditer(cue.plain)]


def _has_times(cue: Cue, line: slice) -> bool:
    following = bisect_left(cue.times, (line.start + 1,))
    return following < len(cue.times) and cue.times[following][0] <= line.stop
