"""`pyhmmdist grammar`: check, compare and tune speech grammars."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE
from pyhmmdist.formats.grammars.reading import read_unigram
from pyhmmdist.formats.grammars.writing import FORMATS, output_format
from pyhmmdist.formats.models.loading import load_model
from pyhmmdist.grammar import Grammar, Move, check, similarity, tune
from pyhmmdist.grammar.confusable_pairs import TOP
from pyhmmdist.grammar.likeness import FRAMES
from pyhmmdist.grammar.tuning import FLOORED_WORDS, ITERATIONS, METHODS
from pyhmmdist.reports.table import write_columns

_EXIT_TOO_CLOSE = 1
_NOTABLE = 1.5  # the factor by which a word must move to be listed
_FILE = click.Path(path_type=Path, dir_okay=False)
_METHOD_OF = {"alpha": "gradient", "iterations": "gradient", "frames": "gradient", "words": "floor"}

_rule_option = click.option(
    "--rule", metavar="NAME", help="Start from this rule.  [default: the root]"
)
_frames_option = click.option(
    "--frames", default=FRAMES, help="The longest utterance to consider, in frames of 10 ms."
)
_report_option = click.option(
    "--format", type=click.Choice(["table", "jsonl"]), default="table", help="How to print."
)


@click.group("grammar", context_settings={"show_default": True})
def grammar_command() -> None:
    """Check, compare and tune speech grammars.

    A grammar is SRGS (XML or ABNF), JSGF, or a text file with one phrase a line.
    """


@grammar_command.command("check")
@click.argument("file", type=_FILE)
@click.option(
    "--top", type=click.IntRange(min=1), default=TOP, metavar="K", help="How many pairs to list."
)
@click.option(
    "--threshold",
    type=click.FloatRange(min=0),
    metavar="D",
    help="Exit with status 1 if any pair is at this distance or closer.",
)
@_report_option
@_rule_option
@common_options.model_options
def check_command(
    file: Path,
    top: int,
    threshold: float | None,
    format: str,
    rule: str | None,
    model: Path | None,
    lexicon: Path | None,
) -> None:
    """Rank the pairs of phrases that are most likely to be confused."""
    if threshold is not None and math.isnan(threshold):
        raise click.BadParameter("must be a number", param_hint="--threshold")
    grammar = Grammar.read(file, rule=rule)
    pairs = check(grammar, top=top, model=load_model(model, lexicon=lexicon))
    if not pairs:
        click.echo("Found no two sentences to confuse.", err=True)
    elif format == "jsonl":
        for pair in pairs:
            click.echo(json.dumps(dataclasses.asdict(pair)))
    else:
        rows = (
            (f"{p.distance:.2f}", p.first, p.second, _sides(p.words), _sides(p.phones) or "same")
            for p in pairs
        )
        header = "distance", "phrase", "confused with", "words", "phones"
        write_columns([header, *rows], "><<<<", sys.stdout)
    if threshold is not None and (close := sum(pair.distance <= threshold for pair in pairs)):
        count = "1 pair is" if close == 1 else f"{close} pairs are"
        count = f"at least {count}" if close == top else count
        click.echo(f"Failed: {count} within the threshold of {threshold:g}.", err=True)
        sys.exit(_EXIT_TOO_CLOSE)


@grammar_command.command("compare")
@click.argument("first", type=_FILE)
@click.argument("second", type=_FILE)
@click.option(
    "--rules",
    nargs=2,
    metavar="NAME NAME",
    help="Start from these rules, one of each.  [default: the roots]",
)
@_frames_option
@_report_option
@common_options.model_options
def compare_command(
    first: Path,
    second: Path,
    rules: tuple[str, str] | None,
    frames: int,
    format: str,
    model: Path | None,
    lexicon: Path | None,
) -> None:
    """Measure how alike two grammars sound."""
    one, other = rules or (None, None)
    grammars = Grammar.read(first, rule=one), Grammar.read(second, rule=other)
    result = similarity(*grammars, model=load_model(model, lexicon=lexicon), frames=frames)
    if not result.lengths:
        raise click.UsageError(f"one grammar has no sentence within {frames} frames; allow more")
    if format == "jsonl":
        click.echo(json.dumps(dataclasses.asdict(result)))
    else:
        row = f"{result.distance:.2f}", f"{result.log_f:.2f}", f"{result.g:.1f}"
        header = "distance", "log F", "G", "lengths"
        write_columns([header, (*row, str(result.lengths))], ">>>>", sys.stdout)


@grammar_command.command("tune")
@click.argument("file", type=_FILE)
@click.option("-o", "--output", type=OUTPUT_FILE, required=True, help="Where to write the grammar.")
@click.option(
    "--format",
    type=click.Choice(FORMATS),
    help="The format to write.  [default: by the output's extension]",
)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="The optimiser.")
@click.option("--alpha", type=float, help="The penalty on change.  [default: from the gradient]")
@click.option("--iterations", default=ITERATIONS, help="Steps of gradient descent.")
@click.option("--words", default=FLOORED_WORDS, help="How many words to floor.")
@click.option(
    "--garbage",
    type=_FILE,
    help="Words of garbage, one a line, each with its count.  [default: 100 common words]",
)
@click.option("--fillers", is_flag=True, help="Add garbage before, after and instead of a phrase.")
@_frames_option
@_rule_option
@common_options.model_options
@common_options.guarding_outputs
def tune_command(
    file: Path,
    output: Path,
    format: str | None,
    method: str,
    alpha: float | None,
    iterations: int,
    words: int,
    garbage: Path | None,
    fillers: bool,
    frames: int,
    rule: str | None,
    model: Path | None,
    lexicon: Path | None,
) -> None:
    """Weigh the words of garbage to suit the grammar.

    Words that compete with the grammar's own phrases are made less likely.
    """
    given = click.get_current_context().get_parameter_source
    for option, owner in _METHOD_OF.items():
        if owner != method and given(option) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{option} belongs to --method {owner}")
    output_format(output, format)  # Refuse a bad name before the slow part.
    grammar = Grammar.read(file, rule=rule)
    acoustic_model = load_model(model, lexicon=lexicon)
    tuning = tune(
        grammar.with_garbage(fillers=True) if fillers else grammar,
        method=method,
        garbage=read_unigram(garbage) if garbage else None,
        alpha=alpha,
        iterations=iterations,
        words=words,
        frames=frames,
        model=acoustic_model,
    )
    tuning.grammar.write(output, format=format, model=acoustic_model)
    _print_moves(tuning.moves)
    if tuning.alpha is not None:
        change = f"from {tuning.g_before:.1f} to {tuning.g_after:.1f}"
        click.echo(f"G went {change}, with alpha {tuning.alpha:.3g}.", err=True)
    click.echo(f"Wrote {printable(str(output))}.", err=True)


def _print_moves(moves: Sequence[Move]) -> None:
    rows = [
        (str(move.place), move.word, f"{move.before:.6f}", f"{move.after:.6f}")
        for move in moves
        if not 1 / _NOTABLE < move.after / move.before < _NOTABLE
    ]
    if rows:
        write_columns([("place", "word", "before", "after"), *rows], "><>>", sys.stdout)
    if others := len(moves) - len(rows):
        click.echo(f"{others} weights changed by less than a factor of {_NOTABLE}.", err=True)


def _sides(differences: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{first or '-'} / {second or '-'}" for first, second in differences)
