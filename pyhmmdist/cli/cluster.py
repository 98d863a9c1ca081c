"""`--scheduler`: spreading a command's work over a Dask cluster."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from importlib import import_module
from typing import Any, TypeVar

from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import Error, InputError, require_extra

_CONNECT_SECONDS = 10
Result = TypeVar("Result")

_WATCH_SECONDS = 0.5


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and yield its executor."""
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


class WatchedExecutor(Executor):
    """Dask's own executor can wait for ever once its scheduler is gone. This one gives up."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        self._finished = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        if self._client.status != "running":
            raise CancelledError
        future: Future[Result] = self._executor.submit(fn, *args, **kwargs)
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._finished.set()  # Closing the client cancels what is left.

    def _watch(self) -> None:
        while not self._finished.wait(_WATCH_SECONDS):
            if self._client.status != "running":
                for future in self._pending.copy():
                    with contextlib.suppress(InvalidStateError):
                        future.set_exception(CancelledError())
