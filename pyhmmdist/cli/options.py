"""Options that several commands share, so that they are named and explained alike."""

from pathlib import Path

import click

from pyhmmdist.divergence.names import DISTANCES
from pyhmmdist.retrieval.options import DEFAULT_DISTANCE, METHODS

model_option = click.option(
    "--model",
    type=click.Path(path_type=Path),
    help="A Sphinx, HTK or Kaldi acoustic model.  [default: built-in US English]",
)
lexicon_option = click.option(
    "--lexicon",
    type=click.Path(path_type=Path),
    help="A pronunciation dictionary, in place of the model's own.",
)
language_model_option = click.option(
    "--language-model",
    type=click.Path(path_type=Path),
    help="A PocketSphinx language model for recognising audio.  [default: built-in US English]",
)
best_path_option = click.option(
    "--best-path",
    is_flag=True,
    help="Keep only the best words, without lattices and phones: smaller, but it finds less.",
)
method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    default=METHODS[0],
    show_default=True,
    help="How to match. The others are baselines: Liu's paper as published, phone edit distance, "
    "and word posteriors.",
)
distance_option = click.option(
    "--distance",
    default=DEFAULT_DISTANCE,
    show_default=True,
    metavar="NAME",
    help=f"The distance between states: {', '.join(DISTANCES)}. Settings follow a colon, "
    "as in kl:min.",
)
workers_option = click.option(
    "--workers", type=click.IntRange(min=1), help="Cores to use.  [default: all]"
)
