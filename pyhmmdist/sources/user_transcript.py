"""The public transcript, made from plain values. Inside, each of its tracks is a `graphs` one."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist.errors import InputError
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import MAX_SECONDS, Track
from pyhmmdist.graphs.posteriors import Posteriors


class TranscriptWord(NamedTuple):
    text: str
    start: float | None  # seconds
    end: float | None
    confidence: float | None = None
    speaker: str | None = None


@dataclass(frozen=True, repr=False)
class Transcript:
    """What was said in a recording. Get one from `from_text`, `from_words` or `from_result`.

    Its `name` is the `doc` of its hits. In an index it replaces an earlier one of that name.
    """

    text: str
    name: str | None
    _recordings: Sequence[RecordingStreams] = field(compare=False)

    def __post_init__(self) -> None:
        if self.name is not None and not (isinstance(self.name, str) and self.name):
            raise InputError(f"a transcript's name must be some text, not {self.name!r}")

    def __repr__(self) -> str:
        shown = self.text if len(self.text) <= 40 else self.text[:37] + "..."
        return f"<Transcript {f'{self.name}: ' if self.name else ''}{shown!r}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Transcript):
            return NotImplemented
        return (self.name, self.text, self.words) == (other.name, other.text, other.words)

    @classmethod
    def from_text(cls, text: str, *, name: str | None = None) -> "Transcript":
        """Read text as a plain file of it would be read. Its hits have a `line`, and no times.

        >>> Transcript.from_text("we asked shivon about it").words[2].text
        'shivon'
        """
        from pyhmmdist.formats.transcripts.stored import GivenText
        from pyhmmdist.formats.transcripts.untimed import parse_plain_text

        if not isinstance(text, str):
            raise InputError(f"the text must be a string, not {type(text).__name__}")
        called = name if isinstance(name, str) else "the text"
        parsed = parse_plain_text(GivenText(text).text, called)
        return cls(text, name, list(parsed.recordings()))

    @classmethod
    def from_words(cls, words: Iterable[Any], *, name: str | None = None) -> "Transcript":
        """Take (text, start, end) in seconds, with a confidence and a speaker if they are known.

        A text of several words shares its span among them. Dictionaries and objects with such
        fields are read as a recogniser's result.

        >>> Transcript.from_words([("ask", 0.5, 0.8), ("shivon", 0.8, 1.3)], name="call")
        <Transcript call: 'ask shivon'>
        """
        if isinstance(words, str | bytes) or not isinstance(words, Iterable):
            raise InputError("the words must be a list of (text, start, end); or use from_text")
        rows = list(words)
        plain_kinds = tuple, list, TranscriptWord, str, np.ndarray
        if rows and not any(type(row) in plain_kinds for row in rows):
            return cls.from_result(rows, name=name)
        track = _track([_checked(row, number) for number, row in enumerate(rows, 1)])
        return cls(" ".join(track.tokens), name, [RecordingStreams(None, [track])])

    @classmethod
    def from_result(cls, result: Any, *, name: str | None = None) -> "Transcript":
        """Read a recogniser's result once, to name it or to search it many times."""
        found = _result_recordings(result, "the result")
        lines = (" ".join(track.tokens) for recording in found for track in recording.words)
        return cls("\n".join(lines), name, found)

    @property
    def words(self) -> list[TranscriptWord]:
        """Each has `text`, `start`, `end`, `confidence` and `speaker`, or None where unknown."""
        tracks = [track for recording in self._recordings for track in recording.words]
        return [word for track in tracks for word in _words(track)]


def recordings_of(source: Any, called: str) -> Sequence[RecordingStreams]:
    """The recordings of a `Transcript`, `Posteriors` or a result. Errors name it as `called`."""
    if isinstance(source, Transcript):
        return source._recordings
    return _result_recordings(source, called)


def _result_recordings(result: Any, called: str) -> list[RecordingStreams]:
    from pyhmmdist.formats.transcripts.results.reader import read_result
    from pyhmmdist.graphs.pruned_posteriors import prune

    if isinstance(result, Posteriors):
        return [RecordingStreams(None, posteriors=[prune(result)])]
    if isinstance(result, str):
        try:
            result = json.loads(result)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{called} is a string, but not JSON: {error}") from None
    return read_result(result, called)


def _checked(row: Any, number: int) -> TranscriptWord:
    def is_within(value: Any, most: float) -> bool:
        return isinstance(value, Real) and 0 <= float(value) <= most

    if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (3, 4, 5):
        cause = "must be (text, start, end), and may go on with a confidence and a speaker"
    elif not isinstance((word := TranscriptWord(*row)).text, str):
        cause = "must begin with its text"
    elif not (is_within(row[2], MAX_SECONDS) and is_within(row[1], float(row[2]))):
        cause = "must have a start and an end in seconds, in order and not negative"
    elif word.confidence is not None and not is_within(word.confidence, 1):
        cause = "must have a confidence from 0 to 1, or None, in fourth place"
    else:
        return word._replace(speaker=None if word.speaker is None else str(word.speaker))
    raise InputError(f"word {number} {cause}: {repr(row)[:100]}")


def _track(words: list[TranscriptWord]) -> Track:
    from pyhmmdist.formats.transcripts.prose import PUNCTUATION, without_noise

    rows = [
        (text, *word[1:])
        for word in words
        for text in without_noise(word.text).split()
        if text.strip(PUNCTUATION)
    ]
    texts, starts, ends, confidences, speakers = zip(*rows, strict=True) if rows else [()] * 5
    return Track(
        list(texts),
        np.array(starts, float),
        np.array(ends, float),
        np.array(confidences, float) if any(score is not None for score in confidences) else None,
        speakers=list(speakers) if any(speakers) else None,
    )


def _words(track: Track) -> list[TranscriptWord]:
    unknown = [None] * len(track.tokens)
    times = (track.starts.tolist(), track.ends.tolist()) if track.timed else (unknown, unknown)
    given = [] if track.confidences is None else track.confidences.tolist()
    confidences = [None if math.isnan(score) else score for score in given] or unknown
    return list(map(TranscriptWord, track.tokens, *times, confidences, track.speakers or unknown))
