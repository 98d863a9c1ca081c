"""What reaches the terminal: users' text made safe to show, and progress on standard error.

The library is silent unless progress is switched on.
"""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# Control characters, those that reorder a line, and the surrogates of undecodable file names.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)


def printable(text: str) -> str:
    r"""Spell out whatever a terminal would act on.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


@contextlib.contextmanager
def show_progress() -> Iterator[None]:
    """Report the progress of slow steps on standard error within this block."""
    with _showing(True):
        yield


def hide_progress() -> contextlib.AbstractContextManager[None]:
    return _showing(False)


@contextlib.contextmanager
def _showing(shown: bool) -> Iterator[None]:
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


def note(message: str) -> None:
    """Say one line, where progress is shown."""
    if _shown.get():
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(
    label: str, total: float | None = None, unit: str = "it"
) -> Iterator[Callable[[float], object]]:
    """Yield a function that advances a bar. Logs get one line, with no bar."""
    if _shown.get() and sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit=unit, leave=False) as bar:
            yield bar.update
        return
    note(f"{label} ...")
    yield lambda _amount: None
