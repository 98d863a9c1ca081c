"""`pyhmmdist search`: find where terms are spoken."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyhmmdist.cli import options
from pyhmmdist.cli.cluster import cluster, scheduler_option
from pyhmmdist.cli.main import EXIT_ERROR, EXIT_NOTHING_FOUND, report
from pyhmmdist.errors import Error
from pyhmmdist.reports.formats import FORMATS
from pyhmmdist.reports.hits import write_hits
from pyhmmdist.retrieval.archive import Archive
from pyhmmdist.retrieval.hit import Hit, PhonePair
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.calibration import Calibration
from pyhmmdist.retrieval.storage.archives import open_archive

if TYPE_CHECKING:
    from pyhmmdist.formats.nist import KeywordList

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("arguments", nargs=-1, required=True, metavar="[TERM] SOURCE...")
@click.option("--terms", type=_PATH, help="Terms in place of TERM: one a line, or a NIST kwlist.")
@click.option("--top", type=int, metavar="K", help="The best K hits of each term, believed or not.")
@click.option(
    "--sensitivity",
    type=float,
    default=1.0,
    show_default=True,
    help="Above 1, miss fewer and raise more false alarms; below 1, the reverse.",
)
@click.option("--whole-words", is_flag=True, help="Never start or end a match inside a word.")
@click.option(
    "--listen/--no-listen",
    default=True,
    help="Check the best candidates against the audio that they came from.  [default: listen]",
)
@click.option("--exhaustive", is_flag=True, help="Match everywhere, without the quick filter.")
@options.method_option
@options.distance_option
@click.option(
    "--max-distance", type=float, help="Believe every hit this close, whatever its score."
)
@click.option("--calibration", type=_PATH, help="A file from `pyhmmdist calibrate`.")
@click.option(
    "--format", type=click.Choice([*FORMATS, "kwslist"]), default=FORMATS[0], show_default=True
)
@click.option("--clips", type=_PATH, metavar="DIR", help="Also save the audio of each hit.")
@click.option("--html", type=_PATH, metavar="FILE", help="Also write a page that plays the hits.")
@options.model_option
@options.lexicon_option
@options.language_model_option
@options.best_path_option
@options.workers_option
@scheduler_option
def command(
    arguments: tuple[str, ...],
    terms: Path | None,
    calibration: Path | None,
    format: str,
    clips: Path | None,
    html: Path | None,
    model: Path | None,
    lexicon: Path | None,
    language_model: Path | None,
    best_path: bool,
    workers: int | None,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Find where a word or phrase is spoken, by how it sounds.

    A SOURCE is an index, audio, video, a transcript, a lattice or a folder of them. To say how a
    term sounds, put its phones after it between slashes.

    \b
    pyhmmdist search Justinian recordings/
    pyhmmdist search "Siobhan /SH AH V AO N/" talks.idx --top 5
    pyhmmdist search --terms names.txt talks.idx --format csv
    """
    # Whatever can be refused is refused before hours of audio are recognised.
    Options(**settings)
    texts, kwlist = _read_terms(terms) if terms else ([arguments[0]], None)
    sources = arguments if terms else arguments[1:]
    if not sources:
        raise click.UsageError("give a TERM and then at least one SOURCE")
    weights = None if calibration is None else Calibration.load(calibration)
    errors: list[Error] = []

    def go_on(error: Error) -> None:
        errors.append(error)
        report("error", error)

    with cluster(scheduler) as executor:
        archive = open_archive(
            sources,
            model=model,
            lexicon=lexicon,
            language_model=language_model,
            lattices=not best_path,
            workers=workers,
            executor=executor,
            on_error=go_on,
        )
        hits = archive.search(
            texts,
            calibration=weights,
            workers=workers,
            executor=executor,
            on_error=go_on,
            **settings,
        )
    _print(hits, format, kwlist)
    _save(hits, clips, html, archive, texts)
    if not hits and not errors and not settings["top"]:
        click.echo("No hits. --top 5 would show the nearest places anyway.", err=True)
    sys.exit(EXIT_ERROR if errors else 0 if hits else EXIT_NOTHING_FOUND)


def _read_terms(path: Path) -> "tuple[list[str], KeywordList | None]":
    from pyhmmdist.formats.nist import is_kwlist, read_kwlist
    from pyhmmdist.formats.terms import read_terms

    if is_kwlist(path):
        kwlist = read_kwlist(path)
        return kwlist.terms, kwlist
    return read_terms(path), None


def _print(hits: list[Hit], format: str, kwlist: "KeywordList | None") -> None:
    if format == "kwslist":
        from pyhmmdist.formats.nist import write_kwslist

        write_kwslist(hits, sys.stdout, kwlist)
    else:
        write_hits(hits, format, sys.stdout)
    sys.stdout.flush()


def _save(
    hits: list[Hit], clips: Path | None, html: Path | None, archive: Archive, terms: list[str]
) -> None:
    if clips is not None:
        from pyhmmdist.reports.clips import write_clips

        write_clips(hits, clips)
    if html is not None:
        from pyhmmdist.models.pronouncer import display_text
        from pyhmmdist.reports.page import write_page

        written = {display_text(term): term for term in terms}

        def explain(hit: Hit) -> list[PhonePair]:
            return archive.explain(replace(hit, term=written[hit.term]))

        write_page(hits, html, explain, list(written))
