"""One segment as one file of arrays (see array_file.py)."""

import contextlib
import hashlib
import mmap
import os
import sys
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyhmmdist._runtime.array_file import Arrays, NamedArrays, encode_arrays, map_arrays
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import FileError
from pyhmmdist.indexing.segments.archive import damaged, reading
from pyhmmdist.indexing.segments.axis import separated
from pyhmmdist.indexing.segments.concordance import lacks_concordance
from pyhmmdist.indexing.segments.packing import with_columns_unpacked
from pyhmmdist.indexing.segments.segment import VERSION, Segment

_MAGIC = b"pyhmmdist segment\0"


def write_segment(file: BinaryIO, arrays: NamedArrays) -> str:
    """Write the arrays, holding one at a time, and return the file's checksum."""
    hasher = hashlib.sha256()
    for piece in encode_arrays(arrays, _MAGIC):
        hasher.update(piece)
        file.write(piece)
    return hasher.hexdigest()


class MappedSegment(Segment):
    """Keeps its file from `delete_unless_mapped` while it or any of its arrays lives."""

    def __init__(self, path: Path, size: int) -> None:
        self.path, self.size, self.origin = path.absolute(), size, str(path)
        with path.open("rb") as file:
            _claim(file, alone=False)  # The map inherits the claim.
            status = os.fstat(file.fileno())
            if not path.exists():
                raise FileNotFoundError(2, "deleted before it could be claimed", str(path))
            if status.st_size != size:
                raise damaged(path, f"the file has {status.st_size:,} bytes, not {size:,}")
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Visit, (self.path, self.size)

    @lazy
    def arrays(self) -> Arrays:
        with reading(self):
            if "version" in self._stored:
                return with_columns_unpacked(self._stored)
            # Version 1 left every word at its true time.
            return separated({**self._stored, "version": np.array([VERSION], np.uint8)})

    @property
    def is_outdated(self) -> bool:
        """Whether each search of it must first make what a newer segment stores."""
        return "version" not in self._stored or lacks_concordance(self._stored)

    @lazy
    def _stored(self) -> Arrays:
        try:
            return map_arrays(self._map)
        except ValueError:
            raise damaged(self.origin, "its list of arrays cannot be read") from None

    def release_pages(self) -> None:
        """Stop what has been read from counting as memory in use. The arrays stay valid."""
        if sys.platform != "win32":
            self._map.madvise(mmap.MADV_DONTNEED)


class _Visit(Segment):
    """A mapped segment in another process. It maps the file only once a task reads it.

    So a fault is the task's error, where in unpickling it would break the executor.
    """

    def __init__(self, path: Path, size: int) -> None:
        self.origin, self._size = str(path), size

    def __reduce__(self) -> tuple[Any, ...]:
        return _Visit, (self.origin, self._size)

    @lazy
    def arrays(self) -> Arrays:
        try:
            return MappedSegment(Path(self.origin), self._size).arrays
        except OSError as error:
            cause = f"{error.strerror}; every worker must see the index at this path"
            raise FileError(self.origin, cause) from None


def delete_unless_mapped(path: Path) -> None:
    """Leave a file to a later writer if a reader, or its workers, may still need it."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            path.unlink()  # Windows itself refuses while the file is mapped.
        else:
            with path.open("r+b") as file:
                if _claim(file, alone=True):
                    path.unlink()


def _claim(file: BinaryIO, alone: bool) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
        except BlockingIOError:
            return False
        except OSError:  # The file system has no locks.
            pass
    return True
