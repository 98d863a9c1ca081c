"""`pyhmmdist names`: show which names an archive spells in several ways."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE, PATH
from pyhmmdist.cli.main import EXIT_ERROR, EXIT_NOTHING_FOUND, ErrorLog
from pyhmmdist.cli.pipes import Pipes
from pyhmmdist.reports import NAME_FORMATS
from pyhmmdist.retrieval.options import Options


class _Command(click.Command):
    """Lets several files follow --context, as they do after `--context notes/*.txt`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, _repeating_context(args))
        except click.MissingParameter:  # The source came last.
            return super().parse_args(ctx, [*_repeating_context(args[:-1]), *args[-1:]])


def _repeating_context(arguments: list[str]) -> list[str]:
    repeated: list[str] = []
    for argument in arguments:
        if repeated[-2:-1] == ["--context"] and not argument.startswith("-"):
            repeated.append("--context")
        repeated.append(argument)
    return repeated


@click.command("names", cls=_Command)
@common_options.sources_argument
@common_options.typed_option
@click.option("-f", "--terms", type=PATH, metavar="FILE", help="A list of terms, or a glossary.")
@click.option(
    "--context",
    multiple=True,
    type=PATH,
    metavar="FILE...",
    help="Text that spells the names rightly, such as show notes. Several files may follow.",
)
@click.option(
    "--format",
    type=click.Choice(NAME_FORMATS),
    default=NAME_FORMATS[0],
    show_default=True,
    help="jsonl has a hit for every place, csv is a glossary, and synonyms is for Solr and "
    "Elasticsearch.",
)
@click.option(
    "--html",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Also write a page on which to review the spellings, and save a glossary.",
)
@common_options.language_option
@common_options.recogniser_option
@common_options.model_options
@common_options.language_model_option
@common_options.workers_option
@common_options.guarding_outputs
def names_command(
    sources: tuple[str, ...],
    typed: tuple[str, ...],
    terms: Path | None,
    context: tuple[Path, ...],
    format: str,
    html: Path | None,
    language: str | None,
    **settings: Any,
) -> None:
    """Show which names are spelt in several ways.

    A SOURCE is anything that `search` reads. Each line has a name, the number of places that write
    it so, and its other spellings with theirs. Given terms, it lists the near spellings of each,
    the unlikely ones too.

    \b
    pyhmmdist names podcasts/
    pyhmmdist names podcasts/ --context show-notes.txt --html review.html
    pyhmmdist names podcasts/ -e Tokio
    pyhmmdist names podcasts/ --format csv > glossary.csv
    """
    from pyhmmdist.formats.evaluation.nist import read_term_list
    from pyhmmdist.formats.evaluation.term_lists import search_rows
    from pyhmmdist.indexing.storage.store import open_store
    from pyhmmdist.reports.names import write_names
    from pyhmmdist.retrieval.index import read_context
    from pyhmmdist.retrieval.searcher import Searcher
    from pyhmmdist.sources.arguments import IntakeOptions

    if context and (typed or terms):
        raise click.UsageError("give terms, or --context to draw them from, but not both")
    errors = ErrorLog()
    pipes = click.get_current_context().with_resource(Pipes())
    listed = read_term_list(pipes.path(terms))[0] if terms else []
    given = search_rows([*typed, *listed])
    if (typed or terms) and not given:
        raise click.UsageError("the term is empty")
    notes = read_context(map(pipes.path, context))
    paths = list(map(pipes.path, sources))
    intake = IntakeOptions(
        **settings,
        on_error=errors.report,
        left_out=(*notes, terms) if terms else tuple(notes),
        temporary=pipes.folder is not None,
    )
    searcher = Searcher(open_store(paths, intake.with_language(language)))
    options = Options(language=language, workers=settings["workers"], on_error=errors.report)
    names = searcher.names(given or None, options, list(notes.values()))
    write_names(names, format, sys.stdout, given)
    sys.stdout.flush()
    if format == "csv" and names:
        click.echo(
            "These pairs are guesses. Read them before you give them to `correct`.", err=True
        )
    if html:
        from pyhmmdist.reports.review import write_names_review

        write_names_review(names, html, given, shlex.join([*sources, "-o", "fixed"]))
    is_found = any(name.count or name.spellings for name in names)
    if not (is_found or errors):
        what = "Nothing is spelt like that." if given else "No name is spelt in several ways."
        click.echo(what, err=True)
    sys.exit(EXIT_ERROR if errors else 0 if is_found else EXIT_NOTHING_FOUND)
