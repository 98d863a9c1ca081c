"""Results that are slow to compute and safe to lose, kept on disk, and how to tell stale ones.

Each file ends with a CRC-32 of its name and content, and one that does not match is computed again.
Reading all of a large file would cost more than a search, so that is done once a day, and whenever
the file has been written to.
"""

import contextlib
import hashlib
import io
import mmap
import os
import re
import stat
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.array_file import Arrays, NamedArrays, encode_arrays, map_arrays
from pyhmmdist.errors import FileError, warn

_MARK = b"pyhmmdist crc "
_TRAILER_SIZE = len(_MARK) + 8
_ALWAYS_CHECKED_BYTES = 1 << 20
_TRUSTED_SECONDS = 24 * 3600
_HIDDEN = re.compile(r"\.|__pycache__$")
_CLOCK_STEP, _COARSE_CLOCK_STEP = 20_000_000, 2_000_000_000  # nanoseconds; the second is FAT's


def cache_folder() -> Path:
    if chosen := os.environ.get("PYHMMDIST_CACHE"):
        return Path(chosen)
    import platformdirs

    return Path(platformdirs.user_cache_dir("pyhmmdist"))


def digest(*parts: str | bytes | NDArray[Any]) -> str:
    """Hash the parts into a name that is safe for a file."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype.str}{part.shape}".encode())
            hasher.update(np.ascontiguousarray(part).data)
        else:
            data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
            hasher.update(b"%d:%b" % (len(data), data))
    return hasher.hexdigest()[:32]


def file_digest(path: Path) -> str:
    hasher = hashlib.sha256()
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "this is not a file")
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                hasher.update(block)
    except OSError as error:
        raise FileError.of(path, error) from None
    return hasher.hexdigest()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file that appears whole and flushed to disk, or not at all."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def naming_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror})") from None


def write_whole(path: Path, text: str) -> None:
    """Save a text in UTF-8, so that the file appears whole or not at all."""
    with naming_write_errors(path), replacing(path) as file:
        file.write(text.encode())


def store(name: str, write: Callable[[BinaryIO], object], quiet: bool = False) -> None:
    """Put a file in the cache. A cache that cannot be written only costs time."""
    path = cache_folder() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            write(file)
            file.seek(0)
            checksum = zlib.crc32(name.encode())
            while block := file.read(1 << 20):
                checksum = zlib.crc32(block, checksum)
            file.write(_trailer(checksum))
    except OSError as error:
        if not quiet:
            _warn_unwritable(cache_folder(), error.strerror or str(error))


@cache  # so that it is said once
def _warn_unwritable(folder: Path, cause: str) -> None:
    warn(
        f"cannot write to the cache {folder} ({cause}), so the next run will repeat this work; "
        "set PYHMMDIST_CACHE to a writable folder"
    )


def fetch(name: str) -> memoryview | None:
    """Map what `store` wrote, unless it is absent or damaged."""
    path = cache_folder() / name
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except (OSError, ValueError):
        return None
    content = data[:-_TRAILER_SIZE]
    state = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}".encode()
    is_large, record = len(data) > _ALWAYS_CHECKED_BYTES, _check_record(path)
    with contextlib.suppress(OSError):
        if is_large and record.read_bytes() == state and _age(record) < _TRUSTED_SECONDS:
            return content
    may_be_trusted = is_large and is_settled(status)
    if data[-_TRAILER_SIZE:] != _trailer(zlib.crc32(content, zlib.crc32(name.encode()))):
        return None
    if may_be_trusted:
        with contextlib.suppress(OSError):
            record.write_bytes(state)
    return content


def store_arrays(name: str, arrays: NamedArrays, quiet: bool = False) -> None:
    store(name, lambda file: file.writelines(encode_arrays(arrays)), quiet)


def fetch_arrays(name: str) -> Arrays | None:
    with contextlib.suppress(ValueError):
        if (data := fetch(name)) is not None:
            return map_arrays(data)
    return None


def cached_arrays(name: str, compute: Callable[[], Arrays]) -> Arrays:
    """Map read-only arrays from the cache, computing them first if they are absent or damaged."""
    if (arrays := fetch_arrays(name)) is None:
        arrays = compute()
        store_arrays(name, arrays.items())
        for array in arrays.values():
            array.flags.writeable = False
    return arrays


def cached_array(name: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    return cached_arrays(name, lambda: {"": compute()})[""]


def fetch_zip(name: str) -> BinaryIO | None:
    """Read a zip archive. One from before `store` kept checksums is checked by those of zip."""
    from zipfile import BadZipFile, ZipFile

    if (data := fetch(name)) is not None:
        return io.BytesIO(data)
    with contextlib.suppress(OSError, ValueError, EOFError, RuntimeError, BadZipFile, zlib.error):
        content = (cache_folder() / name).read_bytes()
        if _MARK not in content[-_TRAILER_SIZE:] and not ZipFile(io.BytesIO(content)).testzip():
            return io.BytesIO(content)
    return None


def discard(name: str) -> None:
    with contextlib.suppress(OSError):
        _check_record(cache_folder() / name).unlink(missing_ok=True)
        (cache_folder() / name).unlink(missing_ok=True)


def trim(folder: str, most_bytes: int) -> None:
    """Delete the files that were used longest ago, until the rest fit."""
    with contextlib.suppress(OSError):
        statuses = {path: path.stat() for path in (cache_folder() / folder).glob("[!.]*")}
        last_used = {path: max(stat.st_atime, stat.st_mtime) for path, stat in statuses.items()}
        for path in sorted(statuses, key=last_used.__getitem__, reverse=True):
            most_bytes -= statuses[path].st_size
            if most_bytes < 0:
                _check_record(path).unlink(missing_ok=True)
                path.unlink(missing_ok=True)


def _trailer(checksum: int) -> bytes:
    return b"%b%08x" % (_MARK, checksum)


def _check_record(path: Path) -> Path:
    return path.with_name(f".{path.name}.checked")


def _age(path: Path) -> float:
    return abs(time.time() - path.stat().st_mtime)


def is_settled(status: os.stat_result) -> bool:
    """Tell whether a further change is sure to give the file another date."""
    step = _CLOCK_STEP if status.st_mtime_ns % 1_000_000_000 else _COARSE_CLOCK_STEP
    now = time.time_ns()
    return min(abs(now - status.st_mtime_ns), abs(now - status.st_ctime_ns)) > step


def installed_state(*paths: Path) -> list[str]:
    """Describe files so as to tell one release's from another's, even in a new container."""
    statuses = {path: path.stat() for path in paths}
    return [f"{path} {status.st_size} {status.st_mtime_ns}" for path, status in statuses.items()]


class FileStates:
    """Collects the name, size and dates of files, and of all in folders that is not hidden."""

    def __init__(self) -> None:
        self.states: list[str] = []
        self.size = 0
        self.are_settled = True
        self._folders: set[str] = set()

    def add(self, *paths: str | Path) -> None:
        pending = list(map(str, paths))
        while pending:
            path = pending.pop()
            try:
                self.states.append(f"{path} {self._state(path, pending)}")
            except (OSError, ValueError) as error:
                self.states.append(f"{path} {type(error).__name__}")

    def add_names(self, folder: Path) -> None:
        with contextlib.suppress(OSError):
            self.states += sorted(os.listdir(folder))  # noqa: PTH208 (paths are slow to make)

    def _state(self, path: str, pending: list[str]) -> object:
        status = os.stat(path)  # noqa: PTH116
        if not stat.S_ISDIR(status.st_mode):
            self.size += status.st_size
            self.are_settled &= is_settled(status)
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
        if (real := os.path.realpath(path)) not in self._folders:  # Links may loop.
            self._folders.add(real)
            with os.scandir(path) as children:
                pending += sorted(child.path for child in children if not _HIDDEN.match(child.name))
        return real
