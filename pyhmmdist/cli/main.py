"""The `pyhmmdist` command: it finds the subcommand, and turns errors into messages."""

import errno
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from pyhmmdist import __version__
from pyhmmdist._runtime.terminal import printable, show_progress
from pyhmmdist.errors import Error

# With the first line of each one's help, so that listing them imports none.
COMMANDS = {
    "search": "Find where a word or phrase is spoken, by how it sounds.",
    "names": "Show which names are spelt in several ways.",
    "correct": "Mend the names in transcripts, from a glossary.",
    "serve": "Let people search an archive in a browser.",
    "index": "Create an index, or add what is new to one.",
    "info": "Say what an index holds.",
    "verify": "Check an index against its checksums.",
    "merge": "Join an index's segments, for faster searches.",
    "remove": "Remove documents from an index.",
    "export": "Write an index's transcripts as subtitles or JSON.",
    "evaluate": "Score HITS against a reference.",
    "calibrate": "Fit the scores of hits to speech whose words are known.",
    "compare": "Show how far apart two words sound, state by state.",
    "similar": "List the words of the lexicon that sound most like a word.",
    "distances": "Write or draw the distances between phones, states or words.",
    "grammar": "Check, compare and tune speech grammars.",
}
# A command that is not listed here is in the module of its own name.
_MODULES = {
    **dict.fromkeys(["info", "verify", "merge", "remove", "export"], "index"),
    **dict.fromkeys(["compare", "similar"], "distances"),
    "calibrate": "evaluate",
}
EXIT_NOTHING_FOUND = 1
EXIT_ERROR = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141

_unsaid: set[str] = set()


def report(kind: str, message: object) -> None:
    text = str(message)
    for part in _unsaid:
        text = text.replace(part, "")
    click.echo(f"pyhmmdist: {kind}: {printable(text)}", err=True)


class ErrorLog(list[Error]):
    """The errors that a command has reported and gone on from. They decide its exit code."""

    def report(self, error: Error) -> None:
        self.append(error)
        report("error", error)


def leave_unsaid(part: str) -> None:
    """Keep from messages what would mean nothing to the user, such as a temporary folder."""
    _unsaid.add(part)


def _prepare_output() -> None:
    """Make sure that every letter can be printed. Windows would use a code page for a pipe."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        in_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
        encoding = "utf-8" if in_code_page else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def is_closed_pipe(error: OSError, platform: str) -> bool:
    """Whether the reader of the output is gone. Windows calls that an invalid argument."""
    is_invalid = platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return is_invalid or isinstance(error, BrokenPipeError)


class _Commands(click.Group):
    """Imports only the module of the command that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"pyhmmdist.cli.{_MODULES.get(cmd_name, cmd_name)}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        _prepare_output()
        try:
            with warnings.catch_warnings(), show_progress():
                warnings.showwarning = lambda message, *_, **__: report("warning", message)
                result = super().invoke(ctx)
            sys.stdout.flush()  # A closed pipe or a full disk must show here, not at exit.
            return result
        except KeyboardInterrupt:
            sys.exit(EXIT_INTERRUPTED)
        except click.ClickException as error:  # Click's own code for some of these is 1.
            error.show()
        except Error as error:
            report("error", error)
        except OSError as error:
            if is_closed_pipe(error, sys.platform):
                # Python would report the pipe again when it flushes at exit.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                sys.exit(EXIT_BROKEN_PIPE)
            report("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        except MemoryError:
            report("error", "out of memory")
        sys.exit(EXIT_ERROR)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pyhmmdist")
def main() -> None:
    """Find words in speech by how they sound, and measure distances between HMMs."""
