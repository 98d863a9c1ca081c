import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from media_files import TALK, write_audio
from recognition_cases import CountingExecutor, assert_same, recognise

import pyhmmdist as hd
from pyhmmdist.errors import FileError, InputWarning
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.pronunciation.lexicon import Lexicon
from pyhmmdist.speech import batch
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.batch import recognise_files
from pyhmmdist.speech.pauses import cut_at_pauses
from pyhmmdist.speech.processes import ProcessPool, WorkerDiedError, core_share
from pyhmmdist.speech.recognisers.protocol import Recogniser
from pyhmmdist.speech.recognisers.sphinx import Sphinx

pytestmark = pytest.mark.usefixtures("empty_cache")
GAP = np.zeros(4 * RATE, np.int16)


@pytest.fixture(scope="module")
def two_pieces(tmp_path_factory, greeting):
    samples = np.concatenate([greeting, GAP, read_span(TALK, 19.45, 20.45)])
    return write_audio(tmp_path_factory.mktemp("audio") / "talk.flac", samples, codec="flac")


def serially(path, recogniser):
    samples = read_span(path, 0, 9)
    firsts, pieces = zip(*cut_at_pauses([samples]), strict=True)
    parts = list(zip(firsts, recogniser.decode(pieces), strict=True))
    return replace(recogniser.join(parts, len(samples)), language="en")


def test_every_stream_is_timed_in_the_file(two_pieces, recogniser):
    document = recognise(two_pieces, recogniser)
    assert (document.name, document.media, document.duration) == ("talk", two_pieces, 6.1)
    assert document.words.tokens == ["good", "morning", "today"]
    np.testing.assert_allclose(document.words.starts, [0.2, 0.4, 5.2], atol=0.15)
    assert document.utterances.cepstral_means.shape == (2, 13)
    assert {"M", "N"} <= set(document.phones.tokens)
    for best, lattice in (
        (document.words, document.lattice),
        (document.phones, document.phone_lattice),
    ):
        starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
        for token, middle in zip(best.tokens, (best.starts + best.ends) / 2, strict=True):
            there = (starts <= middle) & (middle < ends)
            assert token in np.array(lattice.tokens)[there]
            assert lattice.posteriors[there].sum() == pytest.approx(1, abs=0.1)


def test_processes_give_the_serial_result(two_pieces, recogniser):
    serial = serially(two_pieces, recogniser)
    assert_same(recognise(two_pieces, recogniser, workers=2), serial)


def test_a_dask_client_gives_the_serial_result(two_pieces, recogniser):
    distributed = pytest.importorskip("distributed")
    serial = serially(two_pieces, recogniser)
    options = {"processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(n_workers=1, host="127.0.0.1", protocol="tcp", **options) as client:
        assert_same(recognise(two_pieces, recogniser, executor=client), serial)


def test_the_cache_goes_by_content_and_settings(tmp_path, two_pieces, recogniser, small_model):
    first, executor = recognise(two_pieces, recogniser), CountingExecutor(limit=0)
    copy = tmp_path / "other.flac"
    copy.write_bytes(two_pieces.read_bytes())
    second = recognise(copy, recogniser, executor=executor)
    assert (second.name, second.media, executor.calls) == ("other", copy, 0)
    assert_same(second, first)

    fewer_words = hd.load_model(lexicon=Lexicon([("good", ["G", "UH", "D"])]))
    for other in Sphinx(fewer_words), Sphinx(small_model, lattices=False):
        assert isinstance(recognise(copy, other, executor=executor), FileError)

    (entry,) = (tmp_path / "cache").glob("recognised/*/*")
    entry.write_bytes(entry.read_bytes()[:-40])
    assert_same(recognise(copy, recogniser), first)


def test_finished_pieces_outlive_a_failure(two_pieces, recogniser):
    failure = recognise(two_pieces, recogniser, executor=CountingExecutor(limit=1))
    assert "talk.flac: a worker process died" in str(failure)
    executor = CountingExecutor()
    assert len(recognise(two_pieces, recogniser, executor=executor).words.tokens) == 3
    assert executor.calls == 1


class Packing(Recogniser):
    """Takes up to three pieces at once, and writes each one's length."""

    streams, digest = ("words",), "packing"

    def can_pack(self, pieces):
        return len(pieces) <= 3

    def decode(self, pieces):
        lengths = (Track([str(len(piece))], *np.ones((3, 1))) for piece in pieces)
        return [Document("", words, duration=1) for words in lengths]


@pytest.mark.parametrize("workers", [1, 5])
def test_short_files_are_packed_past_bad_and_cached_ones(tmp_path, greeting, workers):
    paths = [write_audio(tmp_path / f"{n}.wav", greeting[: 9000 + n]) for n in range(62)]
    for path in paths[4:55]:
        recognise(path, Packing())
    paths[1].write_bytes(b"junk")
    executor = CountingExecutor()
    outcomes = dict(recognise_files(paths, Packing(), workers=workers, executor=executor))
    assert isinstance(outcomes.pop(paths[1]), FileError)
    assert all(doc.words.tokens == [str(9000 + int(doc.name))] for doc in outcomes.values())
    assert (len(outcomes), executor.calls) == (61, 4)


def test_a_dead_worker_fails_each_file_of_its_pack_and_no_other(tmp_path, greeting):
    paths = [write_audio(tmp_path / f"{n}.wav", greeting[: 9000 + n]) for n in range(5)]
    outcomes = recognise_files(paths, Packing(), executor=CountingExecutor(limit=1))
    assert [isinstance(outcome, FileError) for _, outcome in outcomes] == [False] * 3 + [True] * 2


def test_bad_files_do_not_lose_the_good_one(tmp_path, recogniser, greeting, monkeypatch):
    monkeypatch.delattr(batch, "ProcessPool")  # One short file needs none.
    paths = [tmp_path / f"{name}.wav" for name in ("absent", "junk", "good", "header", "folder")]
    paths[1].write_bytes(b"junk" * 100)
    write_audio(paths[2], greeting)
    paths[3].write_bytes(paths[2].read_bytes().partition(b"data")[0] + b"data\0\0\0\0")
    paths[4].mkdir()
    outcomes = dict(recognise_files(paths, recogniser, workers=2))
    assert list(outcomes) == paths
    assert outcomes.pop(paths[2]).words.tokens == ["good", "morning"]
    assert all(error.path == str(path) for path, error in outcomes.items())


def telephone(folder, samples):
    return write_audio(folder / "a.wav", samples[::2], 8000)


def silent(folder, _):
    return write_audio(folder / "a.wav", GAP)


def cut_short(folder, samples):
    noise = np.random.default_rng(0).integers(-3, 3, 9 * RATE)
    path = write_audio(folder / "a.flac", np.concatenate([samples, noise]), codec="flac")
    os.truncate(path, path.stat().st_size * 3 // 4)
    return path


@pytest.mark.parametrize(
    ("make", "message"),
    [(telephone, "8 kHz"), (silent, "no speech"), (cut_short, "damaged at|ends after")],
)
def test_warnings_come_from_the_cache_too(tmp_path, recogniser, greeting, make, message):
    path = make(tmp_path, greeting)
    for executor in None, CountingExecutor(limit=0):
        with pytest.warns(InputWarning, match=f"{path.name}: .*({message})"):
            document = recognise(path, recogniser, executor=executor)
        assert ("morning" in document.words.tokens) == (make is not silent)


def test_a_pool_passes_errors_on_and_replaces_a_dead_worker():
    pool = ProcessPool(1)
    try:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result()
        with pytest.raises(WorkerDiedError, match="status 3"):
            pool.submit(os._exit, 3).result()
        assert pool.submit(abs, -2).result() == 2
    finally:
        pool.close()


class LargeModel(Packing):
    """There is room for only so many copies of it."""

    needs_process = True

    def __init__(self, copies):
        self.most_processes = lambda: copies


@pytest.mark.parametrize(
    ("cores", "copies", "seconds", "processes"),
    [(8, 3, 3600, 3), (2, 9, 3600, 2), (8, 1, 3600, 1), (8, 9, 10, 2), (8, None, 10, 8)],
)
def test_all_the_cores_go_to_as_many_processes_as_fit_and_have_work(
    tmp_path, greeting, monkeypatch, cores, copies, seconds, processes
):
    pools = []

    class Pool(CountingExecutor):
        def __init__(self, size, cores):
            super().__init__()
            pools.append((size, cores))

        def close(self):
            pass

    monkeypatch.setattr(batch, "ProcessPool", Pool)
    monkeypatch.setattr(batch, "_stated_seconds", lambda _: seconds)
    recognise(write_audio(tmp_path / "a.wav", greeting), LargeModel(copies), workers=cores)
    assert pools == [(processes, cores)]


def test_a_pool_shares_out_every_core():
    with contextlib.closing(ProcessPool(3, cores=8)) as pool:
        calls = [pool.submit(core_share) for _ in range(3)]  # Each starts a process, which is slow.
        assert sorted(call.result() for call in calls) == [2, 3, 3]
    assert core_share() == 1


UNGUARDED_SCRIPT = """
import contextlib, signal, time
from pyhmmdist.speech.processes import ProcessPool
signal.signal(signal.SIGINT, signal.default_int_handler)
with contextlib.suppress(KeyboardInterrupt), contextlib.closing(ProcessPool(1)) as pool:
    pool.submit(abs, 1).result()
    busy = pool.submit(time.sleep, 600)
    print("ready", flush=True)
    busy.result()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_workers_end_quietly_with_their_parent(tmp_path, name):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": str(Path(hd.__file__).parents[1])},
        start_new_session=True,
    ) as parent:
        assert parent.stdout.readline() == b"ready\n"
        time.sleep(0.1)
        os.killpg(parent.pid, getattr(signal, name))
        # The worker shares standard error, so the pipe closes only when it is gone too.
        assert parent.communicate(timeout=60) == (b"", b"")
