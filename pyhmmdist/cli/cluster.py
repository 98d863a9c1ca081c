"""`--scheduler`: spreading a command's work over a Dask cluster."""

import contextlib
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

import click

from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import Error, InputError, require_extra

if TYPE_CHECKING:
    from concurrent.futures import Executor

_CONNECT_SECONDS = 10

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Work on the Dask cluster at this address, such as tcp://HOST:8786.",
)


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator["Executor | None"]:
    """Yield the cluster's executor, or None if there is no address."""
    if address is None:
        yield None
        return
    import logging
    from concurrent.futures import CancelledError

    from pyhmmdist.cli.dask_executor import WatchedExecutor

    require_extra("distributed", "cluster")
    distributed = import_module("distributed")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # or it prints tracebacks

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            with progress("Waiting for a Dask worker"):
                client.wait_for_workers(1)
        try:
            with WatchedExecutor(client) as executor:
                yield executor
        except distributed.KilledWorker:
            raise Error("one task killed several Dask workers; see their logs") from None
        except CancelledError:
            raise Error(f"the Dask scheduler at {address} cancelled the work, or is gone") from None
