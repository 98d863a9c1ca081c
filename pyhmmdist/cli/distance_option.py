"""The --distance option, which is checked before any model is loaded."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from pyhmmdist.divergence.names import DISTANCES, parse_distance

Command = TypeVar("Command", bound=Callable[..., Any])


def distance_option(default: str) -> Callable[[Command], Command]:
    def checked(_context: click.Context, _option: click.Parameter, text: str) -> str:
        parse_distance(text)
        return text

    return click.option(
        "--distance",
        default=default,
        show_default=True,
        metavar="NAME",
        callback=checked,
        help=f"The distance between states: {', '.join(DISTANCES)}. Settings follow a colon, as "
        "in kl:min or kl-monte-carlo:samples=500.",
    )
