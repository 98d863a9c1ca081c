"""Listening again, for a transcript that has its recording beside it."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from index_cases import write
from media_files import TALK, write_audio

import pyhmmdist as hd
from pyhmmdist.indexing.segments import builder
from pyhmmdist.indexing.segments.stored_words import has_shared_times
from pyhmmdist.indexing.storage.snapshot import open_snapshot
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.listening import Listener

# The name is spoken at 6.8 s and 22.0 s. At 13.5 s, other words are.
WORDS = [
    *(("when", 5.9, 6.1), ("the", 6.1, 6.2), ("emperor", 6.2, 6.8), ("Justinion", 6.8, 7.5)),
    *(("ruled", 7.5, 7.8), ("and", 13.2, 13.45), ("he", 13.45, 13.5), ("Justinion", 13.5, 14.3)),
    *(("to", 14.3, 14.6), ("how", 21.7, 22), ("Justinian", 22, 22.7), ("lost", 22.7, 23.1)),
]


def index_of(folder, words=WORDS, name="talk.json"):
    timed = [{"word": f" {text}", "start": start, "end": end} for text, start, end in words]
    write(folder / name, json.dumps({"segments": [{"start": 0, "end": 25, "words": timed}]}))
    return hd.Index.build(folder / name, folder / "index")


def scores(index, term="Justinian", top=5, **options):
    """The best score at each second."""
    return {round(hit.start): hit.score for hit in index.search(term, top=top, **options)[::-1]}


def test_the_sound_tells_a_name_from_other_words(tmp_path):
    shutil.copy(TALK, tmp_path)
    index = index_of(tmp_path, [*WORDS[:3], ("just", 6.8, 7.1), ("ending", 7.1, 7.5), *WORDS[4:]])
    read, heard = scores(index, listen=False), scores(index)
    assert heard[7] > max(read[7], 0.4)
    assert heard[22] == read[22]
    read, heard = (scores(index, "emberer", listen=listen) for listen in (False, True))
    assert heard[6] < read[6]


def test_what_is_written_keeps_its_score_where_other_words_are_spoken(tmp_path):
    shutil.copy(TALK, tmp_path)
    index = index_of(tmp_path, [*WORDS[:3], ("Theodora", 6.8, 7.5), *WORDS[4:]])
    assert index.search("Theodora") == index.search("Theodora", listen=False) != []


def test_what_sphinx_wrote_is_listed_however_badly_it_fits(monkeypatch):
    listen = Listener.listen
    (before,) = hd.search("emperor", TALK)
    monkeypatch.setattr(
        Listener, "listen", lambda *given: replace(listen(*given), ratio=-150, worst_phone=-15)
    )
    (after,) = hd.search("emperor", TALK)
    assert after.score < min(before.score, 0.4)
    assert (after.start, after.written, after.detected) == (before.start, True, True)


def test_a_subtitle_that_spells_the_name_does_not_hide_it_in_a_recording(tmp_path):
    shutil.copy(TALK, tmp_path)
    write(tmp_path / "other.srt", "1\n00:00:01,000 --> 00:00:04,000\nThe emperor Justinian.\n")
    hits = hd.search("Justinian", tmp_path)
    assert sorted(hit.doc for hit in hits) == ["other", "talk", "talk"]
    assert min(hit.score for hit in hits) > 0.9


def test_nor_does_one_right_spelling_in_the_recording_s_own_subtitles(tmp_path):
    shutil.copy(TALK, tmp_path)
    cues = (
        "00:00:05,900 --> 00:00:09,500\nwhen the emperor just indian ruled over a great city",
        "00:00:20,700 --> 00:00:23,600\nNext week we will hear how Justinian lost most",
    )
    write(tmp_path / "talk.srt", f"1\n{cues[0]}\n\n2\n{cues[1]}\n")
    starts = sorted(hit.start for hit in hd.search("Justinian", tmp_path))
    assert starts == pytest.approx([6.8, 22], abs=0.1)


def test_the_wrong_recording_changes_nothing(tmp_path):
    write_audio(tmp_path / "talk.wav", np.roll(read_span(TALK, 0, 26), 8 * RATE))
    index = index_of(tmp_path)
    assert scores(index, top=3) == scores(index, top=3, listen=False)


@pytest.mark.parametrize("written", ["Justinian", "Justinion"])
def test_a_hit_in_a_late_cue_gets_its_true_times(tmp_path, written):
    shutil.copy(TALK, tmp_path)
    text = f"Next week we will hear how {written} lost most of his money in a long war."
    write(tmp_path / "talk.srt", f"1\n00:00:21,400 --> 00:00:26,500\n{text}\n")
    index = hd.Index.build(tmp_path / "talk.srt", tmp_path / "index")
    (read,), (heard,) = (index.search("Justinian", listen=listen) for listen in (False, True))
    assert read.start > 22.7
    assert (heard.start, heard.end) == pytest.approx((22.0, 22.7), abs=0.08)


def test_times_of_words_are_not_taken_for_shares_of_a_cue(tmp_path):
    (segment,) = open_snapshot(index_of(tmp_path).path).segments
    assert not has_shared_times(segment, 0, 700)


@pytest.mark.parametrize("change", [lambda path: path.unlink(), lambda path: write(path, "junk")])
def test_a_recording_that_has_changed_is_done_without(tmp_path, change):
    shutil.copy(TALK, tmp_path)
    index = index_of(tmp_path)
    change(tmp_path / TALK.name)
    with pytest.warns(hd.InputWarning, match="changed or is gone") as warnings:
        assert scores(index) == scores(index, listen=False)
    assert len(warnings) == 1


def test_a_recording_that_was_only_played_before_is_listened_to(tmp_path, monkeypatch):
    """Format 1 kept no size for it."""
    shutil.copy(TALK, tmp_path)
    heading = builder._heading
    monkeypatch.setattr(builder, "_heading", lambda *a: (*heading(*a)[:2], 0, *heading(*a)[3:]))
    index = index_of(tmp_path)
    assert scores(index)[7] != scores(index, listen=False)[7]
