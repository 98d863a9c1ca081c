"""A transcript that is open for correction: its tracks, and a new one of its kind with edits made.

It is read once, from memory. Whatever is written is read back, and kept only if all the text,
times and speakers outside the edits are as they were.
"""

import os
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyhmmdist.errors import FileError, InputError, silencing_warnings, warn
from pyhmmdist.formats.languages import language_of_name
from pyhmmdist.formats.text import HEAD_BYTES, head_of, read_head, read_stored_bytes
from pyhmmdist.formats.transcripts.cues.repeats import letters
from pyhmmdist.formats.transcripts.edits import (
    Edit,
    MisfitError,
    Span,
    apply_edits,
    edited_track,
    is_unspaced,
)
from pyhmmdist.formats.transcripts.parsed import Edits, ParsedTranscript
from pyhmmdist.formats.transcripts.prose import PUNCTUATION
from pyhmmdist.formats.transcripts.stored import GivenText
from pyhmmdist.formats.transcripts.untimed import parse_plain_text
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.sources.user_transcript import Transcript, recordings_of

# The table of formats, and the readers of results, are imported where a plain sentence needs none.
if TYPE_CHECKING:
    from pyhmmdist.formats.transcripts.detect import Format
    from pyhmmdist.formats.transcripts.results.mending import ParsedResults

# What could be a tag, a sound, a label or a time, or makes a text differ from its track's text
_NOT_PLAIN = re.compile(
    r"[<>\[\]{}()（【*`♪♫\0\x1a\x1b\ufeff]|[^\S ]|  |&#?\w+;|:(?!\d)|^[-–—]|^\d+:\d"
)
_FILE_NAME = re.compile(
    r"(?i)(?!\w+://)[^\n]{0,4000}[^\s.]\.(?:(?P<common>txt|text|md|json|csv|html?|xml|docx)"
    r"|srt|vtt|sbv|ass|ssa|lrc|ttml|dfxp|itt|srv\d|json[l3]|ndjson|ctm|stm|mlf|tsv|eaf|textgrid|gz)"
)
_MARKUP = re.compile(r"[<&{\[(*♪♫\\]")
_MOST_ATTEMPTS = 100  # to find the edits that a format has no place for


class Rewritten(NamedTuple):
    transcript: Any  # of the kind that was given; for a file, its new text
    data: bytes | None = None  # of a file
    refused: frozenset[tuple[int, Edit]] = frozenset()  # each after its track; the rest are made


class EditableTranscript:
    """The `tracks` of a transcript, and the names of their `recordings` where it gives any.

    Methods take a track by its number, and edits of its tokens with a space between each two.
    """

    def __init__(self, parsed: ParsedTranscript, source: str, unchanged: Rewritten) -> None:
        self.source, self._parsed, self._unchanged = source, parsed, unchanged
        self.tracks, self.recordings = parsed.tracks, parsed.names

    def may_merge(self, track: int, first: int, stop: int) -> bool:
        """Whether the tokens from `first` up to `stop` may become one word."""
        return self._parsed.may_merge(track, first, stop)

    def allows(self, track: int, edit: Edit) -> bool:
        """Whether an edit merges only what may merge, loses no bracket, and is not in code."""
        try:
            return self._parsed.allows(track, edit)
        except MisfitError:
            return False

    def span(self, track: int, edit: Edit) -> Span | None:
        """Where an edit lies in the text that was given, or in a file's decoded text."""
        return None

    def rewrite(self, edits: Edits) -> Rewritten:
        """Make the edits of each track. Any that the format cannot hold is left out."""
        if not any(edits):
            return self._unchanged
        try:
            rewritten, notes = self._checked(edits), self._parsed.notes
        except MisfitError as error:
            rewritten, notes = self._with_what_fits(edits, str(error))
        for note in notes:
            warn(f"{self.source}: {note}")
        return rewritten

    def _written(self, edits: Edits) -> tuple[Rewritten, ParsedTranscript]:
        """The new transcript, and what is read back from it."""
        raise NotImplementedError

    def _checked(self, edits: Edits) -> Rewritten:
        anchored = [
            list(map(self._parsed.track_text(track).anchored, track_edits)) if track_edits else []
            for track, track_edits in enumerate(edits)
        ]
        with silencing_warnings():  # They came with the first reading.
            rewritten, reread = self._written(anchored)
        if reread.names != self._parsed.names:
            raise MisfitError("it would read back with other channels or recordings")
        for track, track_edits in enumerate(anchored):
            _check_track(self._parsed, reread, track, track_edits)
        return rewritten

    def _with_what_fits(self, edits: Edits, cause: str) -> tuple[Rewritten, list[str]]:
        """Find the edits that can be written, by halving."""
        wanted = [(track, edit) for track, track_edits in enumerate(edits) for edit in track_edits]
        kept, best, notes = list[tuple[int, Edit]](), self._unchanged, list[str]()
        pending = [wanted[len(wanted) // 2 :], wanted[: len(wanted) // 2]] if wanted[1:] else []
        for _ in range(_MOST_ATTEMPTS):
            if not pending:
                break
            tried, trial = pending.pop(), [list[Edit]() for _ in edits]
            for track, edit in kept + tried:
                trial[track].append(edit)
            try:
                best, notes, kept = self._checked(trial), self._parsed.notes, kept + tried
            except MisfitError:
                half = len(tried) // 2
                pending += [tried[half:], tried[:half]] if half else []
        refused = frozenset(wanted) - frozenset(kept)
        note = f"its format has no place for {len(refused)} of its changes, which are left out"
        return best._replace(refused=refused), [*notes, f"{note}: {cause}"]


def _check_track(
    old: ParsedTranscript, new: ParsedTranscript, track: int, edits: Sequence[Edit]
) -> None:
    """Raise `MisfitError` unless the new track is the old one with just these edits."""
    before, after = old.track_text(track), new.track_text(track)
    stops = [0, *(edit.stop for edit in edits)]
    starts = [*(edit.start for edit in edits), len(before.text)]
    kept = [before.text[start:stop] for start, stop in zip(stops, starts, strict=True)]
    old_rows, new_rows = _times_and_speakers(old, track), _times_and_speakers(new, track)
    place = 0
    for number, (start, text) in enumerate(zip(stops, kept, strict=True)):
        size = _size_read(edits[number - 1].text, after.text, place, text) if number else 0
        place += size or 0
        is_same = size is not None and after.text.startswith(text, place)
        if is_same and (old_rows or new_rows):  # Compare the tokens that are wholly in the text.
            first = bisect_left(before.starts, start + bool(number))
            stop = bisect_left(before.starts, start + len(text) + 1 + (number == len(edits))) - 1
            moved = bisect_left(after.starts, place + bool(number)) - first
            is_same = (
                stop <= first or old_rows[first:stop] == new_rows[first + moved : stop + moved]
            )
        place += len(text)
        if not is_same or (number == len(edits) and place != len(after.text)):
            near = before.text[max(start - 30, 0) : start + 30]
            raise MisfitError(f"it would read back differently near {near!r}")


def _times_and_speakers(parsed: ParsedTranscript, number: int) -> list[tuple[float, str | None]]:
    """Ends are left out, since readers guess them by the number of words. Lines may merge."""
    track = parsed.tracks[number]
    if not (track.timed or track.speakers):
        return []
    starts = track.starts.round(3).tolist() if track.timed else [0] * len(track.tokens)
    return list(zip(starts, track.speakers or [None] * len(starts), strict=True))


def _size_read(wanted: str, text: str, place: int, following: str) -> int | None:
    """How many characters new text was read as. Readers skip what looks like a tag or a sound."""
    if text.startswith(wanted + following[:20], place):
        return len(wanted)
    nearest_first = sorted(range(2 * len(wanted) + 1), key=lambda size: abs(size - len(wanted)))
    sizes = [size for size in nearest_first if text.startswith(following, place + size)]
    same = [size for size in sizes if letters(text[place : place + size]) == letters(wanted)]
    return next(iter(same or (sizes if _MARKUP.search(wanted) else ())), None)


class _EditableText(EditableTranscript):
    """A string, in any format."""

    def __init__(
        self, text: GivenText, parse: Callable[[str, str], ParsedTranscript], source: str
    ) -> None:
        super().__init__(parse(text.text, source), source, Rewritten(text.given))
        self._text, self._parse = text, parse

    def span(self, track: int, edit: Edit) -> Span | None:
        span = self._parsed.span(track, edit)
        return span and self._text.span(span)

    def _written(self, edits: Edits) -> tuple[Rewritten, ParsedTranscript]:
        new = self._text.edited(self._parsed.text_edits(edits))
        return Rewritten(new), _reread(self._parse, GivenText(new).text, self.source)


class _PlainSentence(EditableTranscript):
    """Dictated words with a space between each two. They are their own track's text."""

    def __init__(self, text: str, tokens: list[str], source: str) -> None:
        lines = np.ones(len(tokens))
        parsed = ParsedTranscript([Track(tokens, lines, lines, timed=False)], [None])
        super().__init__(parsed, source, Rewritten(text))
        self._text, self._indent = text, len(text) - len(text.lstrip())

    def span(self, track: int, edit: Edit) -> Span | None:
        return edit.start + self._indent, edit.stop + self._indent

    def _checked(self, edits: Edits) -> Rewritten:
        if not any(is_unspaced(edit.text) for edit in edits[0]):
            new = apply_edits(self._text, [edit.moved(self._indent) for edit in edits[0]])
            if _plain_tokens(new):  # So it reads back as it is.
                return Rewritten(new)
        return _EditableText(GivenText(self._text), parse_plain_text, self.source)._checked(edits)


def _plain_tokens(text: str) -> list[str]:
    """The tokens of a plain sentence, or none if the text needs a reader."""
    if _NOT_PLAIN.search(text.lstrip(" ").rstrip()):
        return []
    tokens = text.split()
    return tokens if all(map(str.strip, tokens, repeat(PUNCTUATION))) else []


class EditableFile(EditableTranscript):
    """The bytes of a file, which are kept as `data`."""

    def __init__(self, data: bytes, source: str, kind: "Format") -> None:
        if kind.parser is None:
            raise FileError(source, f"cannot be corrected: its format ({kind.name}) is not text")
        self.data, self.kind, self._stored = data, kind, kind.unpack(data, source)
        text = self._stored.text
        super().__init__(kind.parse(text, source), source, Rewritten(text, data))
        if named := language_of_name(Path(source).name):
            self.tracks = [
                replace(track, language=track.language or named) for track in self.tracks
            ]

    def span(self, track: int, edit: Edit) -> Span | None:
        return self._parsed.span(track, edit)

    def _written(self, edits: Edits) -> tuple[Rewritten, ParsedTranscript]:
        text_edits = self._parsed.text_edits(edits)
        expected, data = apply_edits(self._stored.text, text_edits), self._stored.edited(text_edits)
        text = self.kind.unpack(data, self.source).text
        if text != expected and "&#" not in text:  # XML writes what its encoding lacks as a number.
            raise MisfitError("it would read back with other text")
        return Rewritten(text, data), _reread(self.kind.parse, text, self.source)


def _reread(
    parse: Callable[[str, str], ParsedTranscript], text: str, source: str
) -> ParsedTranscript:
    try:
        return parse(text, source)
    except FileError as error:
        raise MisfitError(f"it could not be read back ({error.cause})") from None


class _EditableResult(EditableTranscript):
    """A recogniser's result, as dictionaries or as its library's objects."""

    def __init__(self, result: Any) -> None:
        self._result = _settled(result)
        self._results = self._parse(self._result)
        super().__init__(self._results, "the result", Rewritten(self._result))

    @staticmethod
    def _parse(result: Any) -> "ParsedResults":
        from pyhmmdist.formats.transcripts.results.mending import parse_result

        return parse_result(result, "the result")

    def _written(self, edits: Edits) -> tuple[Rewritten, ParsedTranscript]:
        from pyhmmdist.formats.transcripts.results.revision import revised

        revision = self._results.revision(edits)
        try:
            (new,) = revised([self._result], revision)
        except MisfitError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"a {type(self._result).__name__} cannot be corrected ({error}); pass it as plain "
                "dictionaries and lists, or as JSON"
            ) from error
        return Rewritten(new), self._parse(new)


def _settled(result: Any) -> Any:
    """With lists in place of generators, such as faster-whisper's, so that it can be read again."""
    if isinstance(result, Iterator):
        return list(map(_settled, result))
    if type(result) is dict and any(isinstance(member, Iterator) for member in result.values()):
        return {key: _settled(member) for key, member in result.items()}
    if type(result) in (list, tuple) and any(isinstance(item, Iterator) for item in result):
        return type(result)(map(_settled, result))
    return result


class _EditableWords(EditableTranscript):
    """The public `Transcript`. One that was made from a text keeps that text's lines and tags."""

    def __init__(self, given: Transcript) -> None:
        self._given, self._recordings = given, recordings_of(given, "the transcript")
        tracks = [track for recording in self._recordings for track in recording.words]
        names = [recording.name for recording in self._recordings for _ in recording.words]
        parsed, self._text = ParsedTranscript(tracks, names), None
        if not any(track.timed for track in tracks):
            with silencing_warnings():
                text = _EditableText(GivenText(given.text), parse_plain_text, "the text")
                if Transcript(given.text, given.name, list(text._parsed.recordings())) == given:
                    parsed, self._text = text._parsed, text
        super().__init__(parsed, "the transcript", Rewritten(given))
        self.recordings = [given.name or name for name in names]

    def span(self, track: int, edit: Edit) -> Span | None:
        return self._text.span(track, edit) if self._text else None

    def _written(self, edits: Edits) -> tuple[Rewritten, ParsedTranscript]:
        if self._text:
            (text, _, _), reread = self._text._written(edits)
            return Rewritten(Transcript(text, self._given.name, list(reread.recordings()))), reread
        tracks = [edited_track(*pair) for pair in zip(self.tracks, edits, strict=True)]
        remaining = iter(tracks)
        recordings = [
            recording._replace(words=[next(remaining) for _ in recording.words])
            for recording in self._recordings
        ]
        text = "\n".join(" ".join(track.tokens) for track in tracks)
        new = Transcript(text, self._given.name, recordings)
        return Rewritten(new), ParsedTranscript(tracks, self._parsed.names)


def open_transcript(given: Any) -> EditableTranscript:
    """Open a path, a text, a `Transcript` or a recogniser's result."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        return open_file(Path(given))
    if isinstance(given, str):
        return open_text(given)
    return _EditableWords(given) if isinstance(given, Transcript) else _EditableResult(given)


def open_text(text: str, source: str = "the text") -> EditableTranscript:
    """Open a text in any format, such as the SRT that a service returns. It is never a path."""
    if tokens := _plain_tokens(text):
        return _PlainSentence(text, tokens, source)
    from pyhmmdist.formats.transcripts.detect import FORMATS, detect_format

    given = GivenText(text)
    kind = detect_format(Path(source), given.text[:HEAD_BYTES], named=True)
    return _EditableText(given, (kind or FORMATS["plain text"]).parse, source)


def open_line(text: str, source: str = "the line") -> EditableTranscript:
    """Open one line of plain text, whatever it may look like."""
    if tokens := _plain_tokens(text):
        return _PlainSentence(text, tokens, source)
    return _EditableText(GivenText(text), parse_plain_text, source)


def open_bytes(data: bytes, source: str, kind: "Format | None" = None) -> EditableFile:
    """Open what a file holds. `source` is its name, and what messages call it."""
    from pyhmmdist.sources.walk import transcript_format

    kind = kind or transcript_format(Path(source), head_of(data, source))
    return EditableFile(data, source, kind)


def open_file(path: Path, kind: "Format | None" = None) -> EditableFile:
    if path.is_dir():
        raise FileError(path, "is a folder; correct each of its files, or use `pyhmmdist correct`")
    if not path.is_file() and path.exists():
        raise FileError(path, "is not a regular file; save its content to one")
    return open_bytes(read_stored_bytes(path), str(path), kind)


def _is_path(text: str) -> bool:
    """Whether a string is plainly a transcript's path. A dictated word must never read a file.

    A misspelt path must not pass for a text either, unless it could end a dictated sentence.
    """
    if "." in text[-10:-1] and (name := _FILE_NAME.fullmatch(text)):
        return len(text.split()) <= (1 if name["common"] else 3) or os.path.isfile(text)  # noqa: PTH113 (text may be too long for Path)
    if ("/" in text or os.sep in text) and os.path.isfile(text):  # noqa: PTH113
        from pyhmmdist.formats.transcripts.detect import detect_format

        head = read_head(text).decode(errors="replace")
        return detect_format(Path(text), head, named=False) is not None
    return False
