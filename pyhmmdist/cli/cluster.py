"""`--scheduler`: spreading a command's work over a Dask cluster."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from importlib import import_module

import click

from pyhmmdist._runtime.extras import require_extra
from pyhmmdist._runtime.progress import progress
from pyhmmdist.errors import Error, InputError

_CONNECT_SECONDS = 10

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Work on the Dask cluster at this address, such as tcp://HOST:8786.",
)


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """Yield the cluster's executor, or None if there is no address."""
    if address is None:
        yield None
        return
    require_extra("distributed", "cluster")
    distributed = import_module("distributed")

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            with progress("Waiting for a Dask worker"):
                client.wait_for_workers(1)
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker:
            raise Error("one task killed several Dask workers; see their logs") from None
        except CancelledError:
            raise Error(f"the Dask scheduler at {address} cancelled the work, or is gone") from None
