import gc
import os
import pickle
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pytest
from index_cases import SLF, contents, write, write_ctm, write_srt
from media_files import TALK
from search_cases import open_archive
from toolkits.htk import one_state_hmms

import pyhmmdist as hd
from pyhmmdist.indexing.segments import builder
from pyhmmdist.indexing.storage import writer
from pyhmmdist.indexing.storage.plan import make_plan
from pyhmmdist.sources import intake
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.sources.origin import Origin, Stamp
from pyhmmdist.sources.survey import Failures, survey

BROKEN_CTM = "a 1 0.00 0.50 good 0.9\na 1 0.50 soon morning 0.9\n"


@pytest.fixture
def talks(tmp_path):
    write_ctm(tmp_path / "talks/all.ctm", a="the garden", b="emperor just onion ruled")
    write_srt(tmp_path / "talks/more/c.srt", "winter morning")
    return tmp_path / "talks"


@pytest.fixture
def index(talks, tmp_path):
    return hd.Index.build([talks], tmp_path / "talks.idx")


@pytest.fixture
def tiny_model(tmp_path):
    write(tmp_path / "lexicon.txt", "garden g a\nthe a\n")
    return write(tmp_path / "htk/hmmdefs", one_state_hmms({"a": 0, "g": 3, "sil": 9}))


def best(index, term):
    (hit,) = index.search(term, top=1)
    return hit.doc, hit.heard


def segment_files(index):
    return sorted(index.path.glob("*.segment"))


def test_a_moved_index_is_searched_without_its_sources(index, talks, tmp_path):
    shutil.copytree(index.path, tmp_path / "elsewhere")
    shutil.rmtree(talks)
    (hit,) = hd.Index.open(tmp_path / "elsewhere").search("Justinian", top=1)
    assert (hit.doc, hit.start, hit.end, hit.heard) == ("b", 0.5, 1.5, "just onion")


def test_adding_the_same_again_writes_nothing(index, talks, monkeypatch):
    before = segment_files(index), (index.path / "manifest.json").stat().st_mtime_ns
    monkeypatch.chdir(talks)
    assert astuple(index.add(".")) == (0, 0, 3, 0, 0)
    assert astuple(index.add("more/c.srt")) == (0, 0, 1, 0, 0)
    assert (segment_files(index), (index.path / "manifest.json").stat().st_mtime_ns) == before


def test_a_changed_file_replaces_all_that_came_from_it(index, talks):
    write_ctm(talks / "all.ctm", a="the kitchen", d="new words")
    write(talks / "notes.pdf", "%PDF")
    assert astuple(index.add(talks)) == (1, 1, 1, 1, 0)
    assert contents(index.path) == [
        ("a", "the kitchen"),
        ("d", "new words"),
        ("more/c", "winter morning"),
    ]
    assert best(index, "kitchen") == ("a", "kitchen")


def test_a_change_that_keeps_size_and_date_is_noticed(index, talks):
    status = (talks / "more/c.srt").stat()
    os.utime(write_srt(talks / "more/c.srt", "summer morning"), ns=(0, status.st_mtime_ns))
    assert index.add(talks).replaced == 1


def test_deleted_sources_stay_and_moved_ones_are_not_doubled(index, talks, tmp_path):
    (talks / "more/c.srt").rename(talks / "renamed.srt")
    (talks / "all.ctm").unlink()
    index.add(talks.rename(tmp_path / "moved"))
    assert [name for name, _ in contents(index.path)] == ["a", "b", "renamed"]


@pytest.mark.parametrize("keeps_first", [True, False])
def test_namesakes_from_two_folders_are_both_kept(tmp_path, keeps_first):
    first = write_srt(tmp_path / "2023/intro.srt", "last year")
    index = hd.Index.build(first.parent, tmp_path / "index")
    if not keeps_first:
        first.unlink()
    write_srt(tmp_path / "2024/intro.srt", "this year")
    index.add(tmp_path / "2024")
    assert sorted(words for _, words in contents(index.path)) == ["last year", "this year"]
    assert index.add(tmp_path / "2024").unchanged == 1
    assert index.remove("intro") == 1
    assert [words for _, words in contents(index.path)] == ["this year"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("names_folders", [True, False])
def test_a_transcript_and_other_audio_of_its_name_stay_apart(tmp_path, order, names_folders):
    (tmp_path / "season2").mkdir()
    audio = shutil.copy(TALK, tmp_path / "season2/ep1.opus")
    files = [write_srt(tmp_path / "season1/ep1.srt", "winter morning"), audio][::order]
    for path in files * 2:
        index = hd.Index.build(path.parent if names_folders else path, tmp_path / "index")
    assert [name for name, _ in contents(index.path)] == ["ep1", files[1].name]
    assert index.remove("ep1") == 1


@pytest.mark.filterwarnings("error")
def test_an_index_that_moves_with_its_audio_still_listens(tmp_path):
    (tmp_path / "old/audio").mkdir(parents=True)
    shutil.copy(TALK, tmp_path / "old/audio")
    before = hd.Index.build(tmp_path / "old/audio", tmp_path / "old/x/index").search("Justinian")
    new = (tmp_path / "old").rename(tmp_path / "new")
    after = hd.Index.open(new / "x/index").search("Justinian")
    assert after == [replace(hit, media=new / "audio" / TALK.name) for hit in before] != []


def test_a_namesake_is_not_taken_for_a_recording_that_is_gone(tmp_path):
    audio = write(tmp_path / "talks/a.wav", "one sound")
    hd.Index.build(write_srt(tmp_path / "talks/a.srt", "emperor"), tmp_path / "index")
    moved = audio.rename(tmp_path / "a.wav")
    assert hd.search("emperor", tmp_path / "index", listen=False)[0].media == moved
    write(moved, "two sound")
    assert hd.search("emperor", tmp_path / "index", listen=False)[0].media == audio


@pytest.mark.parametrize("order", [1, -1])
def test_files_of_one_recording_join_whenever_they_are_added(talks, tmp_path, order):
    write(tmp_path / "later/lattices/a.slf", SLF)
    sources = [talks, tmp_path / "later"][::order]
    for source in sources * 2:
        index = hd.Index.build(source, tmp_path / "index")
    together = hd.Index.build(sources, tmp_path / "together")
    assert contents(index.path) == contents(together.path)
    assert index.info().streams["lattice"] == 1
    assert index.search("pardon", top=1) == together.search("pardon", top=1)


def test_audio_added_later_joins_its_transcript_unrecognised(index, tmp_path):
    audio = write(tmp_path / "audio/b.wav", "never decoded")
    assert astuple(index.add(audio.parent)) == (0, 1, 0, 0, 0)
    assert index.search("emperor", top=1)[0].media == audio


def test_a_recording_that_a_file_names_twice_is_one_recording(tmp_path):
    def labels(*pairs):
        sections = (f'"*/{name}.lab"\n{word}\n.\n' for name, word in pairs)
        return write(tmp_path / "all.mlf", "#!MLF!#\n" + "".join(sections))

    index = hd.Index.build(labels(("a", "one")), tmp_path / "index")
    changes = index.add(labels(("a", "one"), ("a", "two"), ("b", "three")))
    assert (changes.added, changes.replaced) == (1, 1)
    assert contents(index.path) == [("a", "one"), ("a", "two"), ("b", "three")]


def test_phones_without_times_are_found_by_line(tmp_path):
    source = write(tmp_path / "a.mlf", '#!MLF!#\n"*/a.lab"\n' + "B\nAH\nN\nAE\nN\nAH\n.\n")
    (hit,) = hd.Index.build(source, tmp_path / "index").search("banana", top=1)
    assert (hit.start, hit.line) == (None, 3)


def test_a_run_holds_under_100_bytes_for_each_recording(tmp_path, monkeypatch, model):
    def held(count):
        """What is in use as reading begins, when a whole file of recordings is to be replaced."""
        source = write_ctm(tmp_path / "all.ctm", **{f"talk-{n}": "word" for n in range(count)})
        old = (Stamp(os.path.realpath(source), 1, 1, 1, ""),)
        tracemalloc.start()
        found = survey([source])
        plan = make_plan(found, lambda: ((n, Origin(f"talk-{n}", old, None)) for n in range(count)))
        recordings = intake.Intake(model, Failures(found, None), IntakeOptions()).read(plan.jobs)
        assert plan.replaces[next(recordings)[0]] == [0]
        gc.collect()  # It also empties the lists of spare tuples.
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size

    monkeypatch.setattr("pyhmmdist.formats.text._BLOCK_BYTES", 500)
    monkeypatch.setattr(intake, "_BURST_SECONDS", -1)
    held(200)  # It loads what is loaded once.
    assert held(2200) - held(200) < 100 * 2000


def test_a_best_path_index_has_words_alone(talks, tmp_path):
    write(talks / "only.slf", SLF)
    write_ctm(talks / "phones.ctm", a="DH AH G AA R D AH N")
    index = hd.Index.build(talks, tmp_path / "index", lattices=False)
    assert ("only", "the garden") in contents(index.path)
    assert (index.info().streams["lattice"], index.info().streams["phones"]) == (0, 0)
    assert hd.Index.build(talks, tmp_path / "full").info().streams["phones"] == 1


def test_a_bad_file_loses_nothing_and_is_tried_again(index, talks):
    before, errors = contents(index.path), []
    write(talks / "all.ctm", BROKEN_CTM)
    write_srt(talks / "new.srt", "fresh")
    assert index.add(talks, on_error=errors.append).failed == 1
    assert [(error.path, error.line) for error in errors] == [(str(talks / "all.ctm"), 2)]
    assert contents(index.path) == [*before, ("new", "fresh")]
    with pytest.warns(hd.InputWarning, match="all.ctm, line 2"):
        index.add(talks)


def test_a_recording_with_one_bad_file_is_indexed_from_the_others(talks, tmp_path):
    write(talks / "a.slf", SLF.replace("E=2 W=pardon", "E=7 W=pardon"))
    errors = []
    for _ in range(2):
        index = hd.Index.build(talks, tmp_path / "index", on_error=errors.append)
    assert (len(errors), index.info().documents) == (2, 3)
    write(talks / "a.slf", SLF)
    assert index.add(talks).replaced == 1


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (None, "no such file or folder"),
        ({"a.pdf": "%PDF"}, r"no audio, video, transcript or lattice .*unrelated files: 1"),
        ({"a.ctm": BROKEN_CTM}, "a.ctm, line 2"),
        ({"a.ctm": BROKEN_CTM, "b.wav": "noise"}, "none of the 2 files could be read"),
    ],
)
def test_nothing_to_index_is_an_error_and_leaves_no_index(tmp_path, files, message):
    for name, text in (files or {}).items():
        write(tmp_path / "in" / name, text)
    told = []
    with pytest.raises(hd.InputError, match=message):
        hd.Index.build(tmp_path / "in", tmp_path / "index", on_error=told.append)
    with pytest.raises(hd.InputError, match=message):
        open_archive(tmp_path / "in", on_error=told.append)
    assert len(told) == (4 if "none" in message else 0)
    assert not (tmp_path / "index/manifest.json").exists()


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_that_is_no_index_is_left_alone(talks, tmp_path, name):
    other = write(tmp_path / "other" / name, "{}")
    with pytest.raises(hd.FileError, match="is not an index and is not empty"):
        hd.Index.build(talks, other.parent)
    with pytest.raises(hd.FileError, match="is a file"):
        hd.Index.build(talks, other)
    assert list(other.parent.iterdir()) == [other]


def test_an_index_may_lie_among_its_sources_and_keeps_foreign_files(talks):
    index = hd.Index.build(talks, talks / "index")
    note = write(index.path / "mine.segment", "a note")
    assert astuple(index.add(talks)) == (0, 0, 3, 1, 0)
    assert note.exists()


def test_removal_by_name_or_source_leaves_no_trace(index, talks):
    assert index.remove("b") == 1
    assert not any(b"emperor" in path.read_bytes() for path in index.path.iterdir())
    with pytest.raises(hd.FileError, match="no document or source 'b'"):
        index.remove(["a", "b"])
    assert index.remove([talks / "more", "a"]) == 2
    assert (index.info().documents, segment_files(index)) == (0, [])
    assert index.add(talks).added == 3


def test_small_segments_merge_by_themselves_and_in_order(tmp_path):
    index = hd.Index.build(write_srt(tmp_path / "0.srt", "garden"), tmp_path / "index")
    for number in range(1, 9):
        index.add(write_srt(tmp_path / f"{number}.srt", "garden"))
        assert index.info().segments <= 3
    index.merge()
    assert len(segment_files(index)) == 1
    assert index._store.archive.segments[0].names(np.arange(9)) == list("012345678")


def test_tiers_rewrite_little_and_respect_the_limits():
    extents, written = [], 0
    for _ in range(2000):
        extents.append(writer.Extent(2 << 20, 1000))
        while count := writer.worth_merging(extents):
            extents[-count:] = [writer.Extent(*map(sum, zip(*extents[-count:], strict=True)))]
            written += extents[-1].size
    assert written < 4 * 2000 * (2 << 20)
    assert len(extents) <= 50
    assert max(extents).size <= writer.MOST_BYTES
    assert writer.most_that_fit([writer.Extent(1, 2**31 - 1)] * 3) == 2


def test_a_reader_and_its_workers_keep_their_snapshot(index, talks):
    reader = hd.Index.open(index.path)
    index.remove("b")
    index.merge()
    task = pickle.dumps(reader._store.archive.segments[0])
    assert len(task) < 500
    assert len(pickle.loads(task)) == 3
    with ThreadPoolExecutor(1) as pool:
        assert reader.search("emperor", top=1, executor=pool)[0].doc == "b"
    del reader
    index.merge()
    assert len(segment_files(index)) == 1
    with pytest.raises(hd.FileError, match="every worker must see the index"):
        len(pickle.loads(task))


def test_indexes_and_other_sources_are_searched_together(index, tmp_path, monkeypatch):
    monkeypatch.setattr(builder, "_FULL_ROWS", 1)
    extra = write_ctm(tmp_path / "extra/all.ctm", x="garden", y="garden party")
    write(extra.parent / "slides.pdf", "%PDF")
    with pytest.warns(hd.InputWarning, match="unrelated files were skipped: 1"):
        archive = open_archive([index.path, extra.parent, index.path])
    hits = archive.search("garden", top=5)
    assert sorted(hit.doc for hit in hits if hit.heard == "garden") == ["a", "x", "y"]


def test_the_model_and_lexicon_are_remembered(talks, tmp_path, tiny_model, model):
    source = write_ctm(tmp_path / "tiny.ctm", a="the garden")
    hd.Index.build(source, tmp_path / "index", model=tiny_model, lexicon=tmp_path / "lexicon.txt")
    with pytest.warns(hd.InputWarning, match="not calibrated for the model"):
        assert best(hd.Index.open(tmp_path / "index"), "garden") == ("a", "garden")
    with pytest.raises(hd.FileError, match=r"built with the model .*, not en-us"):
        hd.Index.open(tmp_path / "index", model=model)
    with pytest.raises(hd.FileError, match="built with the model"):
        hd.Index.build(talks, tmp_path / "index", model=model)
    with pytest.raises(hd.FileError, match="built with the model"):
        open_archive([hd.Index.build(talks, tmp_path / "english").path, tmp_path / "index"])
    moved = tiny_model.parent.rename(tmp_path / "moved") / tiny_model.name
    with pytest.raises(hd.FileError, match="its model is no longer at"):
        hd.Index.open(tmp_path / "index")
    hd.Index.build(source, tmp_path / "index", model=moved)
    assert hd.Index.open(tmp_path / "index").info().model_path == str(moved)


def test_a_lexicon_that_cannot_be_found_again_is_missed(talks, tmp_path):
    lexicon = write(tmp_path / "own.dict", "the DH AH\ngarden G AA R D AH N\n")
    source = write_ctm(tmp_path / "tiny.ctm", a="the garden")
    hd.Index.build(source, tmp_path / "index", model=hd.load_model(lexicon=lexicon))
    with pytest.warns(hd.InputWarning, match="another lexicon"):
        hd.Index.open(tmp_path / "index")
