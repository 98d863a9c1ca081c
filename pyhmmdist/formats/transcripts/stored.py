"""Text as it is stored, and edits to it that keep its encoding, marks, line ends and packing."""

import codecs
import gzip
import re
from collections.abc import Sequence

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import FileError, silencing_warnings
from pyhmmdist.formats.text import (
    NOT_UTF8,
    declared_encoding,
    decode_text,
    evident_encoding,
    unpack,
)
from pyhmmdist.formats.transcripts.edits import Edit, Span, apply_edits
from pyhmmdist.formats.transcripts.markup import MarkedText, Markup

# Readers see "\n" for every line end, and no zero bytes, byte-order marks or Ctrl-Z.
_UNREAD = re.compile("\r\n?|[\0\ufeff\x1a]")
_BEYOND_ASCII = re.compile("[^\0-\x7f\udc80-\udcff]")
_WHISPER_CPP_TOKEN = re.compile(rb'\{\s*"text":\s*"[^"]*"')


class GivenText:
    """A string with any line ends. `text` is what the readers see, and what edits refer to."""

    def __init__(self, given: str) -> None:
        self.given = self.text = given
        self._marked = None
        if _UNREAD.search(given):
            line_end = found[0] if (found := re.search("\r\n?|\n", given)) else "\n"
            markup = Markup(_UNREAD, _as_read, lambda text: text.replace("\n", line_end))
            self._marked = MarkedText(given, markup, [(0, len(given))])
            self.text = self._marked.plain()

    def span(self, span: Span) -> Span:
        """Where a span of `text` is in the string that was given."""
        return self._marked.span(*span) if self._marked else span

    def edited(self, edits: Sequence[Edit]) -> str:
        if self._marked:
            edits = [part for edit in edits for part in self._marked.carry(edit)]
        return apply_edits(self.given, edits)


def _as_read(match: re.Match[str]) -> str:
    return "\n" if match[0][0] == "\r" else ""


class StoredText:
    """The bytes of a text file. `text` is what the readers see, and what edits refer to."""

    def __init__(self, data: bytes, source: str) -> None:
        self.data, self._source = data, source
        self._unpacked = unpack(data, source)
        self._declared = declared_encoding(self._unpacked[:1000].removeprefix(codecs.BOM_UTF8))
        with silencing_warnings(_cuts_only_tokens(self._unpacked)):
            self.text = decode_text(self._unpacked, source, self._declared)

    def edited(self, edits: Sequence[Edit]) -> bytes:
        """The file's bytes with the edits made."""
        stored = self._decoded
        is_windows = bool(NOT_UTF8.search(stored)) and not (
            evident_encoding(self._unpacked) or _BEYOND_ASCII.search(stored)
        )
        storable = [edit._replace(text=self._storable(edit.text, is_windows)) for edit in edits]
        data = GivenText(stored).edited(storable).encode(self._encoding, "surrogateescape")
        return data if self._unpacked is self.data else gzip.compress(data, 6, mtime=0)

    @lazy
    def _encoding(self) -> str:
        name = codecs.lookup(evident_encoding(self._unpacked) or self._declared or "utf-8").name
        return "utf-8" if name in ("ascii", "utf-16", "utf-32") else name

    @lazy
    def _decoded(self) -> str:
        """The text with its marks and line ends. A byte that is not UTF-8 is one character."""
        return self._unpacked.decode(self._encoding, "surrogateescape")

    def _storable(self, text: str, is_windows: bool) -> str:
        encoding = "cp1252" if is_windows else self._encoding
        if self._declared and "ascii" in self._declared.lower():
            encoding = "ascii"
        try:
            data = text.encode(encoding, "xmlcharrefreplace" if self._declared else "strict")
        except UnicodeEncodeError as error:
            cause = f"its encoding, {encoding}, has no {text[error.start]!r}; save it as UTF-8"
            raise FileError(self._source, f"cannot be corrected: {cause}") from None
        return data.decode("ascii" if is_windows else self._encoding, "surrogateescape")


def _cuts_only_tokens(data: bytes) -> bool:
    """Whether the only faulty UTF-8 is in whisper.cpp's tokens, which may cut a character."""
    if data.isascii() or b'"systeminfo"' not in data[: 1 << 14]:
        return False
    return "\ufffd" not in _WHISPER_CPP_TOKEN.sub(b"", data).decode(errors="replace")
