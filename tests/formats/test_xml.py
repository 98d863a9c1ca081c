import pytest

from pyhmmdist.errors import FileError
from pyhmmdist.formats.xml import line_of, read_xml


@pytest.fixture
def parse(tmp_path):
    def read(content, encoding="utf-8"):
        (tmp_path / "a.xml").write_bytes(content.encode(encoding))
        return read_xml(tmp_path / "a.xml")

    return read


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1250", "ISO-8859-2"])
def test_encodings_namespaces_and_lines(parse, encoding):
    root = parse(
        f'\n<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE a SYSTEM "a.dtd">\n'
        '<a xmlns="urn:a" xml:lang="pl">\n<b>Łódź &amp; &#65;</b></a>',
        encoding,
    )
    assert (root.tag, root.attrib, line_of(root)) == ("a", {"lang": "pl"}, 4)
    assert (root[0].text, line_of(root[0])) == ("Łódź & A", 5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>', "entity 'e'"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "entity 'e'"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>', "entity 'e'"),
        ("<a>" * 101, "nested more than 100 deep"),
        ("<a>\n<b></a>", "line 2: is not valid XML: mismatched tag"),
        ("", "no element found"),
    ],
)
def test_refusals(parse, tmp_path, content, cause):
    (tmp_path / "a.dtd").write_text('<!ENTITY e "text">')
    with pytest.raises(FileError, match=cause):
        parse(content)
