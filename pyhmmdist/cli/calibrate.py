"""`pyhmmdist calibrate`: fit scores to a user's own model or recogniser."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from pyhmmdist.cli import common_options
from pyhmmdist.cli.main import report
from pyhmmdist.cli.reference_options import reference_options
from pyhmmdist.evaluation import Reference
from pyhmmdist.indexing.storage.store import open_store
from pyhmmdist.retrieval.method_table import CALIBRATED_METHODS, DEFAULT_METHOD
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option(
    "-o", "--output", required=True, type=common_options.OUTPUT_FILE, help="The file to write."
)
@reference_options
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
@common_options.model_option
@common_options.lexicon_option
@common_options.language_model_option
@common_options.lattices_option
@common_options.workers_option
@common_options.guarding_outputs
def command(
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
    truth = Reference.read(reference, **reading)
    intake = IntakeOptions(model, lexicon, language_model, lattices, workers, recogniser=recogniser)
    left_out = (reading["terms"],) if reading["terms"] else ()
    store = open_store(sources, intake._replace(left_out=left_out))
    warning = partial(report, "warning")
    asked = Options(method=method, distance=distance, workers=workers, on_error=warning)
    calibration = Searcher(store).calibrate(truth, asked)
    calibration.save(output)
    click.echo(f"calibrated for {', '.join(calibration.weights)}")
