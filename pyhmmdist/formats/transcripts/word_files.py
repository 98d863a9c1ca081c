"""Word files (.docx), as Teams and transcription services hand them out.

The text of the body is read as a text file would be. An edit changes only the text of the runs
that it touches, so styles and all other parts stay.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence

from pyhmmdist.errors import FileError
from pyhmmdist.formats import text as text_files
from pyhmmdist.formats.transcripts.edits import Edit, apply_edits
from pyhmmdist.formats.transcripts.markup import XML, MarkedText
from pyhmmdist.formats.transcripts.stored import StoredText
from pyhmmdist.formats.xml import Element, children, parse_xml

_BODY = re.compile(r"word/document\d*\.xml")
_BREAKS = {"br": "\n", "cr": "\n", "tab": "\t", "ptab": "\t", "noBreakHyphen": "-"}
_UNSEEN = {"pPr", "rPr", "del", "moveFrom", "Fallback", "rt"}  # styles, deletions and stand-ins
_BARE_TEXT_TAG = re.compile(r"<(?:\w+:)?t>")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class WordFile:
    """The bytes of a Word file. Like `StoredText`, it has a `text` that edits refer to."""

    def __init__(self, data: bytes, source: str) -> None:
        self.data, self._parts = data, _parts(data, source)
        bodies = [info for info in self._parts if _BODY.fullmatch(info.filename)]
        if not bodies:
            raise FileError(source, "is a zip archive, but not a Word file")
        self._body, self._xml = bodies[0], StoredText(self._parts[bodies[0]], source)
        self._marked = MarkedText(self._xml.text, XML)
        self._add(parse_xml(self._xml.text, source), "\n")
        self.text = self._marked.plain()

    def _add(self, element: Element, paragraph_end: str) -> None:
        """Add an element's text. A table's row becomes a line, with a tab after each cell."""
        if element.tag == "t":
            self._marked.add(element.start, element.stop)
        elif element.tag in _BREAKS:
            self._marked.add_break(_BREAKS[element.tag], element.start)
        elif element.tag not in _UNSEEN:
            inner = children(element)
            for child in inner:
                in_cell = "\t" if child is inner[-1] else " "
                self._add(child, in_cell if element.tag == "tc" else "\n")
            if element.tag in ("p", "tr"):
                self._marked.add_break(paragraph_end, element.stop)

    def edited(self, edits: Sequence[Edit]) -> bytes:
        """The file's bytes with the edits made."""
        xml, carried = self._xml.text, [part for edit in edits for part in self._marked.carry(edit)]
        by_run: dict[int, list[Edit]] = {}
        for edit in carried:
            by_run.setdefault(xml.rfind("<", 0, edit.start), []).append(edit)
        for start, run_edits in by_run.items():  # Word drops spaces at a run's ends unless told.
            if tag := _BARE_TEXT_TAG.match(xml, start):
                old = xml[tag.end() : xml.find("<", tag.end())]
                new = apply_edits(old, (edit.moved(-tag.end()) for edit in run_edits))
                if new != new.strip():
                    carried.append(Edit(tag.end() - 1, tag.end() - 1, ' xml:space="preserve"'))
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for info, content in self._parts.items():
                archive.writestr(info, self._xml.edited(carried) if info is self._body else content)
        return stream.getvalue()


def _parts(data: bytes, source: str) -> dict[zipfile.ZipInfo, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(info.file_size for info in archive.infolist())
            text_files.check_expansion(source, size, len(data), text_files.MAX_WHOLE_BYTES)
            parts = {}
            for info in archive.infolist():
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("it is packed in a way that Word does not know")
                with archive.open(info) as part:  # Its real size may be beyond what it claims.
                    parts[info] = part.read(info.file_size + 1)
            return parts
    except FileError:
        raise
    except _DAMAGE as error:
        cause = f"is not a Word file that can be read ({error}); has it a password, or is it cut?"
        raise FileError(source, cause) from None
