"""What the library raises and warns about when its input is at fault, or an extra is missing."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from importlib.util import find_spec
from numbers import Integral

_noted: ContextVar[list[str]] = ContextVar("warnings_noted")
_silenced: ContextVar[bool] = ContextVar("warnings_silenced", default=False)


class Error(Exception):
    """Base of every error that bad input causes."""


class InputError(Error, ValueError):
    """A value that cannot be used: a model's parameters, a term, an option."""


class UnpronounceableError(InputError):
    """A text that is well formed, but that the model has no way to say."""


class FileError(InputError):
    """A file that is missing, broken or not of the kind expected."""

    def __init__(self, path: str | os.PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(os.fspath(path), cause, line)
        self.path = os.fspath(path)
        self.cause = cause
        self.line = line

    @classmethod
    def of(cls, path: str | os.PathLike[str], error: OSError) -> "FileError":
        """Say what the system found wrong with a file, as in "permission denied"."""
        return cls(path, (error.strerror or str(error)).lower())

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class MissingExtraError(Error, ImportError):
    """An optional dependency is needed and not installed."""


class InputWarning(UserWarning):
    """The work goes on, but the result may not be what the user expects."""


def require_count(name: str, value: object, least: int) -> None:
    """Refuse an argument that is not a whole number of at least `least`."""
    if not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def warn(message: str) -> None:
    if not _silenced.get():
        _noted.get([]).append(message)
        warnings.warn(message, InputWarning, stacklevel=3)


@contextlib.contextmanager
def silencing_warnings(silenced: bool = True) -> Iterator[None]:
    """Drop this thread's warnings. Python's own filters would silence every thread."""
    token = _silenced.set(silenced or _silenced.get())
    try:
        yield
    finally:
        _silenced.reset(token)


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """List this thread's warnings as they are given, for a cache that must give them again."""
    token = _noted.set(noted := list[str]())
    try:
        yield noted
    finally:
        _noted.reset(token)


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise MissingExtraError(f"this needs {module}: install pyhmmdist with its [{extra}] extra")
