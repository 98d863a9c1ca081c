"""The one way to open a text file, however it was saved.

Files may be gzipped, in UTF-8, UTF-16 or UTF-32 with or without a mark, or in the Western
Windows code page, with any line ends. Whatever goes wrong is a `FileError`.
"""

import codecs
import contextlib
import gzip
import io
import itertools
import json
import math
import os
import re
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyhmmdist.errors import FileError, warn

StrPath = str | os.PathLike[str]

MAX_WHOLE_BYTES = 1 << 30  # of a file that is held in memory
MAX_STREAMED_BYTES = 1 << 36  # of a file that is read line by line
MAX_LINE_LENGTH = 1 << 24
MAX_NESTING = 100
MAX_EXPANSION = 200  # Real transcripts and lattices shrink 3 to 30 times.
_ALWAYS_EXPANDED_BYTES = 1 << 24
_BLOCK_BYTES = 1 << 18
HEAD_BYTES = 1 << 14
_GZIP_MARK = b"\x1f\x8b"

_MARKS = (  # UTF-32 comes first, since its mark starts like that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
NOT_UTF8 = re.compile("[\udc80-\udcff]")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)""")
_HTK_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
_ZEROS = re.compile("\0+")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]|^[\ufffd\udc80-\udcff]")
WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_MALFORMED_JSON = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


def read_bytes(path: StrPath) -> bytes:
    """The whole file, unpacked if it is gzipped."""
    return b"".join(_byte_blocks(path, MAX_WHOLE_BYTES, _BLOCK_BYTES))


def read_stored_bytes(path: StrPath) -> bytes:
    """The whole file, packed or not."""
    with _opened(path, MAX_WHOLE_BYTES) as (file, size):
        return b"".join(_unpacked(path, file, False, size, MAX_WHOLE_BYTES, size or _BLOCK_BYTES))


def unpack(data: bytes, source: StrPath) -> bytes:
    """The data itself, unless it is gzipped. `source` is what errors call it."""
    if not data.startswith(_GZIP_MARK):
        return data
    stream = io.BytesIO(data)
    return b"".join(_unpacked(source, stream, True, len(data), MAX_WHOLE_BYTES, _BLOCK_BYTES))


def decode_text(data: bytes, source: StrPath, encoding: str | None = None) -> str:
    """What `read_text` would give for a file of these bytes."""
    if data.isascii() and not encoding and not any(byte in data for byte in b"\0\r\x1a"):
        return data.decode()
    blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    return "".join(_text_blocks(source, blocks, encoding))


def read_head(path: StrPath) -> bytes:
    """The start of the file, unpacked, to tell its format by. Marked text is made plain UTF-8."""
    with contextlib.closing(_byte_blocks(path, MAX_STREAMED_BYTES, HEAD_BYTES)) as blocks:
        return _as_utf8(next(blocks, b""))


def head_of(data: bytes, source: StrPath) -> bytes:
    """What `read_head` would give for a file of these bytes."""
    is_packed = data.startswith(_GZIP_MARK)
    blocks = _unpacked(source, io.BytesIO(data), is_packed, 0, MAX_WHOLE_BYTES, HEAD_BYTES)
    return _as_utf8(next(blocks, b""))


def _as_utf8(head: bytes) -> bytes:
    if encoding := evident_encoding(head):
        return head.decode(encoding, "replace").lstrip("\ufeff").encode()
    return head


def read_text(path: StrPath, encoding: str | None = None) -> str:
    r"""The whole text, with "\n" for every line end.

    `encoding` is the one that the file declares, if any. A byte-order mark overrules it.
    """
    return "".join(_text_blocks(path, _byte_blocks(path, MAX_WHOLE_BYTES, _BLOCK_BYTES), encoding))


def read_lines(path: StrPath) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number and without the spaces around it."""
    for first, block in read_blocks(path):
        for number, line in enumerate(block.split("\n"), first):
            if stripped := line.strip():
                yield number, stripped


def read_joined_lines(path: StrPath) -> str:
    """The text without its last line end. A file beyond a limit is refused before any work."""
    return "\n".join(block for _, block in read_blocks(path, MAX_WHOLE_BYTES))


def lines_of(text: str) -> Iterator[tuple[int, int, str]]:
    """Each line, blank or not, after its number and its offset."""
    at = 0
    for number, line in enumerate(text.split("\n"), 1):
        yield number, at, line
        at += len(line) + 1


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def read_blocks(path: StrPath, limit: int = MAX_STREAMED_BYTES) -> Iterator[tuple[int, str]]:
    """The text in runs of whole lines, each with the number of its first line."""
    return _whole_lines(path, _text_blocks(path, _byte_blocks(path, limit, _BLOCK_BYTES)))


def check_lines(text: str, source: StrPath) -> None:
    """Refuse a text with a line that is beyond the limit."""
    if len(text) > MAX_LINE_LENGTH:
        for _ in split_blocks(text, source):
            pass


def split_blocks(text: str, source: StrPath) -> Iterator[tuple[int, str]]:
    """What `read_blocks` would give for a file of this text."""
    blocks = (text[start : start + _BLOCK_BYTES] for start in range(0, len(text), _BLOCK_BYTES))
    return _whole_lines(source, blocks)


def _whole_lines(path: StrPath, blocks: Iterator[str]) -> Iterator[tuple[int, str]]:
    number, rest = 1, ""
    for text in blocks:
        if len(rest) + len(text.partition("\n")[0]) > MAX_LINE_LENGTH:
            raise FileError(path, f"is longer than {MAX_LINE_LENGTH:,} characters", number)
        lines, line_end, tail = text.rpartition("\n")
        if line_end:
            yield number, rest + lines
            number += _line_ends(text)
            rest = ""
        rest += tail
    if rest:
        yield number, rest


def parse_number(text: str, path: StrPath, line: int | None = None, what: str = "value") -> float:
    """A finite number, written with a decimal point or comma.

    >>> parse_number("1,25", "talk.ctm")
    1.25
    """
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise FileError(path, f"the {what} {text[:40]!r} is not a number", line)
    return number


def decode_word(data: bytes) -> str:
    """Decode a word of a toolkit's file, which is in UTF-8 or else in the Western code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def without_htk_escapes(word: bytes) -> str:
    r"""Undo HTK's backslashes. It writes each byte beyond ASCII in octal.

    >>> without_htk_escapes(rb"caf\303\251\'s")
    "café's"
    """

    def byte(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]

    return decode_word(_HTK_ESCAPE.sub(byte, word))


def htk_name(word: bytes) -> str:
    """Decode a name as HTK writes it, perhaps in quotes."""
    is_quoted = len(word) > 2 and word[0] == word[-1] and word[0] in b"\"'"
    return without_htk_escapes(word[1:-1] if is_quoted else word)


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a mark shows, or the zero bytes that UTF-16 puts beside Latin letters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2], head[1:512:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def declared_encoding(head: bytes) -> str | None:
    """The encoding that XML's declaration names."""
    declared = _DECLARED_ENCODING.match(head)
    return declared[1].decode() if declared else None


def is_binary(text: str) -> bool:
    """Whether zero bytes show that this is no text. A crash may leave a few in any file."""
    if "\0" not in text:
        return False
    runs = len(_ZEROS.findall(text))
    return runs > max(3, len(text) // 16) or _CONTROL.search(text) is not None


def check_expansion(path: StrPath, unpacked: int, packed: int, limit: int) -> None:
    """Refuse a file that unpacks to more than a real one would, or than the limit."""
    if unpacked > limit:
        raise FileError(path, f"is larger than the limit of {limit >> 30} GiB")
    if unpacked > max(_ALWAYS_EXPANDED_BYTES, MAX_EXPANSION * packed):
        raise FileError(path, f"unpacks to more than {MAX_EXPANSION} times its size")


@contextlib.contextmanager
def _opened(path: StrPath, limit: int) -> Iterator[tuple[io.BufferedReader, int]]:
    """The open file and its size, which is 0 for a pipe."""
    try:
        with Path(path).open("rb") as file:
            stored = os.fstat(file.fileno()).st_size
            check_expansion(path, stored, stored, limit)
            yield file, stored
    except OSError as error:
        raise FileError.of(path, error) from error


def _byte_blocks(path: StrPath, limit: int, size: int) -> Generator[bytes, None, None]:
    with _opened(path, limit) as (file, stored):
        yield from _unpacked(path, file, file.peek(2).startswith(_GZIP_MARK), stored, limit, size)


def _unpacked(
    path: StrPath, file: BinaryIO, is_packed: bool, stored: int, limit: int, size: int
) -> Iterator[bytes]:
    stream, total = gzip.GzipFile(fileobj=file) if is_packed else file, 0
    try:
        while block := stream.read(size):
            total += len(block)
            # A pipe has no position to compare with; the size limit bounds it.
            check_expansion(path, total, file.tell() if stored else total, limit)
            yield block
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise FileError(path, "is a gzip file that is damaged or cut short") from error


def _text_blocks(
    path: StrPath, blocks: Iterator[bytes], declared: str | None = None
) -> Iterator[str]:
    head = next(blocks, b"")
    decoder = _decoder(path, evident_encoding(head) or declared or "utf-8")
    line, warned, warned_of_zeros = 1, False, False
    for block in itertools.chain([head], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            raise FileError(path, "is cut short, or not in the encoding that it claims") from error
        if "\0" in text:
            where = line + text.count("\n", 0, text.index("\0"))
            if is_binary(text) and text.strip("\0"):
                raise FileError(path, "holds zero bytes (NUL), so is not a text file", where)
            if not warned_of_zeros:
                warn(f"{os.fspath(path)}, line {where}: zero bytes (NUL) are left out")
                warned_of_zeros = True
            text = text.replace("\0", "")
        if not text.isascii() and (stray := NOT_UTF8.search(text)):
            text = text.translate(WINDOWS_1252)
            if not warned:
                where = line + text.count("\n", 0, stray.start())
                warn(
                    f"{os.fspath(path)}, line {where}: not UTF-8, so read as Windows-1252; "
                    f"if {text[stray.start()]!r} is the wrong letter, save the file as UTF-8"
                )
                warned = True
        line += _line_ends(text)
        # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
        for mark in "\ufeff\x1a":
            if mark in text:  # This is far quicker than a replacement that finds nothing.
                text = text.replace(mark, "")
        yield text


def _line_ends(text: str) -> int:
    """Count the line ends, twenty times as quickly as `str.count`."""
    data = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)
    return int(np.count_nonzero(data == ord("\n")))


def _decoder(path: StrPath, encoding: str) -> io.IncrementalNewlineDecoder:
    try:
        b"a".decode(encoding, "ignore")  # Refuses codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        raise FileError(path, f"declares the unknown encoding {encoding[:40]!r}") from None
    name = codecs.lookup(encoding).name
    if name in ("ascii", "utf-16", "utf-32"):  # Wide text would have shown in the first bytes.
        name = "utf-8"
    errors = "surrogateescape" if name == "utf-8" else "strict"
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(name)(errors), translate=True)


@contextlib.contextmanager
def versioned_json(path: StrPath, format: str, newest: int, called: str) -> Iterator[Any]:
    """Open a JSON file that the library wrote, with the name and version of its format.

    If the block cannot take the content apart, the error says that the file is not so `called`.
    """
    try:
        stored = json.loads(read_text(path))
        if stored["format"] != format:
            raise ValueError(f"its format is {stored['format']!r}")
        if stored["version"] > newest:
            raise FileError(path, f"its format, {stored['version']}, needs a newer pyhmmdist")
        yield stored
    except FileError:
        raise
    except _MALFORMED_JSON as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FileError(path, f"not {called}: {cause}") from None
