"""Writing files so that none is lost.

No output replaces a source, or a transcript or recording that is not an earlier output, unless
the user says so. A corrected transcript bears no mark, so the cache keeps a digest of each output.
If the cache is lost, an output can still be written again as it is.
"""

import contextlib
import os
import re
import shutil
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyhmmdist._runtime.cache import cache_folder, digest, file_digest, naming_write_errors
from pyhmmdist.errors import FileError, warn
from pyhmmdist.sources.walk import holds_speech

# With these, text that merely has words in it is taken for a page, a table or a grammar.
_OUTPUT_SUFFIXES = re.compile(r"(?i)\.(html?|json|csv|svg|xml|gram|jsgf|grxml|abnf|fsg)")
_OTHERS = stat.S_IRWXG | stat.S_IRWXO
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class Outputs:
    """The outputs of one command, which must not replace its `inputs`."""

    def __init__(self, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        self._inputs, self._overwrite = set(map(_identity, inputs)) - {None}, overwrite
        self._earlier: dict[Path, set[str]] = {}  # the lines of each folder's record
        self._stems: set[str] = set()

    def free_stem(self, stem: str) -> str:
        """Number a name if it was given out before. Some file systems ignore case."""
        free, copy = stem, 1
        while free.casefold() in self._stems:
            copy += 1
            free = f"{stem}_{copy}"
        self._stems.add(free.casefold())
        return free

    def refuse_input(self, path: Path) -> None:
        if not self._overwrite and _identity(path) in self._inputs:
            raise FileError(path, "is an input; write to another file, or give --overwrite")

    def check(self, path: Path) -> None:
        """Refuse to replace an input, a transcript or a recording with a page, plot or the like."""
        self.refuse_input(path)
        if path.is_file() and holds_speech(path, not _OUTPUT_SUFFIXES.fullmatch(path.suffix)):
            self._refuse_unless_earlier(path)

    def save(self, data: bytes, path: Path, original: Path | None = None) -> None:
        """Write a transcript or a recording. It is as private as its `original`."""
        if not holds(path, data):
            self.refuse_input(path)
            if path.is_file() and path.stat().st_size:
                self._refuse_unless_earlier(path)
            with naming_write_errors(path):
                _write(data, path, original)
            self.remember(path)

    def save_copy(self, data: bytes, path: Path, original: Path, as_read: bytes) -> None:
        """Write the corrected copy of a file, or the file itself if that is where `path` leads."""
        if path.resolve() == original.resolve():
            save_in_place(data, path, as_read)
        else:
            self.save(data, path, original)

    def remember(self, path: Path) -> None:
        """Note that a file, as it is now, is an output."""
        record = _record_of(path)
        with contextlib.suppress(OSError, FileError):  # Then it will need --overwrite.
            record.parent.mkdir(parents=True, exist_ok=True)
            with record.open("a") as file:
                file.write(f"{_fingerprint(path)}\n")

    def _refuse_unless_earlier(self, path: Path) -> None:
        if self._overwrite:
            return
        if (record := _record_of(path)) not in self._earlier:
            self._earlier[record] = set(record.read_text().split()) if record.is_file() else set()
        if _fingerprint(path) not in self._earlier[record]:
            cause = "exists already, and is not as an earlier run left it; --overwrite replaces it"
            raise FileError(path, cause)


def holds(path: Path, data: bytes) -> bool:
    """Whether a file has just these bytes."""
    try:
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def save_in_place(data: bytes, path: Path, as_read: bytes) -> None:
    """Replace a file, unless it has changed since it was read. It keeps its owner and mode."""
    if data != as_read and not holds(path, data):
        with naming_write_errors(path):
            _write(data, path, as_read=as_read)


def save_anywhere(data: bytes, path: Path, original: Path | None) -> None:
    """Write to a path that a program chose itself, and so has no need of a guard."""
    with naming_write_errors(path):
        _write(data, path, original)


def _identity(path: Path) -> tuple[int, int] | None:
    """A file's device and inode, which are the same for every name that it has."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _record_of(path: Path) -> Path:
    return cache_folder() / "outputs" / digest(str(path.resolve().parent))


def _fingerprint(path: Path) -> str:
    return digest(path.resolve().name, file_digest(path))


def _write(
    data: bytes, path: Path, original: Path | None = None, as_read: bytes | None = None
) -> None:
    """Write a file so that it appears whole or not at all. A link is followed, not replaced."""
    path.parent.mkdir(parents=True, exist_ok=True)
    real = path.resolve()
    old = real.stat() if real.exists() else None
    if old and not stat.S_ISREG(old.st_mode):
        raise FileError(path, "is not a regular file")
    if old and not (old.st_mode & _WRITABLE and os.access(real, os.W_OK)):
        raise FileError(path, "is read-only")
    if old and old.st_nlink > 1:
        warn(f"{path} has other hard links, which will keep its old content")
    partial = real.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.touch(0o600 if old or original else 0o666, exist_ok=False)
        _set_permissions(partial, real if old else None, original)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.nullcontext() if as_read is None else _locked(real):
            if as_read is not None and not holds(real, as_read):
                raise FileError(path, "has changed since it was read; run the command again")
            partial.replace(real)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _set_permissions(new: Path, replaced: Path | None, original: Path | None) -> None:
    """Keep the owner, mode and attributes of what is replaced, and keep a private copy private."""
    if replaced:
        old = replaced.stat()
        if not _change_owner(new, old.st_uid, old.st_gid):
            _change_owner(new, -1, old.st_gid)
            warn(f"{replaced} cannot keep its owner, and is now yours")
        shutil.copystat(replaced, new)
    if original and original.exists():
        source, mode = original.stat(), new.stat().st_mode if replaced else _default_mode(new)
        allowed = source.st_mode & _OTHERS
        if not source.st_mode & stat.S_IROTH and not _change_owner(new, -1, source.st_gid):
            allowed = 0  # Another group would get the right to read it.
        new.chmod(stat.S_IMODE(mode) & (stat.S_IRWXU | allowed))


def _default_mode(beside: Path) -> int:
    """The mode that a new file gets. Asking for the umask would change it for all threads."""
    probe = beside.with_suffix(".mode")
    probe.touch(exist_ok=False)
    try:
        return probe.stat().st_mode
    finally:
        probe.unlink()


def _change_owner(path: Path, user: int, group: int) -> bool:
    status = path.stat()
    if sys.platform != "win32" and (user not in (-1, status.st_uid) or group != status.st_gid):
        try:
            os.chown(path, user, group)
        except OSError:
            return False
    return True


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep other runs from replacing a file meanwhile, and leave no lock file beside it."""
    if sys.platform == "win32":  # An open file cannot be replaced there.
        from filelock import FileLock

        _record_of(path).parent.mkdir(parents=True, exist_ok=True)
        with FileLock(_record_of(path).with_suffix(".lock")):
            yield
    else:
        import fcntl

        with path.open("r+b") as file:
            with contextlib.suppress(OSError):  # Some network file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
            yield
