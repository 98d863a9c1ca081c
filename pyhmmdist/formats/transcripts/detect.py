"""The table of transcript formats, and how a file's row is found. A new format adds a row."""

import contextlib
import gc
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pyhmmdist.formats.text import HEAD_BYTES, check_lines, read_stored_bytes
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
    timed_text,
    untimed,
    web_pages,
)
from pyhmmdist.formats.transcripts.parsed import ParsedTranscript
from pyhmmdist.formats.transcripts.results import json_text
from pyhmmdist.formats.transcripts.results.json_text import ParsedJson, ParsedManifest
from pyhmmdist.formats.transcripts.stored import StoredText
from pyhmmdist.formats.transcripts.textgrid import is_textgrid, parse_textgrid
from pyhmmdist.graphs.document import RecordingStreams

if TYPE_CHECKING:
    from pyhmmdist.formats.transcripts.word_files import WordFile

Parser = Callable[[str, str], ParsedTranscript]  # of a text, and what messages call it


@dataclass(frozen=True)
class Format:
    """A kind of transcript: how it is told, and how it is read."""

    name: str
    rank: int  # Of two files of one recording, the lower has the better times.
    parser: Parser | None  # None if the format is not text, and so cannot be corrected
    matches: Callable[[str], bool] | None = None  # tests the head of a file
    suffixes: str = ""  # A damaged file goes by these to the reader that can say what is wrong.
    names: Callable[[Path], Iterable[str]] | None = None  # set if files name their recordings
    stream: Callable[[Path], Iterator[RecordingStreams]] | None = None  # reads a file of any size
    may_be_phones: bool = False  # Its "words" may turn out to be a model's phones.

    def unpack(self, data: bytes, source: str) -> "StoredText | WordFile":
        """The text in a file's bytes."""
        if self.name != "Word":
            return StoredText(data, source)
        from pyhmmdist.formats.transcripts.word_files import WordFile

        return WordFile(data, source)

    def parse(self, text: str, source: str) -> ParsedTranscript:
        assert self.parser is not None
        if self.name not in _WITHOUT_LINES:
            check_lines(text := text.removesuffix("\n"), source)
        return self.parser(text, source)

    def read(self, path: Path) -> Iterator[RecordingStreams]:
        """The recordings of a file, for a search."""
        if self.stream:
            yield from self.stream(path)
            return
        text = self.unpack(read_stored_bytes(path), str(path)).text
        with _pausing_garbage_collection():
            recordings = list(self.parse(text, str(path)).recordings())
        yield from recordings


@contextlib.contextmanager
def _pausing_garbage_collection() -> Iterator[None]:
    """Parsing makes an object or two for each word, and looking for cycles among them is slow."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _parse_prose(text: str, source: str) -> ParsedTranscript:
    """Read plain text, unless times begin after the head by which the format was told."""
    if "->" in text and console.is_console(text):
        return console.parse_console(text, source)
    if "->" in text and subtitles.has_timings(text):
        return subtitles.parse_subtitles(text, source)
    if notes.is_from_meet(text):
        return notes.parse_notes(text, source)
    return untimed.parse_plain_text(text, source)


def _parse_word_text(text: str, source: str) -> ParsedTranscript:
    """A Word file holds one of the layouts that people read."""
    head = text[:HEAD_BYTES]
    if subtitles.is_subtitles(head):
        return subtitles.parse_subtitles(text, source)
    if delimited.is_table(head):
        return delimited.parse_table(text, source, is_document=True)
    return (notes.parse_notes if notes.is_notes(head) else _parse_prose)(text, source)


# Heads are tested in this order, so the strict tests come first.
_ROWS = (
    Format("MLF", 20, mlf.ParsedMlf, mlf.is_mlf, ".mlf", mlf.mlf_names, mlf.read_mlf, True),
    Format("TextGrid", 30, parse_textgrid, is_textgrid, ".textgrid", may_be_phones=True),
    Format("ELAN", 35, elan.parse_elan, elan.is_elan, ".eaf"),
    Format("TTML", 52, timed_text.parse_ttml, timed_text.is_ttml, ".ttml .dfxp .itt"),
    Format("timed text", 45, timed_text.parse_youtube, timed_text.is_youtube, ".srv1 .srv2 .srv3"),
    Format("HTML", 75, web_pages.parse_web_transcript, web_pages.is_web_transcript),
    Format("ASS", 52, ass.parse_ass, ass.is_ass, ".ass .ssa"),
    Format("manifest", 40, ParsedManifest, json_text.is_manifest, names=json_text.manifest_names),
    Format("JSON", 40, ParsedJson, json_text.is_json, ".json3"),
    Format("subtitles", 50, subtitles.parse_subtitles, subtitles.is_subtitles, ".srt .vtt .sbv"),
    Format("console", 56, console.parse_console, console.is_console, names=console.console_names),
    Format("table", 55, delimited.parse_table, delimited.is_table, names=delimited.table_names),
    Format("LRC", 70, lrc.parse_lrc, lrc.is_lrc, ".lrc"),
    Format("CTM", 10, ctm.ParsedCtm, ctm.is_ctm, ".ctm", ctm.ctm_names, ctm.read_ctm, True),
    Format("STM", 60, stm.parse_stm, stm.is_stm, ".stm", stm.stm_names),
    Format("subtitle track", 58, None, stream=subtitle_tracks.read_subtitle_track),
    Format("Word", 85, _parse_word_text),
    # These could be anything, a program's log for one, so they are only looked for in plain text.
    Format("labels", 60, delimited.parse_labels),
    Format("notes", 80, notes.parse_notes),
    Format(
        "Kaldi text",
        90,
        untimed.parse_kaldi_text,
        names=untimed.kaldi_text_names,
        stream=untimed.read_kaldi_text,
    ),
    Format("plain text", 99, _parse_prose),
)
FORMATS = {row.name: row for row in _ROWS}
# No limit is set on the length of a line in these.
_WITHOUT_LINES = {"TextGrid", "ELAN", "TTML", "timed text", "manifest", "JSON"}
_BY_SUFFIX = {suffix: row for row in _ROWS for suffix in row.suffixes.split()}
_TEXT_SUFFIXES = (".txt", ".text", ".md", ".markdown")
_STRUCTURED = re.compile(r"\s*(<\?xml|<!doctype|<html|<tt\b|<sami|%PDF|\{\\rtf)", re.IGNORECASE)
_NOT_SPEECH = re.compile(
    r"readme|licen[cs]e|copying|requirements|changelog|cmakelists|contributing|code_of_conduct|~\$"
)
_UNREAD_FORMATS = {
    rb"\s*Scenarist_SCC": "Scenarist captions (SCC), which are not read; convert them to SRT",
    rb"\d{3}STL\d\d\.01": "EBU STL subtitles, which are not read; convert them to SRT",
    rb"\xd0\xcf\x11\xe0": "an old Word file or one with a password; save it as a plain .docx",
}


def unread_format(head: bytes) -> str | None:
    """Say what a file is, if it may well be a transcript in a format that is not read."""
    return next((name for start, name in _UNREAD_FORMATS.items() if re.match(start, head)), None)


def is_word_file(path: Path, head: bytes, named: bool) -> bool:
    """Whether a zip archive is Word's. In a folder, it must say so in its name."""
    name = path.name.lower()
    has_suffix = name.endswith(".docx") and (named or not _NOT_SPEECH.match(name))
    return head.startswith(b"PK\3\4") and (has_suffix or (named and b"word/" in head))


def detect_format(path: Path, head: str, named: bool) -> Format | None:
    """Tell a text's format by its head, or else by its name.

    Plain text has no signature. In a folder it must be `.txt` or `.md`, unless it is `named`.
    """
    name = Path(path.name.lower().removesuffix(".gz"))
    head = head.replace("\r\n", "\n").replace("\r", "\n")
    matching = (row for row in _ROWS if row.matches and row.matches(head))
    if found := next(matching, _BY_SUFFIX.get(name.suffix)):
        return found
    if name.suffix in (".json", ".jsonl", ".ndjson") or json_text.looks_like_json(head):
        return FORMATS["JSON"] if named else None
    if _STRUCTURED.match(head):  # A page's styles and scripts may fill the head.
        return FORMATS["HTML"] if named and web_pages.is_page(head) else None
    is_text = name.suffix in _TEXT_SUFFIXES or name.name == "text"
    is_symbol_table = head.startswith("<eps>")
    if not named and (not is_text or is_symbol_table or _NOT_SPEECH.match(name.stem)):
        return None
    if delimited.lacks_text(head):
        return FORMATS["table"]
    if delimited.is_labels(head):
        return FORMATS["labels"]
    if notes.is_notes(head):
        return FORMATS["notes"]
    stem = path.name.removesuffix(".gz").removesuffix(".txt")
    is_kaldi = untimed.is_kaldi_text(head, stem, is_usual_name=name.name == "text")
    return FORMATS["Kaldi text" if is_kaldi else "plain text"]
