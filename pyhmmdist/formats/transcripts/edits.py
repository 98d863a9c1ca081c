"""An edit is a span of characters and its new text. This is how edits apply to text and tracks.

A track's text is its tokens with a space between each two.
"""

import re
import unicodedata
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pyhmmdist.errors import InputError
from pyhmmdist.graphs.hypotheses import Track

Span = tuple[int, int]

WORD = re.compile(r"\S+")
_LETTER = re.compile(r"[^\W_]")

# Thai, Lao, Tibetan, Burmese, Khmer, kana and Chinese characters, as ranges of code points
_UNSPACED_SCRIPTS = (
    (0x0E00, 0x109F),
    (0x1780, 0x17FF),
    (0x3005, 0x30FF),
    (0x3400, 0x9FFF),
    (0xF900, 0xFAFF),
    (0x20000, 0x3FFFF),
)


class Edit(NamedTuple):
    """`text` takes the place of the characters from `start` up to `stop`."""

    start: int
    stop: int
    text: str

    def moved(self, distance: int) -> "Edit":
        return Edit(self.start + distance, self.stop + distance, self.text)


class MisfitError(InputError):
    """Some edit has no place in the transcript's format. The others may have."""


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """The text with the edits made. They may come in any order, but must not overlap.

    >>> apply_edits("d'Avignion", [Edit(2, 10, "Avignon")])
    "d'Avignon"
    """
    parts, done = [], 0
    for start, stop, new in sorted(edits):
        if start < done:
            raise MisfitError(f"two changes overlap at {text[start:stop][:40]!r}")
        parts += [text[done:start], new]
        done = stop
    return "".join([*parts, text[done:]])


def edit_between(old: str, new: str) -> Edit:
    """The edit that makes one text of another, without the words and marks around it in both.

    >>> edit_between("(d'Avignion),", "(d'Avignon),")
    Edit(start=3, stop=11, text='Avignon')
    """
    start = _common_marks(old, new)
    size = _common_marks(old[start:][::-1], new[start:][::-1])
    return Edit(start, len(old) - size, new[start : len(new) - size])


def _common_marks(old: str, new: str) -> int:
    """How far two texts agree, up to the last mark or space that leaves something of both."""
    size = 0
    for place, (one, other) in enumerate(zip(old[:-1], new[:-1], strict=False), 1):
        if one != other:
            break
        if unicodedata.category(one)[0] not in "LMN":
            size = place
    return size


def token_starts(tokens: Iterable[str]) -> Sequence[int]:
    """Where each token starts in a track's text, and last where a further one would."""
    return array("q", accumulate([len(token) + 1 for token in tokens], initial=0))


class TrackText:
    """A track's text, and the way between its characters and its tokens."""

    def __init__(self, track: Track) -> None:
        self.text = " ".join(track.tokens)
        self.starts = token_starts(track.tokens)

    def tokens_of(self, edit: Edit) -> range:
        """The tokens that an edit touches."""
        first = bisect_right(self.starts, edit.start) - 1
        return range(first, bisect_right(self.starts, edit.stop - 1, first))

    def margins(self, edit: Edit) -> tuple[int, int]:
        """How many characters the edit leaves of its first token, and of its last."""
        tokens = self.tokens_of(edit)
        return edit.start - self.starts[tokens.start], self.starts[tokens.stop] - 1 - edit.stop

    def word_edits(self, edit: Edit, old: str | None = None) -> list[Edit]:
        """The smallest edits that make this one. `old` may show where its lines end."""
        (start, stop, _), (before, after) = edit, self.margins(edit)
        margins = (start - before, start), (stop, stop + after)
        has_whole_tokens = not any(_LETTER.search(self.text, *margin) for margin in margins)
        return word_edits(edit, old or self.text[start:stop], has_whole_tokens)

    def anchored(self, edit: Edit) -> Edit:
        """Widen an edit that only inserts or deletes, until both texts start and end in a word."""
        start, stop, new = edit
        while not _is_trimmed(self.text[start:stop]) or not _is_trimmed(new):
            old = self.text[start:stop]
            opens_with_space = old[:1].isspace() or new[:1].isspace()
            if start > 0 and (opens_with_space or stop == len(self.text)):
                start -= 1
                new = self.text[start] + new
            elif stop < len(self.text) and not opens_with_space:
                new += self.text[stop]
                stop += 1
            else:
                raise MisfitError("a change would leave no word in its place")
        return Edit(start, stop, new)


def _is_trimmed(text: str) -> bool:
    return text != "" and text == text.strip()


def is_unspaced(text: str) -> bool:
    """Whether all of a text is in scripts that put no spaces between words."""
    return not text.isascii() and all(
        any(low <= code <= high for low, high in _UNSPACED_SCRIPTS) for code in map(ord, text)
    )


def word_edits(edit: Edit, old: str, has_whole_tokens: bool = True) -> list[Edit]:
    r"""Cut an edit into the smallest that each respell, merge or split words.

    Words that stay keep their times, tags and lines that way. `old` is the text that the edit
    covers, with "\n" where a line, a cue or an item of a list ends.

    >>> word_edits(Edit(0, 12, "Johan Smith"), "Jo han Smyth")
    [Edit(start=0, stop=6, text='Johan'), Edit(start=7, stop=12, text='Smith')]
    >>> word_edits(Edit(0, 3, "杭州"), "杭 洲")
    [Edit(start=2, stop=3, text='州')]
    """
    spans, new_words, joint = [word.span() for word in WORD.finditer(old)], edit.text.split(), " "
    if is_unspaced(edit.text) and is_unspaced(characters := "".join(old.split())):
        has_a_character_a_token = has_whole_tokens and len(spans) == len(characters)
        if has_a_character_a_token or " " not in old:
            new_words, joint = list(edit.text), " " if has_a_character_a_token else ""
            if len(characters) == len(new_words):
                spans = [character.span() for character in re.finditer(r"\S", old)]
    edits = []
    for old_part, new_part in _paired([old[start:stop] for start, stop in spans], new_words):
        start, stop = spans[old_part.start][0], spans[old_part.stop - 1][1]
        if (new := joint.join(new_words[new_part])) != old[start:stop]:
            edits.append(Edit(edit.start + start, edit.start + stop, new))
    return edits


def _paired(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[slice, slice]]:
    """Give each word of the shorter side its share of the other, by their numbers of letters."""
    few, many = (old, new) if len(old) <= len(new) else (new, old)
    cuts = [0]
    if len(few) > 1:
        few_ends, many_ends = (list(accumulate(map(len, side), initial=0)) for side in (few, many))
        for number in range(1, len(few)):
            wanted = few_ends[number] * many_ends[-1] / few_ends[-1]
            choices = range(cuts[-1] + 1, len(many) - len(few) + number + 1)
            if few[number - 1].casefold() == many[cuts[-1]].casefold():
                choices = choices[:1]
            cuts.append(min((abs(many_ends[cut] - wanted), cut) for cut in choices)[1])
    for number, (first, stop) in enumerate(pairwise([*cuts, len(many)])):
        one, several = slice(number, number + 1), slice(first, stop)
        yield (one, several) if few is old else (several, one)


def shared_span(start: float, end: float, words: Sequence[str]) -> list[tuple[float, float]]:
    """Each word's part of a span of time, by its number of letters."""
    sizes = list(accumulate(map(len, words)))
    cuts = (round(start + (end - start) * size / sizes[-1], 3) for size in sizes[:-1])
    return list(pairwise([start, *cuts, end]))


def token_edits(text: TrackText, edits: Iterable[Edit]) -> list[tuple[range, list[str]]]:
    """Each run of tokens that changes, with the tokens that take its place."""
    runs: list[tuple[range, list[Edit]]] = []
    for edit in map(text.anchored, edits):
        for part in text.word_edits(edit):
            tokens = text.tokens_of(part)
            if runs and tokens.start < runs[-1][0].stop:  # They share a token.
                runs[-1][1].append(part)
                runs[-1] = range(runs[-1][0].start, tokens.stop), runs[-1][1]
            else:
                runs.append((tokens, [part]))
    changed = []
    for tokens, parts in runs:
        start, stop = text.starts[tokens.start], text.starts[tokens.stop] - 1
        new = apply_edits(text.text[start:stop], (part.moved(-start) for part in parts))
        changed.append((tokens, new.split()))
    return changed


def edited_track(track: Track, edits: Iterable[Edit]) -> Track:
    """The track with the edits made. A new token takes the score and speaker of its source."""
    old_spans = list(zip(track.starts.tolist(), track.ends.tolist(), strict=True))
    tokens: list[str] = []
    sources: list[int] = []
    spans: list[tuple[float, float]] = []
    size, done = len(track.tokens), 0
    for run, words in [*token_edits(TrackText(track), edits), (range(size, size), [])]:
        tokens += [*track.tokens[done : run.start], *words]
        sources += [*range(done, run.start), *[run.start] * len(words)]
        spans += old_spans[done : run.start]
        done = run.stop
        if words:
            span = old_spans[run.start][0], max(end for _, end in old_spans[run.start : run.stop])
            is_a_cue = span in spans[-1:] or span in old_spans[done : done + 1]
            spans += [span] * len(words) if is_a_cue else shared_span(*span, words)
    starts, ends = np.array(spans, float).reshape(-1, 2).T.copy()
    confidences = None if track.confidences is None else track.confidences[sources]
    speakers = track.speakers and [track.speakers[source] for source in sources]
    edited = replace(track, tokens=tokens, starts=starts, ends=ends, variants=None)
    return replace(edited, confidences=confidences, speakers=speakers)
