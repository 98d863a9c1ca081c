"""Standard input and other pipes, saved as files, since a source is read more than once."""

import contextlib
import os
import stat
import sys
from pathlib import Path

import click

from pyhmmdist.cli.main import leave_unsaid
from pyhmmdist.errors import InputError

STANDARD_INPUT = "-"
SHOWN_INPUT = "(standard input)"  # as grep calls it


def is_piped() -> bool:
    return sys.stdin is not None and not sys.stdin.isatty()


class Pipes(contextlib.ExitStack):
    """Saves pipes as temporary files, which last as long as this context."""

    def __init__(self) -> None:
        super().__init__()
        self.folder: Path | None = None

    def path(self, given: str | Path) -> str:
        """The path itself, unless it is "-" or a pipe, as from `<(command)`."""
        name = os.fspath(given)
        if name != STANDARD_INPUT and not _is_pipe(name):
            return name
        import shutil
        import tempfile

        if self.folder is None:
            self.folder = Path(self.enter_context(tempfile.TemporaryDirectory())).resolve()
            leave_unsaid(f"{self.folder}{os.sep}")
        copy = self.folder / (SHOWN_INPUT if name == STANDARD_INPUT else Path(name).name)
        if copy.exists():
            raise InputError(f"{copy.name} is given twice, but can be read only once")
        with click.open_file(name, "rb") as pipe, copy.open("wb") as file:
            shutil.copyfileobj(pipe, file)
        return str(copy)

    def holds(self, path: Path | None) -> bool:
        return path is not None and path.parent == self.folder


def _is_pipe(name: str) -> bool:
    try:
        return stat.S_ISFIFO(Path(name).stat().st_mode)
    except (OSError, ValueError):
        return False
