"""The table of transcript formats, and how a file's row is found. A new format adds a row."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pyhmmdist.formats.transcripts import (
    ass,
    console,
    ctm,
    delimited,
    elan,
    lrc,
    mlf,
    notes,
    stm,
    subtitle_tracks,
    subtitles,
    textgrid,
    timed_text,
    ttml,
    untimed,
)
from pyhmmdist.formats.transcripts.cues.records import Script
from pyhmmdist.formats.transcripts.cues.words import entries
from pyhmmdist.formats.transcripts.entry import Entry
from pyhmmdist.formats.transcripts.results import json_files
from pyhmmdist.formats.transcripts.results.json_values import looks_like_json


@dataclass(frozen=True)
class Format:
    name: str
    matches: Callable[[str], bool] | None  # tests the head of a file
    suffixes: str  # A damaged file goes by these to the reader that can say what is wrong.
    read: Callable[[Path], Iterator[Entry]]
    rank: int  # Of two files of one recording, the lower has the better times.
    names: Callable[[Path], Iterable[str]] | None = None  # set if files name their recordings
    may_be_phones: bool = False  # its "words" may turn out to be a model's phones
    script: Callable[[Path], Script] | None = None  # for the places of its words: `cues.places`


def _cues(
    name: str,
    matches: Callable[[str], bool] | None,
    suffixes: str,
    script: Callable[[Path], Script],
    rank: int,
    names: Callable[[Path], Iterable[str]] | None = None,
    may_be_phones: bool = False,
) -> Format:
    """A format whose reader only cuts a file into cues."""
    read = partial(_read_cues, script)
    return Format(name, matches, suffixes, read, rank, names, may_be_phones, script)


def _read_cues(script: Callable[[Path], Script], path: Path) -> Iterator[Entry]:
    yield from entries(script(path), path)


# Heads are tested in this order, so the strict tests come first.
_ROWS = (
    Format("MLF", mlf.is_mlf, ".mlf", mlf.read_mlf, 20, mlf.mlf_names, True, mlf.mlf_script),
    _cues("TextGrid", textgrid.is_textgrid, ".textgrid", textgrid.read_textgrid, 30, None, True),
    _cues("ELAN", elan.is_elan, ".eaf", elan.read_elan, 35),
    _cues("TTML", ttml.is_ttml, ".ttml .dfxp .itt", ttml.read_ttml, 52),
    _cues("timed text", timed_text.is_timed_text, ".srv1 .srv2 .srv3", timed_text.read_youtube, 45),
    _cues("ASS", ass.is_ass, ".ass .ssa", ass.read_ass, 52),
    Format(
        "manifest",
        json_files.is_manifest,
        "",
        json_files.read_manifest,
        40,
        json_files.manifest_names,
    ),
    Format("JSON", json_files.is_json, ".json3", json_files.read_json, 40),
    _cues("subtitles", subtitles.is_subtitles, ".srt .vtt .sbv", subtitles.read_subtitles, 50),
    _cues("console", console.is_console, "", console.read_console, 56, console.console_names),
    _cues("table", delimited.is_table, "", delimited.read_table, 55, delimited.table_names),
    _cues("LRC", lrc.is_lrc, ".lrc", lrc.read_lrc, 70),
    Format("CTM", ctm.is_ctm, ".ctm", ctm.read_ctm, 10, ctm.ctm_names, may_be_phones=True),
    _cues("STM", stm.is_stm, ".stm", stm.read_stm, 60, stm.stm_names),
    Format("subtitle track", None, "", subtitle_tracks.read_subtitle_track, 58),
    # These could be anything, a program's log for one, so they are only looked for in plain text.
    _cues("labels", None, "", delimited.read_labels, 60),
    _cues("notes", None, "", notes.read_notes, 80),
    Format(
        "Kaldi text",
        None,
        "",
        untimed.read_kaldi_text,
        90,
        untimed.kaldi_text_names,
        script=untimed.kaldi_text_script,
    ),
    _cues("plain text", None, "", untimed.read_plain_text, 99),
)
FORMATS = {row.name: row for row in _ROWS}
_BY_SUFFIX = {suffix: row for row in _ROWS for suffix in row.suffixes.split()}
_STRUCTURED = re.compile(
    r"\s*(<\?xml|<!doctype|<html|<tt\b|<sami|Scenarist_SCC|%PDF|\{\\rtf)", re.I
)
_NOT_SPEECH = re.compile(r"readme|licen[cs]e|copying|requirements|changelog|cmakelists")


def detect_format(path: Path, head: str, named: bool) -> Format | None:
    """Plain text has no signature: in a folder it must be `.txt`, unless it is `named` outright."""
    name = Path(path.name.lower().removesuffix(".gz"))
    head = head.replace("\r\n", "\n").replace("\r", "\n")
    matching = (row for row in _ROWS if row.matches and row.matches(head))
    if found := next(matching, _BY_SUFFIX.get(name.suffix)):
        return found
    if name.suffix in (".json", ".jsonl", ".ndjson") or looks_like_json(head):
        return FORMATS["JSON"] if named else None
    if _STRUCTURED.match(head):
        return None
    is_text = name.suffix in (".txt", ".text") or name.name == "text"
    is_symbol_table = head.startswith("<eps>")
    if not named and (not is_text or is_symbol_table or _NOT_SPEECH.match(name.stem)):
        return None
    if delimited.is_labels(head):
        return FORMATS["labels"]
    if notes.is_notes(head):
        return FORMATS["notes"]
    stem = path.name.removesuffix(".gz").removesuffix(".txt")
    is_kaldi = untimed.is_kaldi_text(head, stem, is_usual_name=name.name == "text")
    return FORMATS["Kaldi text" if is_kaldi else "plain text"]
