import threading
from concurrent.futures import CancelledError

import pytest

from pyhmmdist._runtime.threads import stop_if_cancelled, thread_map


@pytest.mark.parametrize("workers", [1, 3])
def test_results_keep_their_order(workers):
    assert list(thread_map(lambda n: n * n, range(50), workers)) == [n * n for n in range(50)]


def test_an_interruption_stops_the_items_that_are_running():
    running, stopped = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            running.wait(30)
            raise KeyboardInterrupt
        running.set()
        try:
            for _ in range(3000):
                stop_if_cancelled()
                stopped.wait(0.01)
        except CancelledError:
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        list(thread_map(work, [0, 1], 2))
    assert stopped.is_set()
