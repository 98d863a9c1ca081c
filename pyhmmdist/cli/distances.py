"""The commands that show how far apart words, phones and states sound."""

import sys
from pathlib import Path

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE, PATH
from pyhmmdist.cli.main import EXIT_NOTHING_FOUND
from pyhmmdist.reports.table import writable, write_columns


@click.command("compare", context_settings={"default_map": {"distance": "kl"}})
@click.argument("words", nargs=2, metavar="WORD WORD")
@common_options.distance_option
@click.option("--plot", type=OUTPUT_FILE, help="Draw the alignment in this PNG, SVG or PDF file.")
@common_options.model_options
@common_options.guarding_outputs
def compare_command(
    words: tuple[str, str],
    distance: str,
    plot: Path | None,
    model: Path | None,
    lexicon: Path | None,
) -> None:
    """Show how far apart two words sound, state by state.

    A WORD may be a phrase, or phones between slashes: "/S T IH NG/". In the alignment, a bar
    stands for the state above it, which faces more than one state of the other word.
    """
    from pyhmmdist.divergence.word_distances import align_words
    from pyhmmdist.formats.models.loading import load_model

    acoustics = load_model(model, lexicon=lexicon)
    alignment = align_words(acoustics, *words, distance)
    if plot:
        from pyhmmdist.reports.distance_files import plot_alignment

        plot_alignment(alignment, words, plot)
    print(f"distance {alignment.distance:.2f}")
    for word in words:
        spoken = acoustics.pronounce(word)[0]
        note = " (guessed)" if spoken.guessed else ""
        print(writable(f"{word}: {' '.join(spoken.phones)}{note}", sys.stdout))
    print()
    rows: list[tuple[str, ...]] = [("cost", *words)]
    before = -1, -1
    for step in alignment.steps:
        sides = zip(alignment.labels, step[:2], before, strict=True)
        names = ("|" if state == last else labels[state] for labels, state, last in sides)
        rows.append((f"{step.cost:.2f}", *names))
        before = step[:2]
    write_columns(rows, "><<", sys.stdout)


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
@common_options.model_options
@common_options.workers_option
def similar_command(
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

    found = similar_words(load_model(model, lexicon=lexicon), word, top, distance, workers=workers)
    if not found:
        click.echo("The lexicon has no other word.", err=True)
        sys.exit(EXIT_NOTHING_FOUND)
    rows = [(f"{near.distance:.2f}", near.word, " ".join(near.phones)) for near in found]
    write_columns([("distance", "word", "phones"), *rows], "><<", sys.stdout)


@click.command("distances", context_settings={"default_map": {"distance": "kl"}})
@click.argument("kind", type=click.Choice(["phones", "states", "words"]))
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--terms", type=PATH, help="A file of more NAMEs, one a line.")
@click.option(
    "-o",
    "--output",
    type=OUTPUT_FILE,
    help="A CSV or NPY file, or a PNG, SVG or PDF heat map.  [default: CSV on standard output]",
)
@click.option(
    "--plot",
    type=OUTPUT_FILE,
    help="Also draw a heat map in this PNG, SVG or PDF file.",
)
@common_options.distance_option
@common_options.model_options
@common_options.workers_option
@common_options.guarding_outputs
def distances_command(
    kind: str,
    names: tuple[str, ...],
    terms: Path | None,
    output: Path | None,
    plot: Path | None,
    distance: str,
    model: Path | None,
    lexicon: Path | None,
    workers: int | None,
) -> None:
    """Write or draw the distances between phones, states or words.

    \b
    phones  the phones named, in that order, or else all of the model's
    states  the tied states of the phones named, or else all, by number
    words   the words or phrases named, in that order
    """
    from pyhmmdist.divergence.word_distances import phone_distances, state_distances, word_distances
    from pyhmmdist.evaluation.plots import check_plot_path
    from pyhmmdist.formats.evaluation.term_lists import read_terms
    from pyhmmdist.formats.models.loading import load_model
    from pyhmmdist.reports.distance_files import (
        check_matrix_path,
        plot_matrix,
        save_matrix,
        write_csv,
    )

    if output:
        check_matrix_path(output)
    if plot:
        check_plot_path(plot)
    chosen = [*names, *(read_terms(terms) if terms else ())]
    if kind == "words" and not chosen:
        raise click.UsageError("name the words, or give a file of them with --terms")
    measure = {"phones": phone_distances, "states": state_distances, "words": word_distances}[kind]
    labels, matrix = measure(load_model(model, lexicon=lexicon), chosen, distance, workers=workers)
    unit = f"Distance between {kind} ({distance})"
    if plot:
        plot_matrix(matrix, labels, unit, plot)
    if output:
        save_matrix(matrix, labels, unit, output)
    else:
        write_csv(matrix, labels, sys.stdout)
