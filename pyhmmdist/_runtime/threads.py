"""Work in parallel: the machine's cores, a pool of threads, and the limit on BLAS's threads.

Threads are enough, since the kernels let go of the GIL.
"""

import contextlib
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pyhmmdist._runtime.lazy import after_fork
from pyhmmdist.errors import InputError

# It is slow to import, and a short search starts no thread.
if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONTAINER = Path("/sys/fs/cgroup")  # where Linux shows a container's limits
_thread = threading.local()
_blas_lock = threading.Lock()
_blas_limits = contextlib.ExitStack()
_blas_holders: list[int] = []  # the threads that are inside `one_blas_thread`


@cache
def available_cores() -> int:
    """Count the cores that this process may use, within a container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = (_CONTAINER / "cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def total_memory() -> int:
    """Count the bytes of memory that this machine has, within a container's limit."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])  # ullTotalPhys
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int((_CONTAINER / "memory.max").read_text()))
    return memory


def worker_count(workers: int | None) -> int:
    if workers is None:
        return available_cores()
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return workers


def stop_if_cancelled() -> None:
    """Raise if this thread's pool has stopped. Long loops call it, as Ctrl-C reaches no pool."""
    if (cancelled := getattr(_thread, "cancelled", None)) and cancelled.is_set():
        from concurrent.futures import CancelledError

        raise CancelledError


@contextlib.contextmanager
def cancellable(cancelled: threading.Event) -> Iterator[None]:
    """Within this block, another thread can stop this one's long loops by setting the event."""
    earlier, _thread.cancelled = getattr(_thread, "cancelled", None), cancelled
    try:
        yield
    finally:
        _thread.cancelled = earlier


def result_of(future: "Future[Result]") -> Result:
    """Wait for a result, in short spells so that Ctrl-C works on Windows too."""
    from concurrent.futures import Future, wait

    while isinstance(future, Future) and not future.done():  # Dask's futures are not these.
        wait([future], timeout=0.5)
    return future.result()


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> Iterator[Result]:
    """Apply a function in threads, a few items ahead, and yield the results in order."""
    count = worker_count(workers)
    if count == 1:
        for item in items:
            stop_if_cancelled()
            yield function(item)
        return
    from concurrent.futures import ThreadPoolExecutor

    cancelled = threading.Event()
    pool = ThreadPoolExecutor(
        count, initializer=setattr, initargs=(_thread, "cancelled", cancelled)
    )
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 4 * count:
                yield result_of(pending.popleft())
        while pending:
            yield result_of(pending.popleft())
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Workers:
    """Runs tasks on `count` threads, or on the executor if one is given."""

    count: int | None = None
    executor: "Executor | None" = None

    def run(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        if self.executor is not None:
            return map(result_of, [self.executor.submit(task) for task in tasks])
        remaining = iter(tasks)
        first_two = list(islice(remaining, 2))
        count = self.count if len(first_two) > 1 else 1  # A thread takes longer than a small task.
        return thread_map(lambda task: task(), chain(first_two, remaining), count)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, where its threads would compete with ours or exceed `workers`.

    The first thread to enter the block sets the limit, and the last to leave lifts it.
    """
    from threadpoolctl import threadpool_limits

    thread = threading.get_ident()
    with _blas_lock:
        if not _blas_holders:
            _blas_limits.enter_context(threadpool_limits(1, "blas"))
        _blas_holders.append(thread)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders.remove(thread)
            if not _blas_holders:
                _blas_limits.close()


def _forget_other_threads() -> None:
    global _blas_lock
    _blas_lock = threading.Lock()
    _blas_holders[:] = [thread for thread in _blas_holders if thread == threading.get_ident()]
    if not _blas_holders:
        _blas_limits.close()


after_fork(_forget_other_threads)
