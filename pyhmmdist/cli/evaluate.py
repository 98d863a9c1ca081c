"""The commands that need a reference: `evaluate` scores hits, and `calibrate` fits their scores."""

import json
import math
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.common_options import OUTPUT_FILE, PATH, Command
from pyhmmdist.cli.main import report
from pyhmmdist.errors import warn
from pyhmmdist.evaluation import Evaluation, Reference, Scores, evaluate, read_hits
from pyhmmdist.evaluation.plots import check_plot_path
from pyhmmdist.evaluation.reference import SPLITS, is_transcript
from pyhmmdist.reports.table import write_columns
from pyhmmdist.retrieval.options import CALIBRATED_METHODS, DEFAULT_METHOD, Options

_HEADINGS = {
    "terms": "terms",
    "occurrences": "spoken",
    "correct": "found",
    "false_alarms": "false",
    "precision": "prec",
    "recall": "recall",
    "max_f": "max F",
    "p_at_10": "P@10",
    "p_at_n": "P@N",
    "map": "MAP",
    "eer": "EER",
    "atwv": "ATWV",
    "mtwv": "MTWV",
}


def _seconds_or_path(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


_REFERENCE_OPTIONS = (
    click.option(
        "--reference",
        required=True,
        type=PATH,
        help="What is really said: RTTM, CTM, or a table of term, doc, start and end.",
    ),
    click.option("--terms", type=PATH, help="The terms: a list, CSV or NIST kwlist."),
    click.option(
        "--duration",
        type=_seconds_or_path,
        metavar="SECONDS|PATH",
        help="How much speech was searched: seconds, a table of doc and seconds, or a NIST ECF.",
    ),
    click.option(
        "--split",
        type=click.Choice(SPLITS),
        default=SPLITS[0],
        show_default=True,
        help="Find terms in the reference by words, by characters, or by characters except "
        "in ASCII words.",
    ),
    click.option(
        "--ignore-hyphens", is_flag=True, help="Drop hyphens from terms and the reference."
    ),
)


def _reference_options(command: Command) -> Command:
    """Give a command the options of `Reference.read`, which say where terms are really spoken."""
    for option in reversed(_REFERENCE_OPTIONS):
        command = option(command)
    return command


@click.command("evaluate")
@click.argument("hits", type=PATH)
@_reference_options
@click.option(
    "--top", type=click.IntRange(min=1), help="Count only the best K hits of a term.", metavar="K"
)
@click.option(
    "--group-by",
    metavar="NAME",
    help="A column of the reference or an attribute in the kwlist.  [default: the column `group`]",
)
@click.option("--by-term", is_flag=True, help="Also give the scores of each term.")
@click.option("--format", type=click.Choice(["table", "json"]), default="table", show_default=True)
@click.option("--det-plot", type=OUTPUT_FILE, help="Draw DET curves to this file.")
@click.option("--pr-plot", type=OUTPUT_FILE, help="Draw precision-recall curves to this file.")
@common_options.guarding_outputs
def evaluate_command(
    hits: Path,
    reference: Path,
    terms: Path | None,
    duration: Path | float | None,
    split: str,
    ignore_hyphens: bool,
    top: int | None,
    group_by: str | None,
    by_term: bool,
    format: str,
    det_plot: Path | None,
    pr_plot: Path | None,
) -> None:
    """Score HITS against a reference.

    HITS is JSON Lines, as `search --format jsonl` writes, or a NIST kwslist. Measures of ranking
    need the hits that are not detected too: search with `--top`.

    \b
    pyhmmdist evaluate hits.jsonl --reference words.ctm --terms terms.txt --duration 3600
    """
    for plot in filter(None, (det_plot, pr_plot)):
        check_plot_path(plot)
    found = read_hits(hits, terms)
    wanted: Path | list[str] | None = terms
    if terms is None and is_transcript(reference):
        warn("without --terms, only the terms that have hits are scored")
        wanted = [hit.term for hit in found]
    truth = Reference.read(
        reference, wanted, duration, split=split, ignore_hyphens=ignore_hyphens, group_by=group_by
    )
    evaluation = evaluate(found, truth, top=top)
    if duration is None:
        warn("ATWV and MTWV need --duration")
    if format == "json":
        click.echo(_json(evaluation, by_term))
    else:
        _print_table(evaluation, by_term)
    if det_plot:
        evaluation.plot_det(det_plot)
    if pr_plot:
        evaluation.plot_precision_recall(pr_plot)


def _json(evaluation: Evaluation, by_term: bool) -> str:
    def record(scores: Scores) -> dict[str, float | None]:
        measures = asdict(scores)
        return {name: None if math.isnan(value) else value for name, value in measures.items()}

    parts = {"groups": evaluation.groups} | ({"terms": evaluation.terms} if by_term else {})
    named = {part: {name: record(s) for name, s in rows.items()} for part, rows in parts.items()}
    return json.dumps({"overall": record(evaluation.overall)} | named, indent=2)


def _print_table(evaluation: Evaluation, by_term: bool) -> None:
    named = [*evaluation.groups.items(), ("all", evaluation.overall)]
    if by_term:
        named = [*((f'"{term}"', scores) for term, scores in evaluation.terms.items()), *named]
    rows = [[*(_cell(getattr(s, field)) for field in _HEADINGS), name] for name, s in named]
    write_columns([[*_HEADINGS.values(), "group"], *rows], ">" * len(_HEADINGS) + "<", sys.stdout)


def _cell(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return "-" if math.isnan(value) else f"{value:.3f}"


@click.command("calibrate")
@common_options.sources_argument
@click.option("-o", "--output", required=True, type=OUTPUT_FILE, help="The file to write.")
@_reference_options
@click.option(
    "--method",
    type=click.Choice(CALIBRATED_METHODS),
    default=DEFAULT_METHOD,
    show_default=True,
    help="How to match. The others are baselines: Liu's paper as published, and phone edit "
    "distance.",
)
@common_options.distance_option
@common_options.recogniser_option
@common_options.model_options
@common_options.language_model_option
@common_options.lattices_option
@common_options.workers_option
@common_options.guarding_outputs
def calibrate_command(
    sources: tuple[str, ...],
    output: Path,
    reference: Path,
    method: str,
    distance: str,
    recogniser: tuple[str, ...],
    model: Path | None,
    lexicon: Path | None,
    language_model: Path | None,
    lattices: bool,
    workers: int | None,
    **reading: Any,
) -> None:
    """Fit the scores of hits to speech whose words are known.

    Use the kind of sources that you will search, and some terms that are not in them. Give the
    result to `search --calibration`.

    \b
    pyhmmdist calibrate whisper/ --reference truth.ctm --terms names.txt -o whisper.json
    """
    from pyhmmdist.indexing.storage.store import open_store
    from pyhmmdist.retrieval.searcher import Searcher
    from pyhmmdist.sources.arguments import IntakeOptions

    truth = Reference.read(reference, **reading)
    intake = IntakeOptions(model, lexicon, language_model, lattices, workers, recogniser=recogniser)
    left_out = (reading["terms"],) if reading["terms"] else ()
    store = open_store(sources, intake._replace(left_out=left_out))
    warning = partial(report, "warning")
    asked = Options(method=method, distance=distance, workers=workers, on_error=warning)
    calibration = Searcher(store).calibrate(truth, asked)
    calibration.save(output)
    click.echo(f"calibrated for {', '.join(calibration.weights)}")
