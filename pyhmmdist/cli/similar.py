"""`pyhmmdist similar`: the words that sound most like a word."""

import sys
from pathlib import Path

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.main import EXIT_NOTHING_FOUND


@click.command("similar", context_settings={"default_map": {"distance": "kl"}})
@click.argument("word")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=10,
    show_default=True,
    metavar="K",
    help="Words to list.",
)
@common_options.distance_option
@common_options.model_option
@common_options.lexicon_option
@common_options.workers_option
def command(
    word: str,
    top: int,
    distance: str,
    model: Path | None,
    lexicon: Path | None,
    workers: int | None,
) -> None:
    """List the words of the lexicon that sound most like a word.

    WORD may be a phrase, a word that the lexicon lacks, or phones between slashes.
    """
    from pyhmmdist.divergence.word_distances import similar_words
    from pyhmmdist.formats.models.loading import load_model
    from pyhmmdist.reports.comparisons import write_neighbours

    found = similar_words(load_model(model, lexicon=lexicon), word, top, distance, workers=workers)
    if not found:
        click.echo("The lexicon has no other word.", err=True)
        sys.exit(EXIT_NOTHING_FOUND)
    write_neighbours(found, sys.stdout)
