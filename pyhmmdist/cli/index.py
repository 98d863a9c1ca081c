"""The commands that make an index, look after it, and show what it holds."""

import json
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import PATH
from pyhmmdist.cli.main import EXIT_ERROR, report
from pyhmmdist.errors import FileError
from pyhmmdist.reports import TRANSCRIPT_FORMATS
from pyhmmdist.reports.table import write_columns

if TYPE_CHECKING:
    from pyhmmdist.indexing.storage.snapshot import DocumentInfo, Info

_STREAM_LABELS = {
    "words": "with a transcript",
    "confidences": "with confidences",
    "lattice": "with a lattice",
    "phones": "with phones",
    "audio": "recognised here",
    "untimed": "without times",
}


@click.command("index")
@common_options.sources_argument
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="INDEX",
    type=PATH,
    help="The folder of the index.",
)
@common_options.language_option
@common_options.lattices_option
@common_options.recogniser_option
@common_options.hotwords_option
@common_options.model_options
@common_options.language_model_option
@common_options.workers_option
@common_options.scheduler_option
def index_command(
    sources: tuple[str, ...], output: Path, scheduler: str | None, **intake: Any
) -> None:
    """Create an index, or add what is new to one.

    A SOURCE is audio, video, a transcript, a lattice or a folder of them. A file that has changed
    replaces what was indexed from it. After an interruption, the same command continues.

    \b
    pyhmmdist index talks/ -o talks.idx
    """
    from pyhmmdist.indexing.storage.update import update_index
    from pyhmmdist.sources.arguments import IntakeOptions

    hotwords = intake.pop("hotwords")
    with common_options.executor_at(scheduler) as executor:
        options = IntakeOptions(executor=executor, on_error=partial(report, "error"), **intake)
        options = options.with_hotwords(hotwords).with_language(options.language)
        _, changes = update_index(sources, output, options)
    click.echo(
        f"recordings: {changes.added:,} added, {changes.replaced:,} replaced, "
        f"{changes.unchanged:,} unchanged; "
        f"files: {changes.skipped:,} skipped, {changes.failed:,} failed"
    )
    if changes.failed:
        sys.exit(EXIT_ERROR)


@click.command("info")
@click.argument("index", type=PATH)
@click.option("-l", "--documents", "--list", is_flag=True, help="List its documents.")
@click.option("--format", type=click.Choice(["table", "json"]), default="table", show_default=True)
def info_command(index: Path, documents: bool, format: str) -> None:
    """Say what an index holds."""
    from pyhmmdist.indexing.storage.snapshot import open_snapshot

    snapshot = open_snapshot(index)
    if format == "json":
        found = [document._asdict() for document in snapshot.documents()] if documents else None
        click.echo(json.dumps(asdict(snapshot.info()) if found is None else found, indent=2))
    elif documents:
        rows = [("doc", "length", "words", "media"), *map(_document_row, snapshot.documents())]
        write_columns(rows, "<>><", sys.stdout)
    else:
        write_columns(_summary(snapshot.info(), snapshot.word_count()), "<<", sys.stdout)


def _document_row(document: "DocumentInfo") -> tuple[str, ...]:
    minutes, seconds = divmod(round(document.seconds or 0), 60)
    length = "" if document.seconds is None else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return document.name, length, f"{document.words:,}", document.media or ""


def _summary(info: "Info", words: int) -> list[tuple[str, str]]:
    streams = {
        _STREAM_LABELS.get(name, f"with {name}"): count for name, count in info.streams.items()
    }
    rows = {
        "documents": f"{info.documents:,}",
        **{f"  {label}": f"{count:,}" for label, count in streams.items() if count},
        "words": f"{words:,}",
        "hours": f"{info.seconds / 3600:,.2f}",
        "size": f"{info.bytes / 1e6:,.2f} MB",
        "segments": info.segments,
        "model": info.model_path or info.model,
        "lexicon": info.lexicon_path,
        "recogniser": ", ".join(info.recognisers) or None,
        "format": info.version,
    }
    return [(label, str(value)) for label, value in rows.items() if value is not None]


@click.command("verify")
@click.argument("index", type=PATH)
@click.option(
    "--repair",
    is_flag=True,
    help="Drop the damaged segments, so that `index` can add their recordings again.",
)
def verify_command(index: Path, repair: bool) -> None:
    """Check an index against its checksums."""
    from pyhmmdist.indexing.storage.snapshot import find_faults
    from pyhmmdist.indexing.storage.upkeep import drop_damaged_segments

    faults = find_faults(index)
    for fault in faults:
        report("warning" if repair else "error", fault)
    if not faults:
        click.echo("the index is intact")
    elif repair:
        drop_damaged_segments(index)
        click.echo("what was damaged is dropped; index the same sources again to restore it")
    else:
        click.echo("the index is damaged; --repair drops what is damaged and keeps the rest")
        sys.exit(EXIT_ERROR)


@click.command("merge")
@click.argument("index", type=PATH)
def merge_command(index: Path) -> None:
    """Join an index's segments, for faster searches."""
    from pyhmmdist.indexing.storage.upkeep import merge_segments

    before, after = merge_segments(index)
    click.echo(f"segments: {before:,} before, {after:,} now")


@click.command("remove")
@click.argument("index", type=PATH)
@click.argument("documents", nargs=-1, required=True, metavar="DOC...")
def remove_command(index: Path, documents: tuple[str, ...]) -> None:
    """Remove documents from an index.

    A DOC is a name as `search` prints it, or a file or folder that was indexed. The sources
    themselves are not touched.
    """
    from pyhmmdist.indexing.storage.upkeep import remove_documents

    click.echo(f"documents: {remove_documents(index, documents):,} removed")


@click.command("export")
@click.argument("index", type=PATH)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to write a file for each document.",
)
@click.option(
    "--format",
    type=click.Choice(TRANSCRIPT_FORMATS),
    default="json",
    show_default=True,
    help="Only JSON keeps each word's times.",
)
@click.option("--overwrite", is_flag=True, help="Replace files that are there.")
def export_command(index: Path, output: Path, format: str, overwrite: bool) -> None:
    """Write an index's transcripts as subtitles or JSON.

    \b
    pyhmmdist export talks.idx -o transcripts/ --format srt
    """
    from pyhmmdist.indexing.segments.archive import Archive
    from pyhmmdist.indexing.storage.snapshot import open_snapshot
    from pyhmmdist.reports.transcript_files import write_transcripts

    snapshot, written, failed = open_snapshot(index), 0, 0
    snapshot.require_intact()
    for outcome in write_transcripts(Archive(snapshot.segments), output, format, overwrite):
        if isinstance(outcome, FileError):
            report("error", outcome)
            failed += 1
        else:
            written += 1
    click.echo(f"transcripts: {written:,} written, {failed:,} failed")
    if failed:
        sys.exit(EXIT_ERROR)
