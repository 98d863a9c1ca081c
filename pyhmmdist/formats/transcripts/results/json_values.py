"""The values in a file of JSON: one, or one after another."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import read_bytes, read_head, read_text

_COMMENT = r"(?://[^\n]*\n|\#[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)\s*"
_OPENING = rf"""(?:\[\s*(?:{_COMMENT})*){{0,2}}\{{\s*(?:{_COMMENT})*(?:["“]|'\w+':)"""
_START = re.compile(rf"\s*(?:```\w*\s*|(?:{_COMMENT})*){_OPENING}")
_AFTER_OTHER_LINES = re.compile(rf"(?:[^\n]*\n){{1,40}}?{_OPENING}")
_SPACE = re.compile(r"\s*")
_CPP_TOKEN = re.compile(r'\{\s*"text":\s*"[^"]*"')
FFMPEG_LINE = re.compile(r'\{"start":(\d{1,15}),"end":(\d{1,15}),"text":"(.*)"\}(?=[ \t]*$)', re.M)
_CAUSES = (
    (r"```|~~~", "it has a code fence (```); remove those lines"),
    (r"//|/\*|#", "it has a comment, which JSON does not allow"),
    (r"'|None\b|True\b|False\b", "it is written as Python prints it; save it with json.dump"),
    (r"[“”]", "it has curly quotation marks, as from a word processor"),
    (r",\s*[\]}]", "a comma follows the last item"),
    (r"\Z", "it is cut short"),
)


def looks_like_json(head: str) -> bool:
    """Even if it has a fence, comments or a program's log before it, and will be refused."""
    if _START.match(head):
        return True
    found = _AFTER_OTHER_LINES.match(head)
    return found is not None and head.count('":', found.end()) > 3 * found[0].count("\n")


def read_values(path: Path) -> Iterator[tuple[int, Any]]:
    """Each value, with the line on which it starts."""
    text = _read(path)
    decoder = json.JSONDecoder(strict=False)
    line, counted, place = 1, 0, 0
    while (space := _SPACE.match(text, place)) and space.end() < len(text):
        line += text.count("\n", counted, space.end())
        counted = space.end()
        try:
            value, place = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            if not (row := FFMPEG_LINE.match(text, counted)):  # FFmpeg escapes nothing.
                cause = f"is not valid JSON: {_cause(error, counted)}"
                raise FileError(path, cause, error.lineno) from None
            value, place = {"start": int(row[1]), "end": int(row[2]), "text": row[3]}, row.end()
        except RecursionError:
            raise FileError(path, "is nested too deeply", line) from None
        except ValueError:
            raise FileError(path, "holds a number with thousands of digits", line) from None
        yield line, value


def _cause(error: json.JSONDecodeError, start: int) -> str:
    before, rest = error.doc[start : error.pos][-200:].rstrip(), error.doc[error.pos :][:200]
    if before.endswith(",") and rest.startswith(("]", "}")):
        rest = f",{rest}"
    for pattern, cause in _CAUSES:
        if re.match(pattern, rest):
            return cause
    if error.msg.startswith("Unterminated"):
        return "it is cut short"
    if rest.startswith("\\") and not before[-1:].isascii():
        return "it seems to be in a code page such as Shift JIS; save it as UTF-8"
    if not before:
        return f"it has other text, {rest.splitlines()[0][:40]!r}"
    return error.msg.lower().removesuffix(" at")


def _read(path: Path) -> str:
    """whisper.cpp's tokens may cut a character in two, which is no sign of a code page."""
    if b'"systeminfo"' in read_head(path):
        text = read_bytes(path).decode(errors="replace").removeprefix("\ufeff")
        if "\ufffd" in text and "\ufffd" not in _CPP_TOKEN.sub("", text):
            return text
    return read_text(path)
