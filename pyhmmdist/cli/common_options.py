"""Options that several commands share, so that they are named and explained alike."""

import functools
import textwrap
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyhmmdist.divergence.names import DEFAULT_DISTANCE, DISTANCES

if TYPE_CHECKING:
    from concurrent.futures import Executor

Command = Callable[..., None]


class _OutputFile(click.Path):
    """Refuses a folder that is missing before the slow part, rather than after it."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not (folder := Path(value).parent).is_dir():
            self.fail(f"there is no folder {str(folder)!r}", param, ctx)
        return super().convert(value, param, ctx)


PATH = click.Path(path_type=Path)
OUTPUT_FILE = _OutputFile(dir_okay=False, path_type=Path)

overwrite_option = click.option(
    "--overwrite",
    is_flag=True,
    help="Let an output replace an input, a transcript or a recording.",
)


def guarding_outputs(command: Command) -> Command:
    """Give a command --overwrite. Without it, no `OUTPUT_FILE` replaces an input or any speech."""

    @overwrite_option
    @functools.wraps(command)
    def guarded(overwrite: bool, **values: Any) -> None:
        parameters = click.get_current_context().command.params
        names = {parameter.name for parameter in parameters if parameter.type is OUTPUT_FILE}
        paths = [values[name] for name in values if name in names and values[name]]
        if not paths:
            command(**values)
            return
        from pyhmmdist.sources.outputs import Outputs

        inputs: list[Path] = []
        for name in values.keys() - names:
            given = values[name] if isinstance(values[name], tuple) else [values[name]]
            inputs += [Path(value) for value in given if isinstance(value, str | Path)]
        outputs = Outputs(inputs, overwrite)
        for path in paths:
            outputs.check(path)
        command(**values)
        for path in paths:
            outputs.remember(path)

    return guarded


def model_options(command: Command) -> Command:
    """Give a command --model and --lexicon."""
    models = "A Sphinx, HTK or Kaldi acoustic model.  [default: built-in US English]"
    lexicons = "A pronunciation dictionary, in place of the model's own."
    command = click.option("--lexicon", type=PATH, help=lexicons)(command)
    return click.option("--model", type=PATH, help=models)(command)


def executor_at(address: str | None) -> "AbstractContextManager[Executor | None]":
    """Connect to the cluster that --scheduler names, if it names one."""
    if address is None:
        return nullcontext()
    from pyhmmdist.cli.cluster import cluster

    return cluster(address)


sources_argument = click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
typed_option = click.option(
    "-e", "typed", multiple=True, metavar="TERM", help="A term. May be repeated."
)
recogniser_option = click.option(
    "--recogniser",
    multiple=True,
    metavar="NAME",
    help="What recognises audio: sphinx, whisper, a size of Whisper such as small or turbo, a name "
    "on Hugging Face, or a folder. Repeat it to add a CTC model.  [default: the index's own; else "
    "whisper, if it is installed]",
)
hotwords_option = click.option(
    "--hotwords",
    type=PATH,
    metavar="FILE",
    help="A short glossary of names for Whisper to expect while it recognises audio.",
)
language_option = click.option(
    "--language",
    metavar="CODE",
    help="The language of the speech, such as de or zh.  [default: told for each document]",
)
language_model_option = click.option(
    "--language-model",
    type=PATH,
    help="A PocketSphinx language model for recognising audio.  [default: built-in US English]",
)
lattices_option = click.option(
    "--lattices/--no-lattices",
    default=True,
    help="Keep lattices and phones beside the best words. Without them an index is smaller, but "
    "finds less.  [default: lattices]",
)
listen_option = click.option(
    "--listen/--no-listen",
    default=True,
    help="Check the best matches against the audio that they came from.  [default: listen]",
)
distance_option = click.option(
    "--distance",
    default=DEFAULT_DISTANCE,
    show_default=True,
    metavar="NAME",
    # Left to itself, Click would break the names at their hyphens.
    help="The distance between states. Settings follow a colon, as in kl:min.\n\n\b\n"
    + textwrap.fill(", ".join(DISTANCES), 44, break_on_hyphens=False),
)
workers_option = click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Cores to use.  [default: all]"
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Work on the Dask cluster at this address, such as tcp://HOST:8786.",
)
