"""An index's folder: its lock, steps that reach the disk whole, and what they leave behind."""

import contextlib
import gc
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from pyhmmdist._runtime.cache import replacing
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError
from pyhmmdist.indexing.storage.manifest import (
    MANIFEST,
    SEGMENT_NAME,
    Manifest,
    is_index,
    read_manifest,
)
from pyhmmdist.indexing.storage.segment_file import delete_unless_mapped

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
        cause = (error.strerror or str(error)).lower()
        raise FileError(
            folder, f"cannot write the index: {cause}; what was committed before is kept"
        ) from None
