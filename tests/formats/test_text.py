import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmmdist.errors import FileError, InputWarning
from pyhmmdist.formats import text
from pyhmmdist.formats.evaluation.term_lists import read_terms
from pyhmmdist.formats.text import parse_number, read_bytes, read_head, read_lines, read_text

CLEAN = "Siobhán’s café\n\n  costs 5 €\n"


@pytest.fixture
def save(tmp_path):
    def write(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return write


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_any_way_of_saving_gives_the_same_text(save, encoding, mark, line_end, pack):
    path = save(pack((mark + CLEAN.replace("\n", line_end)).encode(encoding)))
    assert read_text(path) == CLEAN
    assert list(read_lines(path)) == [(1, "Siobhán’s café"), (3, "costs 5 €")]
    assert read_head(path).startswith("Siobhán".encode())


def test_utf32_is_not_taken_for_utf16(save):
    assert read_text(save(CLEAN.encode("utf-32"))) == CLEAN


def test_a_code_page_is_read_with_a_warning(save):
    with pytest.warns(InputWarning, match="line 2: not UTF-8, so read as Windows-1252"):
        assert read_text(save(f"a\n{CLEAN}".encode("cp1252"))) == f"a\n{CLEAN}"


def test_a_declared_encoding_is_used_unless_a_mark_overrules_it(save):
    assert read_text(save("Łódź".encode("cp1250")), "windows-1250") == "Łódź"
    assert read_text(save("Łódź".encode("utf-8-sig")), "windows-1250") == "Łódź"
    with pytest.raises(FileError, match="unknown encoding 'zlib'"):
        read_text(save(b"a"), "zlib")


@given(st.text("aé€😀 \r\n", max_size=60), st.sampled_from(["utf-8-sig", "utf-16"]))
def test_block_boundaries_change_nothing(tmp_path_factory, content, encoding):
    path = tmp_path_factory.mktemp("blocks") / "file"
    path.write_bytes(content.encode(encoding))
    expected = [(n, line.strip()) for n, line in enumerate(content.splitlines(), 1) if line.strip()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_BLOCK_BYTES", 5)
        assert list(read_lines(path)) == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(b"abc" * 100, mtime=0)[:-9], "damaged or cut short"),
        ("abc".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_broken_files_name_the_cause(save, data, cause):
    with pytest.raises(FileError, match=cause):
        read_text(save(data))


def test_a_missing_file_is_a_file_error(tmp_path):
    with pytest.raises(FileError, match="absent: no such file"):
        read_text(tmp_path / "absent")


def test_limit_on_expansion(save):
    with pytest.raises(FileError, match="unpacks to more than 200 times"):
        read_bytes(save(gzip.compress(b"a\n" * (1 << 20)) * 1000))


def test_limit_on_line_length(save):
    with pytest.raises(FileError, match="line 2: is longer than"):
        list(read_lines(save(b"a\n" + b"b" * (text.MAX_LINE_LENGTH + 1))))


def test_limit_on_size(save):
    path = save(b"")
    with path.open("wb") as file:
        file.truncate(text.MAX_WHOLE_BYTES + 1)
    with pytest.raises(FileError, match="larger than the limit of 1 GiB"):
        read_text(path)
    path.unlink()


@pytest.mark.parametrize("written", ["", "abc", "nan", "inf", "1,234.5"])
def test_bad_numbers_name_the_line(written):
    with pytest.raises(FileError, match=r"a\.ctm, line 7: the start .* is not a number"):
        parse_number(written, "a.ctm", 7, "start")


def test_terms_are_tidied(save):
    path = save(b'# names\n  New   York \n\n"Smith, J.",,\n#metoo\nNew York\n')
    assert read_terms(path) == ["New York", "Smith, J.", "#metoo"]
    with pytest.raises(FileError, match="holds no terms"):
        read_terms(save(b" \n"))
