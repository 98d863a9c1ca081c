"""Read transcripts and lattices in step, and merge what they say of each recording."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from pyhmmdist.errors import FileError
from pyhmmdist.formats.streams import Streams, lattice_streams, transcript_streams
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.graphs.document import Document
from pyhmmdist.models.acoustic import AcousticModel


@dataclass(frozen=True, eq=False)
class Member:
    """A file of transcripts, or of lattices if it has no `format`."""

    path: Path
    format: Format | None
    own_name: str  # for a recording that the file does not name
    label: str  # tells it from every other file
    media: dict[str, Path | None]  # for each of its recordings, by name


@dataclass(frozen=True)
class Texts:
    """Files that share the names of their recordings."""

    members: Sequence[Member] = field(repr=False)

    @property
    def files(self) -> tuple[Path, ...]:
        media = (path for member in self.members for path in member.media.values() if path)
        return (*(member.path for member in self.members), *dict.fromkeys(media))

    def read(
        self, model: AcousticModel, report: Callable[[FileError], object]
    ) -> Iterator[Document]:
        """Yield the documents. A bad file goes to `report`, and the others are still read.

        Words, phones and lattices of one name merge. A second file with the same stream makes a
        document under another name. The channels of one file are documents of the same name.
        """
        cursors = [_Cursor(member, model, report) for member in self.members]
        holders: dict[str, list[_Cursor]] = defaultdict(list)
        for cursor in cursors:
            for name in cursor.member.media:
                holders[name].append(cursor)
        for leader in sorted(cursors, key=_cost_of_waiting, reverse=True):
            for name, streams in leader.remaining():
                parts = [
                    (cursor.member, streams if cursor is leader else cursor.take(name))
                    for cursor in holders.pop(name, [leader])
                ]
                yield from _documents(name, parts)


class _Cursor:
    """A place in a file. What is passed over on the way to a name waits in memory."""

    def __init__(
        self, member: Member, model: AcousticModel, report: Callable[[FileError], object]
    ) -> None:
        self.member = member
        self._unread = self._read(model, report)
        self._waiting: dict[str, list[Streams]] = {}

    def take(self, name: str) -> Streams:
        if name not in self._waiting:
            for found, streams in self._unread:
                self._waiting.setdefault(found, []).append(streams)
                if found == name and len(self.member.media) > 1:  # else run on and close the file
                    break
        first, *others = self._waiting.pop(name, [Streams()])
        if others:
            self._waiting[name] = others
        return first

    def remaining(self) -> Iterator[tuple[str, Streams]]:
        for name in list(self._waiting):
            yield from ((name, streams) for streams in self._waiting.pop(name))
        yield from self._unread

    def _read(
        self, model: AcousticModel, report: Callable[[FileError], object]
    ) -> Iterator[tuple[str, Streams]]:
        path, kind = self.member.path, self.member.format
        found = transcript_streams(path, kind, model) if kind else lattice_streams(path, model)
        try:
            for name, streams in found:
                yield name or self.member.own_name, streams
        except FileError as error:
            report(error)


def _cost_of_waiting(cursor: _Cursor) -> tuple[bool, int]:
    """An archive of lattices is too large to wait for its turn, so it sets the order."""
    size = len(cursor.member.media)
    return cursor.member.format is None and size > 1, size


def _documents(name: str, parts: list[tuple[Member, Streams]]) -> Iterator[Document]:
    merged: list[tuple[str, Streams, Path | None]] = []
    for member, streams in parts:
        media = member.media.get(name)
        for place, (title, others, other_media) in enumerate(merged):
            if not others.overlaps(streams):
                merged[place] = title, others.joined(streams), other_media or media
                break
        else:
            spare = member.label if name == member.own_name else f"{name} ({member.label})"
            merged.append((spare if merged else name, streams, media))
    for title, streams, media in merged:
        for words, phones, lattice, phone_lattice in zip_longest(*streams):
            yield Document(title, words, lattice, phones, phone_lattice, media=media)
