"""`pyhmmdist search`: find where terms are spoken."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyhmmdist._runtime.terminal import hide_progress
from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE, PATH
from pyhmmdist.cli.main import EXIT_ERROR, EXIT_NOTHING_FOUND, ErrorLog
from pyhmmdist.cli.pipes import STANDARD_INPUT, Pipes, is_piped
from pyhmmdist.errors import FileError, silencing_warnings
from pyhmmdist.reports import FORMATS
from pyhmmdist.retrieval.hit import Hit, PhonePair, RankedDocument
from pyhmmdist.retrieval.options import COMBINATIONS, DECISIONS, DEFAULT_METHOD, METHODS, Options

# What needs NumPy is imported where it is used, so that the help comes at once.
if TYPE_CHECKING:
    from pyhmmdist.formats.evaluation.detections import HitLike
    from pyhmmdist.formats.evaluation.nist import KeywordList
    from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
    from pyhmmdist.indexing.storage.store import Store
    from pyhmmdist.models.acoustic import AcousticModel
    from pyhmmdist.retrieval.searcher import Searcher, Terms

_MISSING_ARGUMENTS = "give a TERM and then at least one SOURCE"
_PATH_LIKE = re.compile(r"^\S*[/\\]\S*$|\w\.\w{2,}$|^-$")


@click.command("search")
@click.argument("arguments", nargs=-1, metavar="[TERM] SOURCE...")
@common_options.typed_option
@click.option(
    "-f", "--terms", type=PATH, help="Terms in place of TERM: a list, CSV or NIST kwlist."
)
@click.option(
    "--example",
    "examples",
    multiple=True,
    metavar="CLIP",
    help="A spoken example, with or without TERM: a clip, or a span such as talk.mp3@12.3-13.1. "
    "May be repeated.",
)
@click.option(
    "--feedback", type=PATH, help="Hits that are right, from --format jsonl, as further examples."
)
@click.option(
    "--combine",
    type=click.Choice(COMBINATIONS),
    default=COMBINATIONS[0],
    show_default=True,
    help="How the scores of several examples become one.",
)
@click.option(
    "--top",
    type=int,
    metavar="K",
    help="The best K hits of each term, likely or not. With --ranked, the best K documents.",
)
@click.option(
    "--ranked", is_flag=True, help="List documents, best first, each with its best passage."
)
@click.option("--all-match", is_flag=True, help="Only documents that have every term.")
@click.option(
    "--near", type=float, metavar="SECONDS", help="Only where every term comes within this time."
)
@click.option(
    "--speaker", multiple=True, metavar="NAME", help="Only what this speaker says. May be repeated."
)
@click.option(
    "--include",
    multiple=True,
    metavar="GLOB",
    help="Only documents whose names match, as in '2024/*'. May be repeated.",
)
@click.option(
    "--sensitivity",
    type=float,
    default=1.0,
    show_default=True,
    help="Above 1, miss fewer and raise more false alarms; below 1, the reverse.",
)
@click.option(
    "--decide",
    type=click.Choice(DECISIONS),
    help="List what is likely, or what raises NIST's term-weighted value.  [default: likely; twv "
    "for kwslist]",
)
@click.option(
    "-w", "--whole-words", is_flag=True, help="Leave out plurals, possessives and parts of words."
)
@common_options.listen_option
@click.option(
    "--exhaustive",
    is_flag=True,
    help="Compare with every place, not only the promising ones. Slower.",
)
@click.option(
    "--method",
    default=DEFAULT_METHOD,
    show_default=True,
    metavar="NAME",
    help=f"How to match. The others are baselines and published methods: "
    f"{', '.join(list(METHODS)[1:])}. Settings follow after colons, as in continuous:sps.",
)
@common_options.distance_option
@click.option("--max-distance", type=float, help="Report every hit this close, whatever its score.")
@click.option("--calibration", type=PATH, help="A file from `pyhmmdist calibrate`.")
@click.option(
    "--transcribed",
    type=PATH,
    metavar="DIR",
    help="Recordings with transcripts, for the confidences of a method such as continuous:ratio.",
)
@click.option(
    "--format", type=click.Choice([*FORMATS, "kwslist"]), default=FORMATS[0], show_default=True
)
@click.option("-c", "--count", is_flag=True, help="Print only how many hits each document has.")
@click.option(
    "-l", "--files-with-matches", "names", is_flag=True, help="Print only the documents with hits."
)
@click.option("-q", "--quiet", is_flag=True, help="Print no hits; the exit code is 0 if any.")
@click.option(
    "-i",
    "-r",
    "-R",
    "--ignore-case",
    "--recursive",
    is_flag=True,
    expose_value=False,
    help="Change nothing: case never matters, and folders are always entered.",
)
@click.option("--clips", type=PATH, metavar="DIR", help="Also save the audio of each hit.")
@click.option(
    "--html",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Also write a page that plays the hits.",
)
@common_options.language_option
@common_options.recogniser_option
@common_options.hotwords_option
@common_options.model_options
@common_options.language_model_option
@common_options.lattices_option
@common_options.workers_option
@common_options.scheduler_option
@common_options.guarding_outputs
def search_command(
    arguments: tuple[str, ...],
    typed: tuple[str, ...],
    terms: Path | None,
    examples: tuple[str, ...],
    feedback: Path | None,
    ranked: bool,
    format: str,
    count: bool,
    names: bool,
    quiet: bool,
    clips: Path | None,
    html: Path | None,
    hotwords: Path | None,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Find where a word or phrase is spoken, by how it sounds.

    A SOURCE is an index, audio, video, a transcript, a lattice or a folder of them, or - for
    standard input. To say how a term sounds, put its phones after it between slashes.

    \b
    pyhmmdist search Justinian recordings/
    pyhmmdist search "Siobhan /SH AH V AO N/" talks.idx --top 5
    pyhmmdist search -e Siobhan -e "Mary Jones" -l talks/
    pyhmmdist search -e Siobhan -e Kubernetes --near 30 --ranked talks.idx
    pyhmmdist search --terms names.txt talks.idx --format csv
    pyhmmdist search --example talk.mp3@12.3-13.1 talks.idx
    """
    from pyhmmdist.indexing.storage.store import open_store
    from pyhmmdist.retrieval.searcher import Searcher, terms_and_statements
    from pyhmmdist.sources.arguments import IntakeOptions

    # Whatever can be refused is refused before hours of audio are recognised.
    if format == "kwslist":
        settings["decide"] = settings["decide"] or "twv"
    asked = _options(settings)
    format = _chosen_format(format, count, names, ranked)
    spoken = _read_examples(examples, feedback) if examples or feedback else None
    errors = ErrorLog()
    context = click.get_current_context()
    pipes = context.with_resource(Pipes())
    if quiet:
        context.with_resource(hide_progress())
    listed, kwlist = _read_terms(terms, pipes)
    sources = list(arguments)
    if not (typed or terms):
        listed, sources = _split_term(sources, beside_examples=spoken is not None)
    texts = list(terms_and_statements(wanted := [*typed, *listed]))
    if not (texts or spoken):
        raise click.UsageError(_MISSING_ARGUMENTS)
    sources = _source_paths(sources, pipes)
    with common_options.executor_at(scheduler) as executor:
        intake = IntakeOptions(
            **{name: settings[name] for name in IntakeOptions._fields if name in settings},
            executor=executor,
            on_error=errors.report,
            left_out=(terms,) if terms else (),
            temporary=pipes.folder is not None,
        )
        store = open_store(sources, intake.with_hotwords(hotwords).with_language(asked.language))
        asked = replace(asked, examples=spoken, executor=executor, on_error=errors.report)
        searcher = Searcher(store)
        documents = searcher.rank(wanted, asked) if ranked else []
        hits = [hit for document in documents for hit in document.hits]
        hits = hits if ranked else searcher.search(wanted, asked)
    if not quiet:
        if ranked:
            _print_ranked(documents, format, pipes)
        else:
            _print(_without_copies(hits, pipes), format, kwlist, store)
    _save(hits, clips, html, store.model, texts)
    if not (hits or errors or quiet or count or names):
        _explain_nothing(asked, ranked)
    if format == FORMATS[0] and not (quiet or ranked):
        _print_unlisted(searcher, wanted, asked, hits)
    failed = errors and not (quiet and hits)
    sys.exit(EXIT_ERROR if failed else 0 if hits else EXIT_NOTHING_FOUND)


def _read_terms(
    path: Path | None, pipes: Pipes
) -> "tuple[Sequence[str | GlossaryRow], KeywordList | None]":
    if path is None:
        return [], None
    from pyhmmdist.formats.evaluation.nist import read_term_list

    return read_term_list(pipes.path(path))


def _options(settings: dict[str, Any]) -> Options:
    from pyhmmdist.retrieval.calibration import Calibration

    known = Options.__dataclass_fields__
    asked = Options(**{name: value for name, value in settings.items() if name in known})
    path = settings["calibration"]
    return replace(asked, calibration=Calibration.load(path)) if path else asked


def _chosen_format(format: str, count: bool, names: bool, ranked: bool) -> str:
    if (count or names) and format != FORMATS[0]:
        raise click.UsageError("-c and -l print no hits, and so take no --format")
    if ranked and format in ("audacity", "kwslist"):
        raise click.UsageError(f"--format {format} holds hits, not the documents of --ranked")
    return "names" if names else "counts" if count else format


def _explain_nothing(asked: Options, ranked: bool) -> None:
    if asked.has_conditions:
        click.echo("No hits meet the conditions.", err=True)
    elif ranked:
        click.echo("No hits. Without --ranked, --top 5 would show the nearest places.", err=True)
    elif not asked.top:
        click.echo("No hits. --top 5 would show the nearest places anyway.", err=True)


def _print_unlisted(searcher: "Searcher", terms: "Terms", asked: Options, hits: list[Hit]) -> None:
    """Name the near spellings that are not listed: only the user knows if "Tokyo" means Tokio."""
    from pyhmmdist.reports.names import unlisted_lines

    if asked.has_conditions or asked.examples or asked.method != DEFAULT_METHOD:
        return
    with hide_progress(), silencing_warnings():
        names = searcher.names(terms, replace(asked, on_error=lambda error: None))
    for line in unlisted_lines(names, hits):
        click.echo(line, err=True)


def _without_copies(hits: list[Hit], pipes: Pipes) -> list[Hit]:
    """Drop the media of hits in piped recordings, whose temporary paths would mean nothing."""
    return [replace(hit, media=None) if pipes.holds(hit.media) else hit for hit in hits]


def _print_ranked(documents: list[RankedDocument], format: str, pipes: Pipes) -> None:
    from pyhmmdist.reports.hits import write_ranked

    shown = [replace(found, hits=_without_copies(found.hits, pipes)) for found in documents]
    write_ranked(shown, format, sys.stdout)
    sys.stdout.flush()


def _print(hits: list[Hit], format: str, kwlist: "KeywordList | None", store: "Store") -> None:
    from pyhmmdist.reports.hits import write_counts, write_document_names, write_hits

    if format == "kwslist":
        from pyhmmdist.formats.evaluation.nist import write_kwslist

        write_kwslist(hits, sys.stdout, kwlist)
    elif format == "names":
        write_document_names(hits, sys.stdout)
    elif format == "counts":
        write_counts(hits, sys.stdout, by_document=store.has_several_names())
    else:
        write_hits(hits, format, sys.stdout)
    sys.stdout.flush()


def _save(
    hits: list[Hit], clips: Path | None, html: Path | None, model: "AcousticModel", terms: list[str]
) -> None:
    if clips is not None:
        from pyhmmdist.reports.clips import write_clips

        write_clips(hits, clips, click.get_current_context().params["overwrite"])
    if html is not None:
        from pyhmmdist.pronunciation.pronouncer import display_text
        from pyhmmdist.reports.page import write_page
        from pyhmmdist.retrieval.explain import align_phones

        written = {display_text(term): term for term in terms}

        def explain(hit: Hit) -> list[PhonePair]:
            return align_phones(model, written[hit.term], hit.heard) if written else []

        write_page(hits, html, explain, list(written))


def _split_term(arguments: list[str], beside_examples: bool) -> tuple[list[str], list[str]]:
    """Take TERM off the front. Beside examples it may be left out."""
    if beside_examples and not (len(arguments) > 1 and _is_word(arguments[0])):
        return [], arguments
    if words := list(takewhile(_is_word, arguments[1:])):
        phrase = " ".join([arguments[0], *words])
        quoted = shlex.quote(phrase) if re.search(r'["$`\\!]', phrase) else f'"{phrase}"'
        raise FileError(words[0], f"no such file or folder; a phrase needs quotes, as in {quoted}")
    return arguments[:1], arguments[1:]


def _source_paths(sources: Sequence[str], pipes: Pipes) -> list[str]:
    """The paths of the sources, or of a copy of standard input if there are none."""
    if sources:
        return list(map(pipes.path, sources))
    if is_piped() and Path(copy := pipes.path(STANDARD_INPUT)).stat().st_size:
        return [copy]
    raise click.UsageError(_MISSING_ARGUMENTS)


def _read_examples(examples: Sequence[str], feedback: Path | None) -> "list[str | HitLike]":
    from pyhmmdist.formats.evaluation.detections import parse_json_lines
    from pyhmmdist.formats.text import read_text
    from pyhmmdist.retrieval.examples.loading import parse_example

    for example in examples:
        parse_example(example)
    marked = [] if feedback is None else parse_json_lines(read_text(feedback), feedback)
    if feedback is not None and not marked:
        raise FileError(feedback, "holds no hits; keep the lines of those that are right")
    return [*examples, *marked]


def _is_word(argument: str) -> bool:
    """Whether an argument is a word, and neither a file nor something like a misspelt path."""
    return bool(argument) and not os.path.lexists(argument) and not _PATH_LIKE.search(argument)
