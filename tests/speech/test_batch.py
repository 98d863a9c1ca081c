import dataclasses
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest
from media_files import TALK, write_audio

import pyhmmdist as hd
from pyhmmdist.errors import FileError, InputError, InputWarning
from pyhmmdist.models.lexicon import Lexicon
from pyhmmdist.speech import batch, decoding
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.batch import recognise_files
from pyhmmdist.speech.processes import ProcessPool, WorkerDiedError
from pyhmmdist.speech.recogniser import Recogniser

WORDS = "good morning the emperor many countries still use those ideas today".split()  # noqa: SIM905
GAP = np.zeros(4 * RATE, np.int16)


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def small_model(model):
    return hd.load_model(lexicon=Lexicon((w, way) for w in WORDS for way in model.lexicon[w]))


@pytest.fixture(scope="module")
def recogniser(small_model):
    return Recogniser(small_model)


@pytest.fixture(scope="module")
def greeting():
    return read_span(TALK, 0, 1.1)


@pytest.fixture(scope="module")
def two_pieces(tmp_path_factory, greeting):
    samples = np.concatenate([greeting, GAP, read_span(TALK, 19.45, 20.45)])
    return write_audio(tmp_path_factory.mktemp("audio") / "talk.flac", samples, codec="flac")


class CountingExecutor:
    """Works at once, and fails as if killed after `limit` calls."""

    def __init__(self, limit=100):
        self.calls, self.limit = 0, limit

    def submit(self, function, *args):
        future = Future()
        self.calls += 1
        if self.calls > self.limit:
            future.set_exception(WorkerDiedError("a worker process died"))
        else:
            future.set_result(function(*args))
        return future


def recognise(path, recogniser, **options):
    ((_, outcome),) = recognise_files([path], recogniser, **{"workers": 1, **options})
    return outcome


def assert_same(first, second):
    first, second = (dataclasses.replace(d, name="", media=None) for d in (first, second))
    np.testing.assert_equal(dataclasses.asdict(first), dataclasses.asdict(second))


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


def test_without_lattices_only_words_are_kept(small_model, greeting):
    document = Recogniser(small_model, lattices=False).recognise_samples(greeting)
    assert document.words.tokens == ["good", "morning"]
    assert document.lattice is document.phones is document.phone_lattice is None


@pytest.mark.parametrize("size", [0, 500, 800, 1200, 2400, 6000])
def test_a_scrap_of_noise_is_no_error(recogniser, size):
    noise = np.random.default_rng(size).integers(-9000, 9000, size, np.int16)
    document = recogniser.recognise_samples(noise)
    assert document.lattice.times[-1] <= document.duration == size / RATE


def test_a_result_does_not_depend_on_what_came_before(recogniser, greeting):
    first = recogniser.recognise_samples(greeting)
    recogniser.recognise_samples(np.random.default_rng(0).integers(-9000, 9000, 8000, np.int16))
    assert_same(recogniser.recognise_samples(greeting), first)


def test_processes_give_the_serial_result(two_pieces, recogniser):
    serial = recogniser.recognise_samples(read_span(two_pieces, 0, 9))
    assert_same(recognise(two_pieces, recogniser, workers=2), serial)


def test_a_dask_client_gives_the_serial_result(two_pieces, recogniser):
    distributed = pytest.importorskip("distributed")
    serial = recogniser.recognise_samples(read_span(two_pieces, 0, 9))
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
    for other in Recogniser(fewer_words), Recogniser(small_model, lattices=False):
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


def test_a_language_model_may_be_given_in_capitals(tmp_path, small_model, greeting, monkeypatch):
    unigrams = "".join(f"-0.6 {word}\n" for word in ("<s>", "</s>", "GOOD", "MORNING"))
    (tmp_path / "a.lm").write_text(f"\\data\\\nngram 1=4\n\n\\1-grams:\n{unigrams}\n\\end\\\n")
    recogniser = Recogniser(small_model, lattices=False, language_model=tmp_path / "a.lm")
    assert recogniser.recognise_samples(greeting).words.tokens == ["good", "morning"]
    # It is loaded in a process, which Ctrl-C can stop, even for one piece and one worker.
    monkeypatch.delattr(decoding, "_loaded")
    document = recognise(write_audio(tmp_path / "a.wav", greeting), recogniser)
    assert document.words.tokens == ["good", "morning"]


def test_what_cannot_recognise_says_why(tmp_path, small_model, greeting):
    with pytest.raises(InputError, match="only Sphinx models"):
        Recogniser(dataclasses.replace(small_model, sphinx_folder=None))
    with pytest.raises(InputError, match="needs a language model"):
        Recogniser(dataclasses.replace(small_model, sphinx_folder=tmp_path))
    with pytest.raises(FileError, match=r"a\.lm: no such file"):
        recognise(TALK, Recogniser(small_model, language_model=tmp_path / "a.lm"))
    (tmp_path / "a.lm").write_text("not a language model")
    with pytest.raises(FileError, match=r"a\.lm: .*language model"):
        Recogniser(small_model, language_model=tmp_path / "a.lm").recognise_samples(greeting)
    with pytest.raises(InputError, match="16-bit"):
        Recogniser(small_model).recognise_samples(greeting / 32768)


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


def test_an_utterance_whose_lattice_has_no_end_keeps_its_phones(shared, recogniser):
    path = shared / "speech/audio/4680-16042-0033.opus"
    ((_, document),) = recognise_files([path], recogniser, workers=1)
    assert document.phones.ends[-1] > document.duration - 1
    assert document.phone_lattice.tokens
