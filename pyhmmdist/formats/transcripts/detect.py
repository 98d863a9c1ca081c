"""Tell a transcript's format from its first lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pyhmmdist.formats.transcripts import ctm, mlf, recogniser_json, subtitles, textgrid, untimed
from pyhmmdist.formats.transcripts.entry import Entry


@dataclass(frozen=True)
class Format:
    read: Callable[[Path], Iterator[Entry]]
    names: Callable[[Path], Iterable[str]] | None = None  # set if files name their recordings
    may_be_phones: bool = False  # its "words" may turn out to be a model's phones


CTM = Format(ctm.read_ctm, ctm.ctm_names, may_be_phones=True)
MLF = Format(mlf.read_mlf, mlf.mlf_names, may_be_phones=True)
TEXTGRID = Format(textgrid.read_textgrid, may_be_phones=True)
JSON = Format(recogniser_json.read_recogniser_json)
SUBTITLES = Format(subtitles.read_subtitles)
KALDI_TEXT = Format(untimed.read_kaldi_text, untimed.kaldi_text_names)
PLAIN_TEXT = Format(untimed.read_plain_text)
BEST_TIMED_FIRST = (CTM, MLF, TEXTGRID, JSON, SUBTITLES, KALDI_TEXT, PLAIN_TEXT)

_BY_CONTENT = (
    (mlf.is_mlf, MLF),
    (textgrid.is_textgrid, TEXTGRID),
    (recogniser_json.is_recogniser_json, JSON),
    (subtitles.is_subtitles, SUBTITLES),
    (ctm.is_ctm, CTM),
)
# A damaged file goes to the reader that can say what is wrong with it.
_BY_SUFFIX = {".ctm": CTM, ".mlf": MLF, ".textgrid": TEXTGRID, ".srt": SUBTITLES, ".vtt": SUBTITLES}
_STRUCTURED = re.compile(r'\s*(<\?xml|<!doctype|<html|<tt\b|%PDF|\{\\rtf|(\[\s*)?\{\s*")', re.I)
_NOT_SPEECH = re.compile(r"readme|licen[cs]e|copying|requirements|changelog|cmakelists")


def detect_format(path: Path, head: str, named: bool) -> Format | None:
    """Plain text has no signature: in a folder it must be `.txt`, unless it is `named` outright."""
    for matches, found in _BY_CONTENT:
        if matches(head):
            return found
    name = Path(path.name.lower().removesuffix(".gz"))
    if name.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[name.suffix]
    if name.suffix in (".json", ".jsonl", ".ndjson") or _STRUCTURED.match(head):
        return None
    is_text = name.suffix in (".txt", ".text") or name.name == "text"
    is_symbol_table = head.startswith("<eps>")
    if not named and (not is_text or is_symbol_table or _NOT_SPEECH.match(name.stem)):
        return None
    stem = path.name.removesuffix(".gz").removesuffix(".txt")
    if untimed.is_kaldi_text(head, stem, is_usual_name=name.name == "text"):
        return KALDI_TEXT
    return PLAIN_TEXT
