"""A real Dask scheduler and workers, on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from index_cases import write
from media_files import TALK, write_audio

import pyhmmdist as hd
from pyhmmdist.cli.cluster import cluster
from pyhmmdist.speech import stored
from pyhmmdist.speech.audio import RATE, read_span

distributed = pytest.importorskip("distributed")

WORDS = ["good", "morning", "many", "countries", "the", "emperor"]
TERMS = ["morning", "the"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def eventually(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@pytest.fixture
def dask(tmp_path):
    """Yield a client, and the processes of the scheduler and two workers by name."""
    contact = tmp_path / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(hd.__file__).parents[1])}
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", contact],
                cwd=tmp_path,
                env=environment,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        options = "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path
        workers = {name: start("worker", "--name", name, *options) for name in ("one", "two")}
        eventually(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=180)
        yield client, workers | {"scheduler": scheduler}


def search_without_a_scheduler(index, executor, scheduler):
    scheduler.kill()
    scheduler.wait()
    with contextlib.suppress(CancelledError):
        executor.submit(int).result(timeout=60)
    index.search(TERMS, executor=executor)  # By now the client is trying to connect again.


def test_a_worker_killed_mid_run_changes_no_hit(dask, run, model, tmp_path, monkeypatch):
    client, processes = dask
    pieces = [read_span(TALK, 0, 1.1), np.zeros(4 * RATE), read_span(TALK, 19.45, 20.45)]
    audio = write_audio(tmp_path / "talk.wav", np.concatenate(pieces))
    entries = (f"{word} {' '.join(model.lexicon[word][0])}\n" for word in WORDS)
    command = "index", audio, "--lexicon", write(tmp_path / "small.dict", "".join(entries)), "-o"
    assert run(*command, tmp_path / "local", "--workers", 1).exit_code == 0
    monkeypatch.setattr(stored, "load", lambda _: None)  # or the cache would do all the work

    def kill_a_busy_worker():
        # Both are busy, so the one recording is spread over both.
        eventually(lambda: all(client.processing().values()))
        processes["one"].kill()

    address = client.scheduler.address
    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill_a_busy_worker)
        assert run(*command, tmp_path / "spread", "--scheduler", address).exit_code == 0
        killing.result()
    assert len(client.nthreads()) == 1

    expected = hd.Index.open(tmp_path / "local").search(TERMS, top=2)
    assert expected[0].heard == "morning"
    assert any(hit.start > 5 for hit in expected)  # in the second piece
    index = hd.Index.open(tmp_path / "spread")
    with cluster(address) as executor, distributed.get_task_stream(client) as tasks:
        assert index.search(TERMS, top=2, executor=executor) == expected
    assert tasks.data
    assert index.search(TERMS, top=2, executor=client) == expected

    with pytest.raises(hd.Error, match="is gone"), cluster(address) as executor:
        search_without_a_scheduler(index, executor, processes["scheduler"])


def test_an_address_that_is_none_gets_a_message(run, tmp_path):
    result = run("index", TALK, "-o", tmp_path / "index", "--scheduler", "nonsense://127.0.0.1:1")
    assert (result.exit_code, "cannot reach a Dask scheduler" in result.stderr) == (2, True)
