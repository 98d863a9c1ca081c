"""From the paths that the user names to documents, without recognising any speech."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath

from pyhmmdist._runtime.packed_names import Lookup, pack_names
from pyhmmdist.errors import FileError
from pyhmmdist.formats.lattices.detect import lattice_names
from pyhmmdist.formats.text import StrPath
from pyhmmdist.formats.transcripts.detect import FORMATS, Format
from pyhmmdist.formats.transcripts.subtitle_tracks import has_subtitle_track
from pyhmmdist.sources.merging import Member, Texts
from pyhmmdist.sources.walk import File, decodable, document_name, has_media_suffix, list_files


@dataclass(frozen=True)
class Untranscribed:
    """Audio or video that has no transcript, and so must be recognised."""

    name: str
    media: Path

    @property
    def names(self) -> Collection[str]:
        return (self.name,)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.media,)


Source = Untranscribed | Texts


@dataclass(frozen=True)
class Sources:
    groups: list[Source]
    skipped: int  # unrelated files in folders
    errors: list[FileError]  # one for each file that could not be used


def find_sources(paths: Iterable[StrPath], left_out: Iterable[StrPath] = ()) -> Sources:
    """Walk the folders, and group the files that speak of the same recordings."""
    listing = list_files(paths, left_out)
    transcripts = sorted(listing.transcripts, key=lambda pair: pair[1].rank)
    texts: list[tuple[File, Format | None, Collection[str]]] = []
    for file, kind in [*transcripts, *((file, None) for file in listing.lattices)]:
        try:
            texts.append((file, kind, _given_names(file.path, kind)))
        except FileError as error:
            listing.errors.append(error)

    given = _used((names for _, _, names in texts), [*listing.lattices, *listing.media])
    renamed = _match_last_parts(listing.lattices, given) | _match_last_parts(listing.media, given)
    labels = _labels([*listing.media, *(file for file, _, _ in texts)])
    media = _Media(listing.media, renamed)
    members = []
    for file, kind, names in texts:
        default_name = renamed.get(file, file.name)
        if "" in names:
            names = pack_names(name or default_name for name in names)
        by_name = kind is None or kind.names is not None
        paired = media.claim(file, names, by_name)
        members.append(Member(file.path, kind, default_name, labels[file], names, paired))

    groups: list[Source] = [Texts(group) for group in _connected(members)]
    unclaimed = media.unclaimed()
    taken = _used((member.names for member in members), unclaimed)
    for file in unclaimed:
        name = renamed.get(file, file.name)
        groups.append(_recording(file, labels[file] if name in taken else name, labels[file]))
        taken.add(name)
    return Sources(groups, listing.skipped, listing.errors)


def recordings_in(
    path: Path, kind: Format, names: Iterable[str | None]
) -> tuple[list[str], dict[str, Path]]:
    """What a search would call the recordings that one file names, and the media beside it."""
    file = File(path, decodable(path.name))
    called = [name if name and kind.names and name[0] != "#" else file.name for name in names]
    return called, _Media([], {}).claim(file, set(called), by_name=kind.names is not None)


def _recording(file: File, name: str, label: str) -> Source:
    """The source of some media. A video's own subtitles are its transcript."""
    if not has_subtitle_track(file.path):
        return Untranscribed(name, file.path)
    kind = FORMATS["subtitle track"]
    return Texts([Member(file.path, kind, name, label, (name,), {name: file.path})])


def _given_names(path: Path, kind: Format | None) -> Collection[str]:
    """The names that a file gives its recordings, with "" for one that it leaves unnamed."""
    names = lattice_names(path) if kind is None else kind.names(path) if kind.names else ()
    return pack_names(name or "" for name in names) or ("",)


def _used(lists: Iterable[Iterable[str]], files: list[File]) -> set[str]:
    """Which of the files' names, and of their last parts, are in one of the lists."""
    wanted = {name for file in files for name in (file.name, PurePosixPath(file.name).name)}
    return wanted.intersection(chain.from_iterable(lists)) if wanted else wanted


def _match_last_parts(files: list[File], given: set[str]) -> dict[File, str]:
    """Rename `lattices/a.slf` and `audio/a.wav` to the `a` of a CTM, if there is no doubt."""
    last_parts = {file: PurePosixPath(file.name).name for file in files}
    counts = Counter(last_parts.values())
    return {
        file: last
        for file, last in last_parts.items()
        if last in given and file.name not in given and counts[last] == 1
    }


def _labels(files: list[File]) -> dict[File, str]:
    """The shorter path that tells each file from all the others."""
    counts = Counter(file.relative for file in files)
    return {
        file: file.relative if counts[file.relative] == 1 else decodable(file.path.as_posix())
        for file in files
    }


class _Media:
    """Finds the recording of a transcript, even one that was not named."""

    def __init__(self, files: list[File], renamed: dict[File, str]) -> None:
        self._files = files
        self._claimed: set[tuple[Path, str]] = set()
        self._folders: dict[Path, dict[str, Path]] = {}
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for file in files:
            self._by_name[renamed.get(file, file.name)].append(file.path)
            folder, stem = _place(file.path)
            self._folder(folder)[stem] = file.path

    def claim(self, file: File, names: Collection[str], by_name: bool) -> dict[str, Path]:
        """Find each name's media: beside the file, or anywhere if names are ids, as in a CTM."""
        folder, stem = _place(file.path)
        beside = self._folder(folder)
        twin = (beside.get(stem) or beside.get(file.path.stem)) if len(names) == 1 else None
        found = {
            name: path
            for name in names
            if (path := (beside.get(name) or twin or self._only(name)) if by_name else twin)
        }
        self._claimed.update(_place(path) for path in found.values())
        return found

    def _only(self, name: str) -> Path | None:
        paths = self._by_name.get(name, [])
        return paths[0] if len(paths) == 1 else None

    def unclaimed(self) -> list[File]:
        return [file for file in self._files if _place(file.path) not in self._claimed]

    def _folder(self, folder: Path) -> dict[str, Path]:
        if folder not in self._folders:
            media = self._folders.setdefault(folder, {})
            with contextlib.suppress(OSError):
                for path in sorted(folder.iterdir()):
                    if has_media_suffix(path.name) and path.is_file():
                        media.setdefault(document_name(path.name), path)
        return self._folders[folder]


def _place(path: Path) -> tuple[Path, str]:
    return path.absolute().parent, document_name(path.name)


def _connected(members: list[Member]) -> list[list[Member]]:
    """Group the files that share a name, directly or through others."""
    if len(members) == 1:
        return [members]
    parents = list(range(len(members)))

    def root(place: int) -> int:
        while parents[place] != place:
            parents[place] = parents[parents[place]]
            place = parents[place]
        return place

    places = Lookup((member.names, place) for place, member in enumerate(members)).shared()
    for place, member in enumerate(members):
        for other in {holders[0] for name in member.names if (holders := places[name])}:
            parents[root(place)] = root(other)
    groups: dict[int, list[Member]] = defaultdict(list)
    for place, member in enumerate(members):
        groups[root(place)].append(member)
    return list(groups.values())
