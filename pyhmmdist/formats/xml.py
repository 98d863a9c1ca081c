"""The one way to parse XML: no entity is expanded and nothing is fetched."""

import re
from xml.etree import ElementTree
from xml.parsers import expat

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import MAX_NESTING, StrPath, declared_encoding, read_head, read_text

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)


class Element(ElementTree.Element):
    """An element that knows where it starts in its file."""

    line: int
    start: int  # where its start tag is in the file's text
    stop: int  # where its end tag is; an empty element has none, and holds no text up to here


def read_xml(path: StrPath) -> Element:
    """The root element. Tags and attributes lose their namespaces: `xml:lang` is `lang`."""
    return parse_xml(read_text(path, declared_encoding(read_head(path))), path)


def parse_xml(text: str, source: StrPath) -> Element:
    """The root element of a text, as `read_xml` gives it. `source` is what errors call it."""
    document = text.lstrip()  # XML allows nothing before its declaration; people do.
    return _XmlParser(source, text[: len(text) - len(document)], document).parse()


def children(element: Element, tag: str | None = None) -> list[Element]:
    """The element's children, or all its descendants that have the tag."""
    found = element if tag is None else element.iter(tag)
    return [child for child in found if isinstance(child, Element)]


def root_tag(head: str) -> str:
    """The name of the first element, without its prefix, or "" if the text is not XML."""
    found = head.lstrip().startswith("<") and re.search(r"<(\w[\w:.-]*)", _COMMENT.sub("", head))
    return _local(found[1]) if found else ""


def line_of(element: ElementTree.Element) -> int | None:
    """The line of any element of a tree from `read_xml`."""
    return element.line if isinstance(element, Element) else None


class _XmlParser:
    def __init__(self, path: StrPath, skipped: str, document: str) -> None:
        self._path = path
        self._lines_skipped = skipped.count("\n")
        self._data = document.encode(errors="replace")
        self._byte, self._character = 0, len(skipped)
        self._depth = 0
        self._tree = ElementTree.TreeBuilder(element_factory=Element)
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._tree.data
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.SkippedEntityHandler = self._refuse_entity

    def parse(self) -> Element:
        try:
            self._expat.Parse(self._data, True)
        except expat.ExpatError as error:
            cause = f"is not valid XML: {expat.ErrorString(error.code)}"
            raise FileError(self._path, cause, self._line) from None
        root = self._tree.close()
        assert isinstance(root, Element)
        return root

    @property
    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._lines_skipped

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise FileError(self._path, f"is nested more than {MAX_NESTING} deep", self._line)
        local = {_local(k): v for k, v in attributes.items() if not k.startswith("xmlns")}
        element = self._tree.start(_local(tag), local)
        assert isinstance(element, Element)
        element.line, element.start = self._line, self._offset()

    def _end(self, tag: str) -> None:
        self._depth -= 1
        element = self._tree.end(_local(tag))
        assert isinstance(element, Element)
        element.stop = self._offset()

    def _offset(self) -> int:
        """The parser's place in characters. Expat itself counts bytes."""
        byte = self._expat.CurrentByteIndex
        self._character += len(self._data[self._byte : byte].decode())
        self._byte = byte
        return self._character

    def _refuse_entity(self, name: str, *_: object) -> None:
        cause = f"uses the entity {name[:40]!r}; entities are not expanded, so write its text out"
        raise FileError(self._path, cause, self._line)


def _local(name: str) -> str:
    return name.rpartition(":")[2]
