"""A fork while another thread is in the middle of something leaves a child that works."""

import contextlib
import multiprocessing
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl

import pyhmmdist
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.threads import one_blas_thread
from pyhmmdist.divergence.tables import TableRows
from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya
from pyhmmdist.models.tied_states import Stream, TiedStates

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning"),
]


class Halt:
    """Stops a second thread at a chosen point, until the test has forked."""

    def __init__(self):
        self._reached, self._released = threading.Event(), threading.Event()

    def here(self):
        if threading.current_thread() is self._thread:
            self._reached.set()
            self._released.wait()

    def before(self, function):
        def halting(*arguments):
            self.here()
            return function(*arguments)

        return halting

    @contextlib.contextmanager
    def during(self, work):
        self._thread = threading.Thread(target=work)
        self._thread.start()
        try:
            assert self._reached.wait(60)
            yield
        finally:
            self._released.set()
            self._thread.join()


def holds_in_a_child(check):
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not check()))
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def test_an_attribute_that_was_being_computed():
    halt = Halt()

    class Holder:
        answer = lazy(halt.before(lambda _: 42))

    holder = Holder()
    with halt.during(lambda: holder.answer):
        assert holds_in_a_child(lambda: holder.answer == 42)


def test_no_attribute_is_computed_under_the_lock_of_the_standard_library():
    files = Path(pyhmmdist.__file__).parent.rglob("*.py")
    assert [path for path in files if b"@cached_property" in path.read_bytes()] == []


def test_a_limit_on_blas_that_was_being_set(monkeypatch):
    halt = Halt()
    limits = halt.before(threadpoolctl.threadpool_limits)
    monkeypatch.setattr(threadpoolctl, "threadpool_limits", limits)
    is_limited = one_blas_thread()(lambda: blas_threads() <= {1})
    with halt.during(is_limited):
        assert holds_in_a_child(is_limited)


def test_a_limit_on_blas_that_another_thread_held():
    halt = Halt()
    with threadpoolctl.threadpool_limits(2, "blas"):
        usual = blas_threads()
        with halt.during(one_blas_thread()(halt.here)):
            assert holds_in_a_child(lambda: blas_threads() == usual)


def test_rows_of_a_table_that_were_being_computed(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path))
    random, halt = np.random.default_rng(0), Halt()
    means, weights = random.normal(size=(2, 5, 3)), random.dirichlet(np.ones(5), 90)
    codebooks = random.choice(np.int32([0, 1]), 90)
    stream = Stream(
        np.float32(means), np.ones((2, 5, 3), np.float32), codebooks, np.float32(weights)
    )
    model, states = SimpleNamespace(states=TiedStates((stream,))), np.int32([3, 70])
    expected = TiedBhattacharyya(model.states).rows(states)

    monkeypatch.setattr(TiedBhattacharyya, "rows", halt.before(TiedBhattacharyya.rows))
    rows = TableRows(model, "bhattacharyya")
    with halt.during(lambda: rows[states]):
        assert holds_in_a_child(lambda: np.array_equal(rows[states], expected))
