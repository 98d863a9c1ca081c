"""What a format makes of a text: its tracks, and the way from their words back to the text."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

from pyhmmdist.formats.transcripts.edits import Edit, Span, TrackText
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import Track

Edits = Sequence[Sequence[Edit]]  # of each track, in order

_LONGEST_PAUSE = 3.0  # seconds, inside one word
_PAIRED_MARKS = "\"'*_`~|<>"  # besides Unicode's brackets and quotes


class ParsedTranscript:
    """The tracks of words in a text. Each format's subclass knows where the words lie.

    Methods take a track by its number, and edits of that track's text.
    """

    def __init__(self, tracks: list[Track], names: list[str | None]) -> None:
        self.tracks = tracks
        self.names = names  # of each track's recording; None if it is named after the file
        self.notes: list[str] = []  # what the user should know of the edits that were placed last
        self._texts: dict[int, TrackText] = {}

    def recordings(self) -> Iterator[RecordingStreams]:
        """What a search reads: the tracks of each recording."""
        return iter(by_recording(zip(self.names, self.tracks, strict=True)))

    def text_edits(self, edits: Edits) -> list[Edit]:
        """The edits of the format's own text that make these. Raises `MisfitError`."""
        raise NotImplementedError

    def span(self, track: int, edit: Edit) -> Span | None:
        """Where an edit lies in the format's own text, if there is one."""
        return None

    def track_text(self, track: int) -> TrackText:
        if track not in self._texts:
            self._texts[track] = TrackText(self.tracks[track])
        return self._texts[track]

    def may_merge(self, track: int, first: int, stop: int) -> bool:
        """Whether the tokens from `first` up to `stop` may become one word."""
        words = self.tracks[track]
        for token in range(first + 1, stop):
            pause = words.starts[token] - words.ends[token - 1]
            marks = _marks(reversed(words.tokens[token - 1])) + _marks(iter(words.tokens[token]))
            if (
                (words.speakers and words.speakers[token] != words.speakers[token - 1])
                or pause > (_LONGEST_PAUSE if words.timed else 1)  # or a blank line
                or any(map(_is_paired, marks))
            ):
                return False
        return True

    def allows(self, track: int, edit: Edit) -> bool:
        """Whether an edit merges only what may merge, and leaves all brackets in pairs."""
        text = self.track_text(track)
        old = text.text[edit.start : edit.stop]
        if not old.replace(" ", "").isalnum() and _lone_marks(old) - _lone_marks(edit.text):
            return False
        tokens = text.tokens_of(edit)
        if self.may_merge(track, tokens.start, tokens.stop):
            return True
        runs = map(text.tokens_of, text.word_edits(edit))
        return all(self.may_merge(track, run.start, run.stop) for run in runs)


def by_recording(tracks: Iterable[tuple[str | None, Track]]) -> list[RecordingStreams]:
    """Group tracks by the name of the recording that each comes with."""
    grouped: dict[str | None, list[Track]] = {}
    for name, track in tracks:
        grouped.setdefault(name, []).append(track)
    return [RecordingStreams(name, words) for name, words in grouped.items()]


def _marks(characters: Iterator[str]) -> str:
    """The characters before the first letter or digit."""
    return "".join(takewhile(lambda character: not character.isalnum(), characters))


def _is_paired(mark: str) -> bool:
    return mark in _PAIRED_MARKS or unicodedata.category(mark) in ("Ps", "Pe", "Pi", "Pf")


def _lone_marks(text: str) -> Counter[str]:
    """The brackets and quotes of a text. Apostrophes and underscores may belong to a word."""
    marks = (mark for mark in text if not mark.isalnum() and mark not in " '’_")
    return Counter(filter(_is_paired, marks))
