"""Notes, tables and pages keep their times and speakers, and lose no words."""

import pytest
from caption_cases import format_of, save, tracks
from correction_cases import word_file
from meeting_cases import MEETINGS, PAGE, TURNS, laid_out

import pyhmmdist as hd
from pyhmmdist.correction.editable import open_bytes
from pyhmmdist.sources.walk import list_files

pytestmark = pytest.mark.filterwarnings("error::pyhmmdist.InputWarning")


@pytest.fixture(scope="module")
def corrector():
    return hd.Corrector({"Marakesh": "Marrakech"}, exact=True)


def timed_words(track):
    return list(zip(track.tokens, track.starts, strict=True))


@pytest.mark.parametrize("name", MEETINGS)
def test_each_layout_is_read_in_a_folder_and_corrected(tmp_path, corrector, name):
    path = save(tmp_path, MEETINGS[name], name)
    assert [file.path for file, _ in list_files([tmp_path]).transcripts] == [path]
    (track,) = tracks(path)
    assert list(zip(track.speakers, track.starts, track.tokens, strict=True)) == [
        (speaker, start, word) for speaker, start, text in TURNS for word in text.split()
    ]
    assert corrector.correct(path).transcript == MEETINGS[name].replace("Marakesh", "Marrakech")


@pytest.mark.parametrize(
    ("name", "line_end"),
    [("premiere.csv", ",\n"), ("premiere.csv", ',"checked"\n'), ("table.md", "  \n")],
)
def test_more_at_the_end_of_each_row_changes_nothing(tmp_path, name, line_end):
    (track,) = tracks(save(tmp_path, MEETINGS[name].replace("\n", line_end), name))
    assert timed_words(track) == timed_words(tracks(save(tmp_path, MEETINGS[name], name))[0])


def test_speech_between_the_front_matter_and_the_first_time_is_kept(tmp_path):
    text = MEETINGS["meet.txt"].replace("Transcript\n", "Transcript\nBob Roe: Ready?\n")
    (track,) = tracks(save(tmp_path, text))
    assert timed_words(track)[:2] == [("Ready?", 0), ("Hello", 4)]


def test_short_lines_between_times_are_speech(tmp_path):
    (track,) = tracks(save(tmp_path, "Transcript\n0:00\nHello\n0:02\nYes\n0:04\nHello\n"))
    assert (track.tokens, track.speakers) == (["Hello", "Yes", "Hello"], None)


def test_the_paragraphs_around_a_documents_table_are_kept(tmp_path):
    (in_markdown,) = tracks(save(tmp_path, f"# Trips\n\n{MEETINGS['table.md']}\nThanks\n", "a.md"))
    lines = laid_out("{short}\t{name}\t{text}\n", "Trips\nTime\tSpeaker\tText\n", "Thanks")
    (in_word,) = open_bytes(word_file([[line] for line in lines.split("\n")]), "a.docx").tracks
    for words in map(timed_words, (in_markdown, in_word)):
        assert (words[:2], words[-1]) == ([("Trips", 0), ("Hello", 4)], ("Thanks", 72))


def test_a_named_page_is_read_past_its_styles_or_refused_for_lack_of_times(tmp_path):
    head = PAGE.replace("</head>", f"<style>{'p {margin: 0}' * 2000}</style></head>")
    (track,) = tracks(save(tmp_path, head + MEETINGS["podcast.html"], "a.html"))
    assert timed_words(track)[0] == ("Hello", 4)
    with pytest.raises(hd.FileError, match="web page without a transcript's times"):
        tracks(save(tmp_path, f"{PAGE}<p>Hello</p>", "a.html"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("text", "Q3 revenue rose\nQ4 fell\n"),
        ("text", "Marrakech is warm\nOslo is cold\n"),
        ("Q3.txt", "Q3 revenue rose\n"),
        ("a.txt", "PROJ-10234 is open\nPROJ-10235 is shut\n"),
        ("a.txt", "user_id is null\nfile_name is long\n"),
        ("a.txt", "Monday, 10:30 we met.\nTuesday, 11:15 we met again.\n"),
        ("a.txt", "We spoke of it.\nWell, 10:30\nwas too late for that.\n"),
        ("a.txt", "1.1 - Scope\n1.2 - Terms\n(2.0) Notes\n"),
    ],
)
def test_a_first_word_is_no_id_and_no_time(tmp_path, name, text):
    assert format_of(save(tmp_path, text, name)).name == "plain text"


@pytest.mark.parametrize(
    "table",
    [
        "start,duration,speaker\n0,2,Ann\n2,4,Bob\n",
        '"Speaker Name","Start Time","End Time"\n"Ann van Poe","00;00;01;03","00;00;02;06"\n',
    ],
)
def test_a_table_of_who_spoke_when_is_an_error(tmp_path, table):
    with pytest.raises(hd.FileError, match="has no column of text"):
        tracks(save(tmp_path, table, "a.csv"))


def test_a_quoted_line_may_start_with_a_large_number(tmp_path):
    (track,) = tracks(save(tmp_path, 'start,end,text\n0,2000,"about\n1,000 miles"\n', "a.csv"))
    assert track.tokens == ["about", "1,000", "miles"]


@pytest.mark.parametrize("name", ["Ann", "Speaker 1", "Dr. Ann Poe", "ann poe"])
def test_a_time_after_a_name_and_a_comma_is_read(tmp_path, name):
    (track,) = tracks(save(tmp_path, f"Bob, 0:04\nHello\n\n{name}, 1:05\nThanks\n"))
    assert (timed_words(track), track.speakers) == ([("Hello", 4), ("Thanks", 65)], ["Bob", name])


def test_times_after_an_unknown_mark_get_a_warning(tmp_path):
    with pytest.warns(hd.InputWarning, match="seem to be times"):
        tracks(save(tmp_path, laid_out("{name} ~~ {short}\n{text}\n\n")))
