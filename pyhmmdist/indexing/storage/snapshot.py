"""An index as it was at one commit. Reading takes no lock and writes nothing."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.cache import file_digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError
from pyhmmdist.indexing.segments.archive import damaged, reading
from pyhmmdist.indexing.segments.segment import Segment, Streams
from pyhmmdist.indexing.storage.ledger import read_origins
from pyhmmdist.indexing.storage.manifest import (
    MANIFEST,
    Manifest,
    SegmentRecord,
    is_as_written,
    read_manifest,
)
from pyhmmdist.indexing.storage.segment_file import MappedSegment
from pyhmmdist.sources.origin import file_state

_LEVELS = 5  # of folders above the index


@dataclass(frozen=True)
class Info:
    """What an index holds."""

    version: int  # of the format
    model: str
    model_path: str | None
    lexicon_path: str | None
    documents: int
    seconds: float
    streams: dict[str, int]  # how many documents have words, a lattice, and so on
    segments: int
    bytes: int
    recognisers: tuple[str, ...] = ()  # for audio that is added


class DocumentInfo(NamedTuple):
    name: str
    seconds: float | None  # None if it has no times
    words: int
    media: str | None


@dataclass(frozen=True)
class Snapshot:
    folder: Path
    manifest: Manifest
    segments: Sequence[MappedSegment]

    def require_intact(self) -> None:
        for segment, record in zip(self.segments, self.manifest.segments, strict=True):
            require_intact(segment.path.parent, record)

    def documents(self) -> list[DocumentInfo]:
        return [document for segment in self.segments for document in _documents(segment)]

    def word_count(self) -> int:
        return sum(int(word_counts(segment).sum()) for segment in self.segments)

    def info(self) -> Info:
        counts, seconds = np.zeros(256, np.int64), 0.0
        for segment in self.segments:
            with reading(segment), np.errstate(invalid="ignore"):
                counts += np.bincount(segment.arrays["documents.streams"], minlength=256)
                seconds += segment.seconds
        streams = {
            name.lower(): int(counts[np.arange(256) & flag.value > 0].sum())
            for name, flag in Streams.__members__.items()
        }
        model = self.manifest.model
        size = sum(segment.size for segment in self.segments) + len(self.manifest.encode())
        return Info(
            self.manifest.version,
            model.name,
            model.path,
            model.lexicon,
            int(counts.sum()),
            seconds,
            streams,
            len(self.segments),
            size,
            model.recognisers,
        )


def _documents(segment: Segment) -> list[DocumentInfo]:
    with reading(segment):
        numbers, arrays = np.arange(len(segment)), segment.arrays
        untimed = arrays["documents.streams"] & Streams.UNTIMED.value > 0
        lengths = zip(arrays["documents.seconds"].tolist(), untimed, strict=True)
        seconds = [None if unknown else round(length, 2) for length, unknown in lengths]
        media = [str(path) if path else None for path in segment.media(numbers)]
        counts = word_counts(segment).tolist()
        return list(map(DocumentInfo, segment.names(numbers), seconds, counts, media))


def word_counts(segment: Segment) -> Longs:
    with reading(segment):
        offsets = segment.arrays.get("words.offsets", np.zeros(len(segment) + 1))
        return np.maximum(np.diff(offsets.astype(np.int64)) - 1, 0)  # A BREAK closes each.


def open_snapshot(folder: Path) -> Snapshot:
    manifest = read_manifest(folder)
    while True:
        try:
            segments = [
                RelocatingSegment(folder / record.file, record.size) for record in manifest.segments
            ]
            return Snapshot(folder, manifest, segments)
        except FileNotFoundError as error:
            earlier, manifest = manifest, read_manifest(folder)  # A writer may have moved on.
            if manifest == earlier:
                raise damaged(error.filename, "the file is missing") from None
        except OSError as error:
            raise FileError.of(error.filename or folder, error) from None


def segment_fault(folder: Path, record: SegmentRecord) -> FileError | None:
    """Read a whole segment, and say how it differs from what was written."""
    path = folder / record.file
    try:
        if (size := path.stat().st_size) != record.size:
            return FileError(path, f"is damaged: it has {size:,} bytes, not {record.size:,}")
        if file_digest(path) != record.sha256:
            return FileError(path, "is damaged: its checksum is wrong")
    except FileNotFoundError:
        return FileError(path, "is missing")
    except OSError as error:  # It may be sound, so a repair must not drop it.
        raise FileError.of(path, error) from None
    return None


def require_intact(folder: Path, record: SegmentRecord) -> None:
    if segment_fault(folder, record):
        raise damaged(folder / record.file, "its checksum is wrong")


def find_faults(folder: Path) -> list[FileError]:
    """Check every byte of the index."""
    manifest, faults = read_manifest(folder), {}
    with progress("Verifying", len(manifest.segments), "segment") as advance:
        for record in manifest.segments:
            faults[record] = segment_fault(folder, record)
            advance(1)
    # A writer may have retired some segments meanwhile.
    found = [fault for record in read_manifest(folder).segments if (fault := faults.get(record))]
    if not is_as_written(folder):
        found.append(FileError(folder / MANIFEST, "is damaged: its spacing has changed"))
    return found


class RelocatingSegment(MappedSegment):
    """Finds recordings that have moved together with the index, under the folders around it."""

    def media(self, documents: Longs) -> list[Path | None]:
        paths = super().media(documents)
        for path, document in dict(zip(paths, documents.tolist(), strict=True)).items():
            if path and path not in self._found:
                self._found[path] = self._sought(path, document)
        return [path and self._found[path] for path in paths]

    def _sought(self, path: Path, document: int) -> Path:
        if os.path.isfile(path):  # noqa: PTH113 (Path raises if a folder may not be read)
            return path
        for place in filter(os.path.isfile, _places(path, self.path.parent)):
            size, _, sample = file_state(place)
            if (size, sample) == self._contents[document]:
                return place
        return path

    @lazy
    def _found(self) -> dict[Path, Path]:
        return {}

    @lazy
    def _contents(self) -> list[tuple[int, int] | None]:
        """The size and checksum of each document's recording, which tell it from a namesake."""
        stamps = (origin.media for _, origin in read_origins(self))
        return [stamp and (stamp.size, stamp.sample) for stamp in stamps]


def _places(path: Path, index: Path) -> Iterator[Path]:
    """Ever shorter ends of the old path, under each folder. It may be another system's path."""
    parts = os.path.normpath(path).replace("\\", "/").split("/")
    folders = Path(os.path.normpath(index)).parents[:_LEVELS]
    for first in range(1, len(parts)):
        yield from (folder.joinpath(*parts[first:]) for folder in folders)
