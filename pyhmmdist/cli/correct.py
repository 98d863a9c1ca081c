"""`pyhmmdist correct`: write transcripts again, with the spellings of a glossary."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from pyhmmdist._runtime.terminal import hide_progress
from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE, PATH
from pyhmmdist.cli.main import EXIT_ERROR, ErrorLog, report
from pyhmmdist.cli.pipes import SHOWN_INPUT, STANDARD_INPUT, Pipes
from pyhmmdist.correction.threshold import DEFAULT_THRESHOLD, checked_threshold
from pyhmmdist.errors import Error
from pyhmmdist.reports import CHANGE_FORMATS

# What needs NumPy is imported where it is used, so that the help comes at once.
if TYPE_CHECKING:
    from pyhmmdist.correction.change import PlacedChange
    from pyhmmdist.correction.proposer import Proposer


_CORRECTION_OPTIONS = ("threshold", "exact", "listen", "language", "model", "lexicon", "workers")


class _Request(NamedTuple):
    """The command's arguments: which files to correct, by what, and where to."""

    sources: tuple[Path, ...]
    terms: Path | None
    typed: tuple[str, ...]
    decisions: Path | None
    output: Path | None
    in_place: bool
    overwrite: bool
    dry_run: bool
    html: Path | None
    format: str
    quiet: bool
    lines: bool
    settings: dict[str, Any]  # the `_CORRECTION_OPTIONS`


@click.command("correct")
@click.argument("sources", nargs=-1, required=True, type=PATH, metavar="SOURCE...")
@click.option("-f", "--terms", type=PATH, metavar="FILE", help="The glossary: a list, CSV or JSON.")
@common_options.typed_option
@click.option("-o", "--output", type=PATH, metavar="FOLDER", help="Where the transcripts go.")
@click.option("--in-place", is_flag=True, help="Replace the transcripts themselves.")
@common_options.overwrite_option
@click.option("-n", "--dry-run", is_flag=True, help="Print the changes, and write no transcript.")
@click.option(
    "--threshold",
    type=float,
    default=DEFAULT_THRESHOLD,
    show_default=True,
    metavar="P",
    help="The probability that a change needs. Lower mends more, and errs more.",
)
@click.option(
    "--exact",
    is_flag=True,
    help="Apply the glossary's pairs and capitals alone, and guess nothing.",
)
@click.option(
    "--lines",
    is_flag=True,
    help="Answer each line of standard input at once. With --format jsonl, give its changes too.",
)
@click.option(
    "--html",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Write a page on which to review the changes by spelling, the doubtful ones too.",
)
@click.option(
    "--apply",
    "decisions",
    type=PATH,
    metavar="FILE",
    help="Make the changes that were saved from that page, in place of a glossary's.",
)
@click.option(
    "--format", type=click.Choice(CHANGE_FORMATS), default=CHANGE_FORMATS[0], show_default=True
)
@click.option("-q", "--quiet", is_flag=True, help="Print no changes.")
@click.option(
    "--listen/--no-listen",
    default=True,
    help="Check doubtful places against the audio beside a transcript.  [default: listen]",
)
@common_options.language_option
@common_options.model_options
@common_options.workers_option
def correct_command(**given: Any) -> None:
    """Mend the names in transcripts, from a glossary.

    A SOURCE is a transcript or a folder of them. Each is written again in its own format, with
    only the corrected words changed. With - for SOURCE, standard input is corrected to standard
    output. A line of the glossary is a term, a term and how it sounds ("nginx /engine x/"), a pair
    that always applies ("cube cuddle -> kubectl"), or a spelling to leave ("Tokyo != Tokio").

    \b
    pyhmmdist correct --terms glossary.txt podcasts/ -o fixed/
    pyhmmdist correct -e Siobhan meeting.srt --dry-run
    pyhmmdist correct --terms glossary.txt podcasts/ --html review.html
    pyhmmdist correct --apply decisions.json podcasts/ -o fixed/
    dictate | pyhmmdist correct --terms glossary.txt --lines -
    """
    settings = {name: given.pop(name) for name in _CORRECTION_OPTIONS}
    request = _Request(**given, settings=settings)
    checked_threshold(settings["threshold"])
    if bool(request.terms or request.typed) == bool(request.decisions):
        raise click.UsageError("give either a glossary, with --terms or -e, or else --apply")
    if request.quiet:
        click.get_current_context().with_resource(hide_progress())
    if request.lines or Path(STANDARD_INPUT) in request.sources:
        _check_piped(request)
        if request.lines:
            sys.exit(_correct_lines(_proposer(request), request.format))
        _correct_piped(request)
    else:
        _check_destination(request)
        _correct_files(request)


def _correct_files(request: _Request) -> None:
    from pyhmmdist.correction.decision_file import Decisions
    from pyhmmdist.correction.transcript_files import correct_files, targets, transcript_files
    from pyhmmdist.formats.models.loading import load_model
    from pyhmmdist.sources.outputs import Outputs

    output, html, errors = request.output, request.html, ErrorLog()
    source = Decisions(request.decisions) if request.decisions else _proposer(request)
    lists = [path for path in (request.terms, request.decisions) if path]
    files = transcript_files(request.sources, lists, output, errors.report)
    if isinstance(source, Decisions):
        source.check_names([file.name for file in files])
        model = load_model(request.settings["model"], lexicon=request.settings["lexicon"])
    else:
        model = source.model
    media = [path for file in files for path in file.member.media.values()]
    outputs = Outputs([*lists, *media, *(file.path for file in files)], request.overwrite)
    if output:
        places = targets(files, output)
        for target in places.values():
            outputs.refuse_input(target)
    else:
        places = {file: file.path for file in files if request.in_place}
    if html:
        outputs.check(html)
    saved, found = {} if request.dry_run else places, list["PlacedChange"]()
    try:
        correct_files(files, saved, source, model, outputs, errors.report, found)
        if html:
            from pyhmmdist.reports.review import write_review

            arguments = [*map(str, request.sources), "-o", str(output or "fixed")]
            given = () if isinstance(source, Decisions) else source.rows
            write_review(found, html, given, shlex.join(arguments))
    finally:  # After an error or Ctrl-C too, the user must learn what has been written.
        if not request.quiet:
            _print_changes(found, request.format)
            _print_summary(found, len(files), bool(saved), html)
    sys.exit(EXIT_ERROR if errors else 0)


def _correct_piped(request: _Request) -> None:
    """Correct one transcript, in any format, from standard input to standard output."""
    from pyhmmdist.correction.change import OpenTranscript, corrected
    from pyhmmdist.correction.editable import open_bytes

    proposer = _proposer(request)
    data, found = sys.stdin.buffer.read(), list["PlacedChange"]()
    if data.strip():
        transcript = open_bytes(data, SHOWN_INPUT)
        docs = [name or SHOWN_INPUT for name in transcript.recordings]
        opened = OpenTranscript(transcript, docs, {}, SHOWN_INPUT)
        rewritten, found = corrected(proposer.model, opened, proposer.proposals_in(opened))
        data = rewritten.data or data
    if not request.dry_run:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    elif not request.quiet:
        _print_changes(found, request.format)
    if not request.quiet:
        _print_summary(found, 1, not request.dry_run, None)


def _correct_lines(proposer: "Proposer", format: str) -> int:
    """Answer each line of standard input with one line, at once. Return the exit code."""
    from pyhmmdist.correction.change import OpenTranscript, corrected
    from pyhmmdist.correction.editable import open_line
    from pyhmmdist.reports.changes import line_record

    if format not in (CHANGE_FORMATS[0], "jsonl"):
        raise click.UsageError("--lines answers in plain text, or with --format jsonl")

    def answer(text: str) -> tuple[str, list["PlacedChange"]]:
        transcript = open_line(text)
        opened = OpenTranscript(transcript, [SHOWN_INPUT] * len(transcript.tracks), {})
        rewritten, found = corrected(proposer.model, opened, proposer.proposals_in(opened))
        return rewritten.transcript, found

    answer("Ready now.")  # The first line should not wait for anything to be loaded.
    status = 0
    for line in sys.stdin.buffer:
        text = line.decode("utf-8", "surrogateescape").rstrip("\r\n")
        ending, found = line[len(line.rstrip(b"\r\n")) :] or b"\n", list["PlacedChange"]()
        try:
            text, found = answer(text)
        except Error as error:  # The line goes back as it came, so that the caller stays in step.
            report("error", error)
            status = EXIT_ERROR
        if format == "jsonl":
            text = json.dumps(line_record(text, [placed.change for placed in found]))
        sys.stdout.buffer.write(text.encode("utf-8", "surrogateescape") + ending)
        sys.stdout.buffer.flush()
    return status


def _check_piped(request: _Request) -> None:
    if request.sources != (Path(STANDARD_INPUT),):
        raise click.UsageError("standard input, and --lines, take - as the only SOURCE")
    needs_files = request.output or request.in_place or request.html or request.decisions
    if needs_files or str(request.terms) == STANDARD_INPUT:
        raise click.UsageError(
            "standard input is corrected to standard output, from a glossary in a file or -e"
        )


def _check_destination(request: _Request) -> None:
    if request.output and request.in_place:
        raise click.UsageError("give -o or --in-place, not both")
    if not (request.output or request.in_place or request.dry_run or request.html):
        raise click.UsageError("say what to do: -o FOLDER, --in-place, --dry-run or --html FILE")
    if request.html and request.in_place and not request.dry_run:
        raise click.UsageError(
            "a review needs the transcripts as they were; use --in-place with --apply, after it"
        )


def _proposer(request: _Request) -> "Proposer":
    from pyhmmdist.correction.proposer import CorrectionOptions, Proposer
    from pyhmmdist.formats.evaluation.term_lists import glossary_rows

    rows = glossary_rows(request.typed)
    if request.terms:
        with Pipes() as pipes:
            rows += glossary_rows(Path(pipes.path(request.terms)))
    if not rows:
        report("warning", "the glossary holds no terms")
    return Proposer(rows, CorrectionOptions(**request.settings))


def _print_changes(found: "list[PlacedChange]", format: str) -> None:
    from pyhmmdist.reports.changes import write_changes

    write_changes([placed for placed in found if placed.change.detected], format, sys.stdout)
    sys.stdout.flush()


def _print_summary(
    found: "list[PlacedChange]", files: int, is_saved: bool, html: Path | None
) -> None:
    from pyhmmdist.reports.changes import summary_by_spelling

    made = [placed for placed in found if placed.change.detected]
    changed = {placed.file for placed in made}
    summary = f"{_counted(len(made), 'change')} in {len(changed):,} of {_counted(files, 'file')}"
    summary += "." if is_saved else "; no transcript was written."
    if doubtful := len(found) - len(made):
        where = "on the page" if html else "for a review with --html"
        summary += f" {doubtful:,} more in doubt, {where}."
    click.echo("\n".join([*summary_by_spelling(made), summary]), err=True)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
