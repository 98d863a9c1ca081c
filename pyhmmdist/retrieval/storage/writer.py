"""Changing an index. New segments reach the disk first, and then one rename commits them."""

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

import numpy as np
from filelock import FileLock, Timeout

from pyhmmdist._runtime.arrays import Flags
from pyhmmdist._runtime.cache import replacing
from pyhmmdist._runtime.progress import progress
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.segments.shelf import reading
from pyhmmdist.retrieval.segments.strings import Arrays
from pyhmmdist.retrieval.storage import tiers
from pyhmmdist.retrieval.storage.combine import Part, combine
from pyhmmdist.retrieval.storage.manifest import (
    MANIFEST,
    SEGMENT_NAME,
    Manifest,
    SegmentRecord,
    is_index,
    read_manifest,
)
from pyhmmdist.retrieval.storage.segment_file import (
    MappedSegment,
    NamedArrays,
    damaged,
    delete_unless_mapped,
    write_segment,
)
from pyhmmdist.retrieval.storage.snapshot import segment_fault

LOCK = "writer.lock"

_PARTIAL_NAME = re.compile(r"\.[0-9a-f]{32}\.partial")
_RENAME_ATTEMPTS = 20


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
def writing(folder: Path, blank: Manifest | None = None) -> Iterator["Writer"]:
    """Wait until no other writer is at work. A new index begins as `blank`, if that is given."""
    if blank is None:
        read_manifest(folder)
    else:
        require_index_or_room(folder)
    with _locked(folder):
        creates = blank is not None and not is_index(folder)
        if blank is not None and creates:
            with _disk_errors(folder):
                _write_manifest(folder, blank)
                _flush_folder(folder.absolute().parent)
        _sweep(folder)
        try:
            yield Writer(folder)
        except InputError:
            _sweep(folder)
            if creates and not read_manifest(folder).segments:
                (folder / MANIFEST).unlink()  # A first run that fails leaves no empty index.
            raise
        _sweep(folder)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    with _disk_errors(folder):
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
        if _sweep(folder):
            gc.collect()  # A finished search of ours may still hold them in a cycle.
            _sweep(folder)


class Writer:
    """Get one from `writing`. Every method leaves the index whole, wherever it is stopped."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        self._written: set[SegmentRecord] = set()
        self._extents: dict[SegmentRecord, tiers.Extent] = {}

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
                records.append(self._write(combine([Part(self._checked(record), ~gone)])))
        if new is not None:
            records.append(self._write(new.items()))
        self.publish(replace(self.manifest, segments=tuple(records)))
        return count

    def merge_small(self) -> None:
        while count := tiers.worth_merging(self._extents_from(0)):
            self._merge(len(self.manifest.segments) - count, count)

    def merge_all(self) -> None:
        first = 0
        with progress("Merging", len(self.manifest.segments), "segment") as advance:
            while first < len(self.manifest.segments):
                if (count := tiers.most_that_fit(self._extents_from(first))) > 1:
                    self._merge(first, count)  # and try again: the whole is less than its parts
                else:
                    first += 1
                advance(max(count - 1, 1))

    def publish(self, manifest: Manifest) -> None:
        with _disk_errors(self.folder):
            if manifest.encode() != (self.folder / MANIFEST).read_bytes():
                _write_manifest(self.folder, manifest)
                self.manifest = manifest
                _sweep(self.folder)

    def _merge(self, first: int, count: int) -> None:
        records = list(self.manifest.segments)
        merging = slice(first, first + count)
        records[merging] = [self._write(self._joined(records[merging]))]
        self.publish(replace(self.manifest, segments=tuple(records)))

    def _joined(self, records: Sequence[SegmentRecord]) -> NamedArrays:
        return combine([Part(own, np.ones(len(own), bool)) for own in map(self._checked, records)])

    def _write(self, arrays: NamedArrays) -> SegmentRecord:
        path = self.folder / f"{uuid.uuid4().hex}.segment"
        with _disk_errors(self.folder):
            with replacing(path) as file:
                checksum, size = write_segment(file, arrays), file.tell()
            _flush_folder(self.folder)
        record = SegmentRecord(path.name, size, checksum)
        self._written.add(record)
        return record

    def _map(self, record: SegmentRecord) -> Segment:
        try:
            return MappedSegment(self.folder / record.file, record.size)
        except FileNotFoundError as error:
            raise damaged(error.filename, "the file is missing") from None

    def _checked(self, record: SegmentRecord) -> Segment:
        """A rewrite must not hide damage under a new checksum."""
        if record not in self._written and segment_fault(self.folder, record):
            raise damaged(self.folder / record.file, "its checksum is wrong")
        return self._map(record)

    def _extents_from(self, first: int) -> list[tiers.Extent]:
        for record in set(self.manifest.segments) - self._extents.keys():
            with reading(segment := self._map(record)):
                ticks = int(segment.arrays["documents.start"][-1])
            self._extents[record] = tiers.Extent(record.size, ticks)
        return [self._extents[record] for record in self.manifest.segments[first:]]


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    for attempts_left in reversed(range(_RENAME_ATTEMPTS)):
        try:
            with replacing(folder / MANIFEST) as file:
                file.write(manifest.encode())
            break
        except PermissionError:  # Windows refuses for the moment that a reader has it open.
            if not attempts_left:
                raise
            time.sleep(0.05)
    _flush_folder(folder)


def _flush_folder(folder: Path) -> None:
    """Make its renames last. Windows and some file systems cannot open or flush a folder."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _sweep(folder: Path) -> bool:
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
def _disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise FileError(
            folder, f"cannot write the index: {cause}; what was committed before is kept"
        ) from None
