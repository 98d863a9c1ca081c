"""`pyhmmdist index`: create an index, or add to one."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.cluster import cluster, scheduler_option
from pyhmmdist.cli.main import EXIT_ERROR, report


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="INDEX",
    type=click.Path(path_type=Path),
    help="The folder of the index.",
)
@common_options.language_option
@common_options.lattices_option
@common_options.recogniser_option
@common_options.hotwords_option
@common_options.model_option
@common_options.lexicon_option
@common_options.language_model_option
@common_options.workers_option
@scheduler_option
def command(sources: tuple[str, ...], output: Path, scheduler: str | None, **intake: Any) -> None:
    """Create an index, or add what is new to one.

    A SOURCE is audio, video, a transcript, a lattice or a folder of them. A file that has changed
    replaces what was indexed from it. After an interruption, the same command continues.

    \b
    pyhmmdist index talks/ -o talks.idx
    """
    from pyhmmdist.indexing.storage.update import update_index
    from pyhmmdist.sources.arguments import IntakeOptions

    hotwords = intake.pop("hotwords")
    with cluster(scheduler) as executor:
        options = IntakeOptions(executor=executor, on_error=partial(report, "error"), **intake)
        _, changes = update_index(
            sources, output, options.with_hotwords(hotwords).with_language(options.language)
        )
    click.echo(
        f"recordings: {changes.added:,} added, {changes.replaced:,} replaced, "
        f"{changes.unchanged:,} unchanged; "
        f"files: {changes.skipped:,} skipped, {changes.failed:,} failed"
    )
    if changes.failed:
        sys.exit(EXIT_ERROR)
