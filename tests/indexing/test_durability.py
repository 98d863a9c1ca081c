import errno
import itertools
import os
import random
import shutil
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from index_cases import contents, write_ctm, write_sample_index, write_srt
from search_cases import open_archive

import pyhmmdist as hd
from pyhmmdist._runtime import cache
from pyhmmdist.indexing.segments import builder
from pyhmmdist.indexing.storage import segment_file, snapshot, writer
from pyhmmdist.indexing.storage.snapshot import find_faults, open_snapshot
from pyhmmdist.indexing.storage.upkeep import drop_damaged_segments, merge_segments
from pyhmmdist.sources import intake

WRITING = {module.__file__ for module in (writer, segment_file, cache)}
OLD = [("a", "old words"), ("b", "stays")]
NEW = [("a", "new words"), ("b", "stays"), ("c", "one"), ("d", "two"), ("e", "three")]


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Restore an index of OLD, and return the work that makes it NEW, a commit a recording."""
    monkeypatch.setattr(os, "fsync", lambda _: None)  # Only a power cut would need it.
    write_srt(tmp_path / "in/a.srt", "old words")
    write_srt(tmp_path / "in/b.srt", "stays")
    hd.Index.build(tmp_path / "in", tmp_path / "old")
    write_srt(tmp_path / "in/a.srt", "new words")
    write_ctm(tmp_path / "in/more.ctm", c="one", d="two", e="three")
    monkeypatch.setattr(builder, "_FULL_ROWS", 1)

    def work():
        hd.Index.build(tmp_path / "in", tmp_path / "index")
        merge_segments(tmp_path / "index")

    def restore():
        shutil.rmtree(tmp_path / "index", ignore_errors=True)
        shutil.copytree(tmp_path / "old", tmp_path / "index")
        return work

    return restore


def after_each_commit(monkeypatch, action):
    commit = writer.write_manifest
    monkeypatch.setattr(writer, "write_manifest", lambda *args: (commit(*args), action()))


def on_flushing_a_folder(monkeypatch, action):
    monkeypatch.setattr(writer, "flush_folder", lambda _: action())


def counting_steps(work, last=None):
    """Count the lines that the writing code runs, and be killed at the `last`."""
    steps, earlier = itertools.count(), sys.gettrace()

    def step(*_):
        if next(steps) == last:
            os.kill(os.getpid(), signal.SIGKILL)
        return step

    sys.settrace(lambda frame, *_: step if frame.f_code.co_filename in WRITING else None)
    try:
        work()
    finally:
        sys.settrace(earlier)
    return next(steps)


def assert_finished(folder):
    assert contents(folder) == NEW
    assert len({path.name for path in folder.iterdir()} - {writer.LOCK}) == 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_killed_at_100_random_moments_it_keeps_every_commit(job, tmp_path, monkeypatch):
    folder, states, reached = tmp_path / "index", [OLD], set()
    with monkeypatch.context() as patch:
        after_each_commit(patch, lambda: states.append(contents(folder)))
        job()()
    for trial, last in enumerate(random.Random(0).sample(range(counting_steps(job())), 100)):
        work, (heard, told) = job(), os.pipe()
        if not (child := os.fork()):
            try:
                after_each_commit(monkeypatch, lambda told=told: os.write(told, b"."))
                counting_steps(work, last)
            finally:
                os._exit(0)
        os.close(told)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        with os.fdopen(heard, "rb") as pipe:
            reached.add(commits := len(pipe.read()))
        hd.Index.open(folder).verify()
        assert contents(folder) in states[commits : commits + 2]
        if trial % 10 == 0:
            work()
            assert_finished(folder)
    assert len(reached) >= len(states) - 1 >= 6
    assert all(state[0][0] == "a" != state[1][0] for state in states)  # never lost or doubled


def test_a_disk_that_fills_at_any_write_loses_no_commit(job, tmp_path, monkeypatch):
    def fail_from(count):
        calls = itertools.count()

        def flush(_):
            if next(calls) >= count:
                raise OSError(errno.ENOSPC, "No space left on device")

        return flush

    for count in itertools.count():
        work, states = job(), [OLD]
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fail_from(count))
            on_flushing_a_folder(patch, lambda: None)
            after_each_commit(patch, lambda s=states: s.append(contents(tmp_path / "index")))
            try:
                work()
                break
            except hd.FileError as error:
                cause = error.cause
        assert cause.startswith("cannot write the index: no space left")
        assert contents(tmp_path / "index") == states[-1]
        work()
        assert_finished(tmp_path / "index")
    assert count > 10


def test_data_and_names_are_flushed_before_a_commit(job, tmp_path, monkeypatch):
    work, events = job(), []
    monkeypatch.setattr(os, "fsync", lambda _: events.append("file"))
    on_flushing_a_folder(monkeypatch, lambda: events.append("folder"))
    after_each_commit(monkeypatch, lambda: events.append("commit"))
    work()
    assert events[:5] == ["file", "folder", "file", "folder", "commit"]


def interrupt_after(monkeypatch, recordings):
    def interrupted(*args, read=intake.Intake.read):
        yield from itertools.islice(read(*args), recordings)
        raise KeyboardInterrupt

    monkeypatch.setattr(intake.Intake, "read", interrupted)


def test_ctrl_c_commits_what_is_done(tmp_path, monkeypatch):
    source = write_ctm(tmp_path / "in.ctm", a="one", b="two", c="three")
    with monkeypatch.context() as patch:
        interrupt_after(patch, 2)
        with pytest.raises(KeyboardInterrupt):
            hd.Index.build(source, tmp_path / "index")
    changes = hd.Index.open(tmp_path / "index").add(source)
    assert (changes.unchanged, changes.added) == (2, 1)


def test_writers_take_turns(tmp_path):
    sources = [write_srt(tmp_path / f"{number}.srt", "garden") for number in range(4)]
    barrier = threading.Barrier(len(sources))

    def build(source):
        barrier.wait()
        hd.Index.build(source, tmp_path / "index")

    with ThreadPoolExecutor(len(sources)) as pool:
        list(pool.map(build, sources))
    assert [name for name, _ in contents(tmp_path / "index")] == list("0123")


def test_a_reader_that_a_writer_overtakes_starts_again(job, tmp_path, monkeypatch):
    waiting, read = [job()], snapshot.read_manifest

    def overtaken(folder):
        manifest = read(folder)
        while waiting:
            waiting.pop()()
        return manifest

    monkeypatch.setattr(snapshot, "read_manifest", overtaken)
    assert contents(tmp_path / "index") == NEW


def is_found_damaged(folder):
    try:
        return bool(find_faults(folder))
    except hd.FileError:
        return True


def test_verify_finds_any_flipped_byte_and_any_truncation(tmp_path):
    chance = random.Random(0)
    for path in sorted(write_sample_index(tmp_path / "index").iterdir()):
        data = path.read_bytes()
        for place in [0, len(data) - 1, *chance.sample(range(len(data)), 100)]:
            flipped = bytes([data[place] ^ 1 << chance.randrange(8)])
            for damaged in (data[:place] + flipped + data[place + 1 :], data[:place]):
                path.write_bytes(damaged)
                assert is_found_damaged(path.parent)
        path.unlink()
        assert is_found_damaged(path.parent)
        path.write_bytes(data)
        assert not is_found_damaged(path.parent)


@pytest.mark.filterwarnings("ignore::pyhmmdist.InputWarning")
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("vocabulary.sounds", 9999),
        ("lattice.hop", 0),
        ("documents.media", 0),
        ("documents.media_offsets", 0),
    ],
)
def test_damage_that_stops_a_search_is_named(tmp_path, name, value):
    (segment,) = open_snapshot(write_sample_index(tmp_path / "index")).segments
    copy = shutil.copytree(tmp_path / "index", tmp_path / "copy")
    with (copy / segment.path.name).open("wb") as file:
        spoilt = {name: np.full_like(segment.arrays[name], value)}
        segment_file.write_segment(file, (segment.arrays | spoilt).items())
    for archive in (hd.Index.open(copy), open_archive(copy)):
        with pytest.raises(hd.FileError, match=r"is damaged.*pyhmmdist verify"):
            archive.search(["pardon", "evening"], top=9)


def test_an_error_that_damage_does_not_explain_is_left_as_it_is(tmp_path):
    index = hd.Index.open(write_sample_index(tmp_path / "index"))
    with pytest.raises(ZeroDivisionError):
        index.search("?", on_error=lambda _: 1 / 0)


def test_damage_is_not_merged_away_and_can_be_repaired(job, tmp_path):
    work, folder = job(), tmp_path / "index"
    (path,) = folder.glob("*.segment")
    path.write_bytes(path.read_bytes().replace(b"stays", b"stbys"))
    with pytest.raises(hd.FileError, match="checksum is wrong"):
        work()
    drop_damaged_segments(folder)
    work()
    assert_finished(folder)


@pytest.mark.parametrize("name", ["manifest.json", ".segment"])
def test_a_file_that_may_not_be_read_is_not_taken_for_damage(job, tmp_path, monkeypatch, name):
    def refusing(path, *args, opened=Path.open):
        if path.name.endswith(name):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return opened(path, *args)

    job()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        for attempt in (hd.Index.open, find_faults, drop_damaged_segments):
            with pytest.raises(hd.FileError, match=f"{name}: permission denied"):
                attempt(tmp_path / "index")
    assert contents(tmp_path / "index") == OLD


def test_ctrl_c_does_not_wait_for_a_rewrite(job, tmp_path, monkeypatch):
    work = job()
    monkeypatch.setattr(builder, "_FULL_ROWS", 1000)
    interrupt_after(monkeypatch, 4)
    with pytest.raises(KeyboardInterrupt):
        work()
    assert contents(tmp_path / "index") == OLD


def test_segments_outlive_a_lost_manifest(job, tmp_path):
    work = job()
    (tmp_path / "index/manifest.json").unlink()
    with pytest.raises(hd.FileError, match=r"manifest\.json: no such file"):
        work()
    assert list((tmp_path / "index").glob("*.segment"))
