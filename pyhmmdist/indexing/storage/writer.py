"""Changing an index. New segments reach the disk first, and then one rename commits them.

A writer holds the lock of the folder, and deletes what retired or interrupted commits left there.
"""

import contextlib
import gc
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from pyhmmdist._runtime.array_file import Arrays, NamedArrays
from pyhmmdist._runtime.arrays import Flags
from pyhmmdist._runtime.cache import replacing
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.indexing.segments.archive import damaged, reading
from pyhmmdist.indexing.segments.packing import is_plain, packed
from pyhmmdist.indexing.segments.segment import AXIS_TICKS, VERSION, Segment
from pyhmmdist.indexing.storage.combine import KeptDocuments, combine
from pyhmmdist.indexing.storage.manifest import (
    MANIFEST,
    SEGMENT_NAME,
    Manifest,
    SegmentRecord,
    is_index,
    read_manifest,
)
from pyhmmdist.indexing.storage.segment_file import (
    MappedSegment,
    delete_unless_mapped,
    write_segment,
)
from pyhmmdist.indexing.storage.snapshot import require_intact

MOST_BYTES = 128 << 20  # about 1,000 hours; bounds the memory of a merge, and the cost of a removal

_SMALL_BYTES = 1 << 20  # Below this, all segments cost about the same to rewrite.
_GROWTH = 3
LOCK = "writer.lock"

_PARTIAL_NAME = re.compile(r"\.[0-9a-f]{32}\.partial")
_RENAME_ATTEMPTS = 20


class Extent(NamedTuple):
    """The size of a segment, in bytes and on its axis."""

    size: int
    ticks: int


def worth_merging(extents: Sequence[Extent]) -> int:
    """How many of the last segments to merge now. Only neighbours are, to keep the order.

    A merge must treble its largest part, so a document is rewritten only a few times.
    """
    for first in range(len(extents)):
        sizes = [max(extent.size, _SMALL_BYTES) for extent in extents[first:]]
        if sum(sizes) > _GROWTH * max(sizes) and _fit(extents[first:]):
            return len(sizes)
    return 0


def most_that_fit(extents: Sequence[Extent]) -> int:
    """How many of the first segments can become one."""
    count = 1
    while count < len(extents) and _fit(extents[: count + 1]):
        count += 1
    return count


def _fit(extents: Sequence[Extent]) -> bool:
    size, ticks = map(sum, zip(*extents, strict=True))
    return bool(size <= MOST_BYTES and ticks <= AXIS_TICKS)


@contextlib.contextmanager
def writing(folder: Path, blank: Manifest | None = None) -> Iterator["Writer"]:
    """Wait until no other writer is at work. A new index begins as `blank`, if that is given."""
    if blank is None:
        read_manifest(folder)
    else:
        require_index_or_room(folder)
    with locked(folder):
        first = None if is_index(folder) else blank
        if first is not None:
            with disk_errors(folder):
                write_manifest(folder, first)
                flush_folder(folder.absolute().parent)
        sweep(folder)
        try:
            yield Writer(folder)
        except InputError:
            sweep(folder)
            if first is not None and not read_manifest(folder).segments:
                (folder / MANIFEST).unlink()  # A first run that fails leaves no empty index.
            raise
        sweep(folder)


class Writer:
    """Changes an index, which stays whole wherever a method is stopped. Get one from `writing`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        self._written: set[SegmentRecord] = set()
        self._extents: dict[SegmentRecord, Extent] = {}

    def segments(self) -> Iterator[Segment]:
        return map(self._map, self.manifest.segments)

    def commit(
        self, new: Arrays | None = None, dropped: Callable[[Segment], Flags] | None = None
    ) -> int:
        """Add a segment and drop documents of the others, in one step. Count those dropped."""
        records, count = [], 0
        for record in self.manifest.segments:
            gone = dropped(self._map(record)) if dropped else np.zeros(0, bool)
            count += int(gone.sum())
            if not gone.any():
                records.append(record)
            elif not gone.all():
                records.append(self._write(_combined([self._checked(record)], [~gone])))
        if new is not None:
            records.append(self._write(_stored_form(new)))
        self.publish(replace(self.manifest, segments=tuple(records)))
        return count

    def merge_small(self) -> None:
        while count := worth_merging(self._extents_from(0)):
            self._merge(len(self.manifest.segments) - count, count)

    def merge_all(self) -> None:
        first = 0
        with progress("Merging", len(self.manifest.segments), "segment") as advance:
            while first < len(self.manifest.segments):
                if (count := most_that_fit(self._extents_from(first))) > 1:
                    self._merge(first, count)  # and try again: the whole is less than its parts
                else:
                    if self._map(self.manifest.segments[first]).is_outdated:
                        self._merge(first, 1)  # so that it need not be laid out at each opening
                    first += 1
                advance(max(count - 1, 1))

    def publish(self, manifest: Manifest) -> None:
        if self._written:  # An earlier release would misread them.
            manifest = replace(manifest, version=VERSION)
        with disk_errors(self.folder):
            if manifest.encode() != (self.folder / MANIFEST).read_bytes():
                write_manifest(self.folder, manifest)
                self.manifest = manifest
                sweep(self.folder)

    def _merge(self, first: int, count: int) -> None:
        records = list(self.manifest.segments)
        merging = slice(first, first + count)
        records[merging] = [self._write(self._joined(records[merging]))]
        self.publish(replace(self.manifest, segments=tuple(records)))

    def _joined(self, records: Sequence[SegmentRecord]) -> NamedArrays:
        segments = list(map(self._checked, records))
        return _combined(segments, [np.ones(len(segment), bool) for segment in segments])

    def _write(self, arrays: NamedArrays) -> SegmentRecord:
        path = self.folder / f"{uuid.uuid4().hex}.segment"
        with disk_errors(self.folder):
            with replacing(path) as file:
                checksum, size = write_segment(file, arrays), file.tell()
            flush_folder(self.folder)
        record = SegmentRecord(path.name, size, checksum)
        self._written.add(record)
        return record

    def _map(self, record: SegmentRecord) -> MappedSegment:
        try:
            return MappedSegment(self.folder / record.file, record.size)
        except FileNotFoundError as error:
            raise damaged(error.filename, "the file is missing") from None

    def _checked(self, record: SegmentRecord) -> MappedSegment:
        """Map a segment after verifying it, lest a rewrite hide damage under a new checksum."""
        if record not in self._written:
            require_intact(self.folder, record)
        return self._map(record)

    def _extents_from(self, first: int) -> list[Extent]:
        for record in set(self.manifest.segments) - self._extents.keys():
            with reading(segment := self._map(record)):
                ticks = int(segment.arrays["documents.start"][-1])
            self._extents[record] = Extent(record.size, ticks)
        return [self._extents[record] for record in self.manifest.segments[first:]]


def _stored_form(arrays: Arrays) -> NamedArrays:
    if not is_plain(arrays):
        return arrays.items()
    return (part for name, array in arrays.items() for part in packed(name, array))


def _combined(segments: Sequence[MappedSegment], kept: Sequence[Flags]) -> NamedArrays:
    for named in combine(list(map(KeptDocuments, segments, kept))):
        for segment in segments:
            segment.release_pages()
        yield named


def require_index_or_room(folder: Path) -> None:
    """Refuse a folder that holds anything but an index, or the very beginning of one."""
    if is_index(folder) or not folder.exists():
        return
    if not folder.is_dir():
        raise FileError(folder, "is a file, and an index is a folder")
    names = [path.name for path in folder.iterdir() if not _PARTIAL_NAME.fullmatch(path.name)]
    if set(names) - {LOCK} and not is_index(folder):  # Another writer may just have made it one.
        raise FileError(folder, "is not an index and is not empty; name a new folder")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            with progress("Waiting for another writer of the index"):
                lock.acquire()
    try:
        yield
    finally:
        lock.release()


def tidy(folder: Path) -> None:
    """Delete retired segments now, unless a writer is at work and will see to it."""
    with contextlib.suppress(Timeout), FileLock(folder / LOCK, timeout=0):
        if sweep(folder):
            gc.collect()  # A finished search of ours may still hold them in a cycle.
            sweep(folder)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    for attempts_left in reversed(range(_RENAME_ATTEMPTS)):
        try:
            with replacing(folder / MANIFEST) as file:
                file.write(manifest.encode())
            break
        except PermissionError:  # Windows refuses for the moment that a reader has it open.
            if not attempts_left:
                raise
            time.sleep(0.05)
    flush_folder(folder)


def flush_folder(folder: Path) -> None:
    """Make its renames last. Windows and some file systems cannot open or flush a folder."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def sweep(folder: Path) -> bool:
    """Delete retired segments and what an interrupted writer left. Say whether any remain."""
    live = {record.file for record in read_manifest(folder).segments}
    waste = [
        path
        for path in folder.iterdir()
        if SEGMENT_NAME.fullmatch(path.name) or _PARTIAL_NAME.fullmatch(path.name)
        if path.name not in live
    ]
    for path in waste:
        delete_unless_mapped(path)
    return any(path.exists() for path in waste)


@contextlib.contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write the index: {FileError.of(folder, error).cause}"
        raise FileError(folder, f"{cause}; what was committed before is kept") from None
