"""Options that several commands share, so that they are named and explained alike."""

from pathlib import Path

import click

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
workers_option = click.option(
    "--workers", type=click.IntRange(min=1), help="Cores to use.  [default: all]"
)
