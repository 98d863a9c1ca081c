"""`pyhmmdist serve`: let people search an archive in a browser."""

import warnings
from functools import partial
from typing import Any

import click

from pyhmmdist._runtime.terminal import hide_progress
from pyhmmdist.cli import common_options
from pyhmmdist.cli.main import report
from pyhmmdist.errors import InputWarning, require_extra


@click.command("serve")
@common_options.sources_argument
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    metavar="N",
    help="The port to listen on; 0 takes any that is free.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="The address to listen on. With 0.0.0.0 other machines can connect, with a token.",
)
@click.option("--token", is_flag=True, help="Make and require a token even on loopback.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=20,
    show_default=True,
    metavar="SECONDS",
    help="Cut off a search that takes longer.",
)
@common_options.listen_option
@common_options.language_option
@common_options.recogniser_option
@common_options.model_options
@common_options.workers_option
def serve_command(
    sources: tuple[str, ...],
    port: int,
    host: str,
    token: bool,
    timeout: float,
    listen: bool,
    **reading: Any,
) -> None:
    """Let people search an archive in a browser.

    A SOURCE is an index, audio, video, a transcript or a folder of them. An index may be added to
    meanwhile; other sources are read once. The server changes nothing. Ctrl-C stops it.

    \b
    pyhmmdist serve talks.idx
    """
    for module in "starlette", "uvicorn":
        require_extra(module, "serve")
    from pyhmmdist.indexing.storage.store import open_store
    from pyhmmdist.retrieval.options import Options
    from pyhmmdist.serving import app
    from pyhmmdist.serving.service import Service
    from pyhmmdist.sources.arguments import IntakeOptions

    intake = IntakeOptions(on_error=partial(report, "error"), **reading)
    intake = intake.with_language(intake.language)
    options = Options(listen=listen, language=intake.language, workers=intake.workers)
    # A port that is taken is refused before hours of audio are recognised.
    with app.listen(host, port) as listener:
        server = app.Server(Service(open_store(sources, intake), options, timeout), listener, token)
        click.echo(f"Serving at {server.address}")
        warnings.simplefilter("ignore", InputWarning)  # Each goes to the client that caused it.
        with hide_progress():
            server.run()
