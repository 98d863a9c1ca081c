"""Read transcripts and lattices in step, and merge what they say of each recording.

What a file holds is first sorted into words and the phones of the acoustic model.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, zip_longest
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.packed_names import Lookup, pack_names
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.languages import language_of_name
from pyhmmdist.formats.lattices.detect import read_lattices
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.formats.transcripts.labels import PhoneNames
from pyhmmdist.graphs.document import Document, RecordingStreams
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.models.acoustic import AcousticModel

_WHOLE_WORD_SHARE = 0.9
_SAMPLE_SIZE = 100  # The first tokens of a file show what kind it is.
_ENOUGH_TO_JUDGE = 12
_KNOWN_SHARE = 0.8  # of the words of any text in the lexicon's language


@dataclass(frozen=True, eq=False)
class Member:
    """A file of transcripts, or of lattices if it has no `format`."""

    path: Path
    format: Format | None
    default_name: str  # for a recording that the file does not name
    label: str  # tells it from every other file
    names: Collection[str]  # of its recordings
    media: dict[str, Path]  # for those that have any, by name


@dataclass(frozen=True)
class Texts:
    """Files that share the names of their recordings."""

    members: Sequence[Member] = field(repr=False)

    @property
    def names(self) -> Collection[str]:
        if len(self.members) == 1:
            return self.members[0].names
        return pack_names(name for member in self.members for name in member.names)

    @property
    def files(self) -> tuple[Path, ...]:
        media = (path for member in self.members for path in member.media.values())
        return (*(member.path for member in self.members), *dict.fromkeys(media))

    def holders(self, name: str) -> list[Member]:
        """The files that speak of one of the recordings."""
        if len(self.members) == 1:
            return [self.members[0]]
        return [self.members[place] for place in self._places[name]]

    def read(
        self, model: AcousticModel, report: Callable[[FileError], object]
    ) -> Iterator[Document]:
        """Yield the documents. A bad file goes to `report`, and the others are still read."""
        for _, documents in self.recordings(model, report):
            yield from documents

    def recordings(
        self, model: AcousticModel, report: Callable[[FileError], object]
    ) -> Iterator[tuple[str, list[Document]]]:
        """Yield each recording's name and documents.

        Words, phones and lattices of one name merge. A second file with the same stream makes a
        document under another name. The channels of one file are documents of the same name.
        """
        cursors = {member: _FileCursor(member, model, report) for member in self.members}
        for leader in sorted(cursors.values(), key=_cost_of_waiting, reverse=True):
            for name, recording in leader.remaining():
                parts = [
                    (member, recording if member is leader.member else cursors[member].take(name))
                    for member in self.holders(name) or [leader.member]
                ]
                yield name, _documents(name, parts)

    @lazy
    def _places(self) -> Lookup:
        return Lookup((member.names, place) for place, member in enumerate(self.members))


class _FileCursor:
    """A place in a file. What is passed over on the way to a name waits in memory."""

    def __init__(
        self, member: Member, model: AcousticModel, report: Callable[[FileError], object]
    ) -> None:
        self.member = member
        self._unread = self._read(model, report)
        self._waiting: dict[str, list[RecordingStreams]] = {}

    def take(self, name: str) -> RecordingStreams:
        if name not in self._waiting:
            for found, recording in self._unread:
                self._waiting.setdefault(found, []).append(recording)
                if found == name and len(self.member.names) > 1:  # else run on and close the file
                    break
        first, *others = self._waiting.pop(name, [RecordingStreams(name)])
        if others:
            self._waiting[name] = others
        return first

    def remaining(self) -> Iterator[tuple[str, RecordingStreams]]:
        for name in list(self._waiting):
            yield from ((name, recording) for recording in self._waiting.pop(name))
        yield from self._unread

    def _read(
        self, model: AcousticModel, report: Callable[[FileError], object]
    ) -> Iterator[tuple[str, RecordingStreams]]:
        path, kind = self.member.path, self.member.format
        if kind is None:
            found = lattice_recordings(path, model)
        else:
            found = transcript_recordings(path, kind, model)
        try:
            for recording in found:
                yield recording.name or self.member.default_name, recording
        except FileError as error:
            report(error)


def _cost_of_waiting(cursor: _FileCursor) -> tuple[bool, int]:
    """Rank the files for leading the reading. An archive of lattices is too large to wait."""
    size = len(cursor.member.names)
    return cursor.member.format is None and size > 1, size


def _overlap(one: RecordingStreams, other: RecordingStreams) -> bool:
    """Whether two files cannot make one document. Posteriors go with one channel of timed words."""
    words = one.words or other.words
    has_one_clock = len(words) <= 1 and all(track.timed for track in words)
    if (one.posteriors or other.posteriors) and not has_one_clock:
        return True
    return any(ours and theirs for ours, theirs in zip(one.streams, other.streams, strict=True))


def _joined(one: RecordingStreams, other: RecordingStreams) -> RecordingStreams:
    pairs = zip(one.streams, other.streams, strict=True)
    return RecordingStreams(one.name, *(ours or theirs for ours, theirs in pairs))


def _documents(name: str, parts: list[tuple[Member, RecordingStreams]]) -> list[Document]:
    merged: list[tuple[str, RecordingStreams, Path | None]] = []
    for member, recording in parts:
        media = member.media.get(name)
        for place, (title, others, other_media) in enumerate(merged):
            if not _overlap(others, recording):
                merged[place] = title, _joined(others, recording), other_media or media
                break
        else:
            spare = member.label if name == member.default_name else f"{name} ({member.label})"
            merged.append((spare if merged else name, recording, media))
    return [
        Document(title, words, lattice, phones, phone_lattice, media=media, posteriors=posteriors)
        for title, recording, media in merged
        for words, phones, lattice, phone_lattice, posteriors in zip_longest(*recording.streams)
    ]


def transcript_recordings(
    path: Path, kind: Format, model: AcousticModel
) -> Iterator[RecordingStreams]:
    recordings = kind.read(path)
    first, sample, failure = _read_ahead(recordings)
    names, language = PhoneNames(model.phones), language_of_name(path.name)
    all_phones = kind.may_be_phones and _are_phones(sample, names, model)
    if not (all_phones or model.pronouncer.is_english):  # With English, other languages are told.
        _check_language(path, sample, model)
    empty = True
    for recording in chain(first, recordings):
        words = [] if all_phones else [track for track in recording.words if track.tokens]
        if language:
            words = [replace(track, language=track.language or language) for track in words]
        tracks = [track for track in recording.phones if names.cover(track.tokens)]
        if all_phones and not tracks:
            tracks = list(recording.words)
        phones = [known for track in tracks if (known := _model_phones(track, names, model)).tokens]
        if not words and not tracks and any(track.tokens for track in recording.phones):
            raise FileError(path, f"holds phones that the model {model.name} does not have")
        empty = empty and not (words or phones or recording.posteriors)
        yield RecordingStreams(recording.name, words, phones, posteriors=recording.posteriors)
    if failure:
        raise failure
    if empty:
        warn(f"{path} holds no words")


def lattice_recordings(path: Path, model: AcousticModel) -> Iterator[RecordingStreams]:
    names = PhoneNames(model.phones)
    for name, lattice in read_lattices(path):
        if _are_phones(lattice.tokens, names, model):
            phones = [
                "" if names[token] in model.fillers else names[token] for token in lattice.tokens
            ]
            yield RecordingStreams(name, phone_lattices=[replace(lattice, tokens=phones)])
        else:
            yield RecordingStreams(name, lattices=[lattice])


def _are_phones(labels: Sequence[str], names: PhoneNames, model: AcousticModel) -> bool:
    """Whether labels are phones. In a model of whole words, each word names its one unit too."""
    if not names.rule_out_words(labels):
        return False
    spoken = {label for label in labels if names[label] and names[label] not in model.fillers}
    words = [label for label in spoken if (names[label],) in model.lexicon.get(label.lower(), ())]
    return len(words) < _WHOLE_WORD_SHARE * len(spoken) or not spoken


def _read_ahead(
    recordings: Iterator[RecordingStreams],
) -> tuple[list[RecordingStreams], list[str], FileError | None]:
    """The first recordings, a sample of their words, and the error that came after them, if any."""
    first: list[RecordingStreams] = []
    sample: list[str] = []
    try:
        while len(sample) < _SAMPLE_SIZE and (recording := next(recordings, None)):
            first.append(recording)
            for track in recording.words:
                sample += track.tokens[:: len(track.tokens) // _SAMPLE_SIZE + 1]
    except FileError as error:
        return first, sample, error
    return first, sample, None


def _model_phones(track: Track, names: PhoneNames, model: AcousticModel) -> Track:
    phones = [names[token] for token in track.tokens]
    kept = np.array([phone != "" and phone not in model.fillers for phone in phones], bool)
    return Track(
        list(compress(phones, kept)),
        track.starts[kept],
        track.ends[kept],
        None if track.confidences is None else track.confidences[kept],
        timed=track.timed,
    )


def _check_language(path: Path, sample: list[str], model: AcousticModel) -> None:
    """Warn if the lexicon lacks many words. Names, which any lexicon may lack, do not count."""
    words = [token for token in sample if any(map(str.isalpha, token)) and not token.istitle()]
    spell, lexicon = model.pronouncer.spelling, model.lexicon
    unlisted = [word for word in words if word.lower().rstrip(",.?!") not in lexicon]
    if len(words) - len(unlisted) >= _KNOWN_SHARE * len(words):  # Spelling is slow.
        return
    unknown = [
        word for word in unlisted if not all(part in lexicon for part in spell(word).split())
    ]
    if len(words) - len(unknown) >= _KNOWN_SHARE * len(words):
        return
    # A few unknown words prove nothing, unless they cannot even be guessed at.
    if len(words) >= _ENOUGH_TO_JUDGE or not any(map(model.pronouncer.token, unknown)):
        warn(
            f"{path} seems to be in a language that the model {model.name} cannot pronounce "
            f"({unknown[0][:40]!r}, for one), so its words may not be found"
        )
