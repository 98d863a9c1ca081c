"""Lists of terms and glossaries as people keep them: lines, a spreadsheet's rows, or JSON.

A glossary is pasted into people's text, so what a list of search terms leaves to a warning is
refused there: a mistyped pair, or columns whose meaning no heading gives.
"""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TextIO, TypeAlias

from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.text import StrPath, read_joined_lines

# A file, a term, several terms, or the right spelling of each wrong one. A term may be a pair.
GlossaryArgument: TypeAlias = (
    "str | os.PathLike[str] | Iterable[str | GlossaryRow] | Mapping[str, str]"
)

# What a column's heading says of it, the surest first.
_HEADINGS = {
    "text": (
        r"(?:right|correct(?:ed|ion)?)(?:spelling|term|name|word)?|replace(?:ment|with)|displayas",
        r"(?:search)?terms?|keywords?|keyterms?|query|queries",
        r"(?:full)?names?|words?|phrases?|spelling|entity|vocabulary|glossary|content|text",
        r"(?!first|last|given|family|sur|file|user|nick)\w+name",
    ),
    "sounds": (
        r"sounds?(?:like)?|pronunciations?|pronounced(?:as)?|respelling|phones|phonetic|ipa",
    ),
    "wrong": (
        r"(?:wrong|incorrect|misheard|heard)(?:as|spellings?)?|misspel+ings?|mistakes?|find|typos?",
    ),
    "excluded": (r"(?:is)?not|never",),
    "first": (r"(?:first|given|fore)name",),
    "last": (r"(?:last|family|sur)name",),
}
_REPLACEMENTS = ("replacement", "corrected", "correction", "correct", "new")
_PAIRED_HEADINGS = (  # of the wrong spelling and the right one
    *(("from", "to"), ("old", "new"), ("before", "after"), ("source", "target")),
    *(("search", "replace"), ("spoken", "written"), ("bad", "good"), ("input", "output")),
    *(("original", right) for right in _REPLACEMENTS),
)
_WRITTEN_HEADINGS = ("term", "wrong", "not", "sounds like")
_BARE_HEADING = re.compile(r"(?i)(?:search )?(?:terms?|keywords?|names?):?")
_COMMENT = re.compile(r"(?:^|\s)(?:#+|//)(?:\s.*|$)")
_BULLET = re.compile(r"(?:[-*+–—]\s+|[•◦▪‣·]\s*)(?:\[[ xX]?\]\s+)?")
_NUMBER = re.compile(r"\(?(\d{1,6})(?:[.):]\s+|[.)](?=[^\W\d])|(\s+))")
_QUOTED = r'"(?:[^"]|"")*"(?!\w)|“[^”]*”'
_SIGN = re.compile(
    rf"(?<![^\s,;>=]){_QUOTED}|(?P<sign>(?:[-–—]{{1,2}}|={{1,2}})>(?!>)|[→⇒⟶➔➜]|!=|≠)"
)
_ARROW_CELL = re.compile(r'[\t,;]"?((?:-+|=)>)"?[\t,;]')
_MISTYPED = re.compile(r"[=>\t←↔⇐⇔]|<[-–—]|\s[<|~]\s")
_NO_SIGN = re.compile(rf"^(?:{_QUOTED})$|(?<!\S)/[^/]*/|<[\w ,./]*>|^\w=(?=\w+$)")  # List<T>, E=mc2
_SEVERAL = re.compile(rf"\s*(?:{_QUOTED})\s*(?=[,;|\n]|$)|[^,;|\n]+")
_PLAIN_SPELLING = re.compile(r"\w(?:[\w .'’&+-]*[\w.+])?")
_LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".json")
_JSON = re.compile(r'\s*(?:```\w*\s*)?(?:\[\s*["\'{\]]|\{\s*")')
_BETWEEN_SLASHES = r"(?<!\S)/[^/]*/"
_ITEM = re.compile(
    rf'(?:"[^"]*"|“[^”]*”|{_BETWEEN_SLASHES}|\d,\d{{3}}|, (?:Inc|Ltd|LLC|Jr|Sr)\b|[^,;])+'
)
_LINES_BEFORE_HEADER = 5
_ALIKE = 0.6  # of the letters of a wrong spelling and the right one
_NO_HEADING = (
    "has columns, but no heading that says which has the right spellings; add a first line such "
    "as 'wrong,right' or 'term,note'"
)


class GlossaryRow(NamedTuple):
    """A row of a term list or glossary."""

    text: str  # as it should be written; it may hold a pronunciation between slashes
    sounds: tuple[str, ...] = ()  # pronunciations or respellings, without slashes
    wrong: tuple[str, ...] = ()  # spellings that always stand for it
    excluded: tuple[str, ...] = ()  # spellings that never do


def read_terms(path: StrPath) -> list[str]:
    """The distinct terms to search for, in order."""
    return [row.text for row in read_term_rows(path)]


def read_term_rows(path: StrPath) -> list[GlossaryRow]:
    """The distinct terms, in order, with whatever the list says of their sounds and spellings."""
    if not (rows := _rows(read_joined_lines(path), path, is_glossary=False)):
        raise FileError(path, "holds no terms")
    return rows


def search_rows(given: Iterable["str | os.PathLike[str] | GlossaryRow"]) -> list[GlossaryRow]:
    """One row for each distinct term of a search, whether typed, as a pair, or in a file."""
    rows = []
    for item in given:
        if isinstance(item, GlossaryRow):
            rows.append(item)
        elif isinstance(item, str):
            rows += _line_rows([item], is_glossary=True) if _signs(item) else [GlossaryRow(item)]
        else:
            rows += read_term_rows(item)
    return _merged(rows)


def read_glossary(path: StrPath) -> list[GlossaryRow]:
    """One row for each distinct term, in order. There may be none."""
    return parse_glossary(read_joined_lines(path), path)


def parse_glossary(text: str, source: StrPath) -> list[GlossaryRow]:
    """What `read_glossary` gives for a file of this text and name."""
    return _rows("\n".join(text.lstrip("\ufeff").splitlines()), source, is_glossary=True)


def glossary_rows(given: GlossaryArgument) -> list[GlossaryRow]:
    """The rows of a glossary that a program or a command line gives.

    >>> (row,) = glossary_rows(["night owl, nite foul=>Zentrix", "Centrix != Zentrix"])
    >>> row.text, row.wrong, row.excluded
    ('Zentrix', ('night owl', 'nite foul'), ('Centrix',))
    """
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        return read_glossary(given)
    if isinstance(given, Mapping):
        pairs = ((_string(wrong), _string(right)) for wrong, right in given.items())
        return [
            GlossaryRow(" ".join(right.split()), wrong=(" ".join(wrong.split()),))
            for wrong, right in pairs
        ]
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    rows: list[GlossaryRow] = []
    for item in items:
        if isinstance(item, GlossaryRow):
            rows.append(item)
        else:
            rows += _line_rows([_string(item)], is_glossary=True)
    return _merged(rows)


def write_glossary(terms: Iterable[GlossaryRow], stream: TextIO) -> None:
    """Write CSV with a row for each spelling, which `read_glossary` reads back exactly.

    A spelling with unusual marks gets quotes of its own inside its cell. So none is cut at a comma,
    and a spreadsheet takes none for a formula.
    """
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_WRITTEN_HEADINGS)
    for term in terms:
        rows = list(zip_longest(term.wrong, term.excluded, term.sounds, fillvalue=""))
        for spellings in rows or [("", "", "")]:
            writer.writerow(map(_protected, (term.text, *spellings)))


def _protected(spelling: str) -> str:
    if not spelling or _PLAIN_SPELLING.fullmatch(spelling):
        return spelling
    return '"{}"'.format(spelling.replace('"', '""'))


def _is_path(text: str) -> bool:
    """Whether a string is plainly a file's path. A word is a term, even if a file is called so."""
    if _SIGN.search(text) and not os.path.isfile(text):  # noqa: PTH113 (text may be too long for Path)
        return False
    if text.lower().endswith(_LIST_SUFFIXES):
        return True
    is_file = os.path.isfile(text)  # noqa: PTH113
    if is_file and not re.search(r"[./\\]", text):
        warn(f"{text!r} is taken for a term; to read the file of that name, pass Path({text!r})")
        return False
    return is_file


def _string(value: object) -> str:
    if not isinstance(value, str):
        kind = type(value).__name__
        raise InputError(f"a term must be a string, not {kind}; the transcript goes first")
    return value


def _rows(text: str, path: StrPath, is_glossary: bool) -> list[GlossaryRow]:
    read = _json_rows if _JSON.match(text) else _text_rows
    try:
        return _merged(read(path, text, is_glossary))
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error)) from None


def _merged(rows: Iterable[GlossaryRow]) -> list[GlossaryRow]:
    """One row for each distinct term."""
    merged: dict[str, list[dict[str, None]]] = {}
    for text, *spellings in rows:
        if text:
            for known, more in zip(merged.setdefault(text, [{}, {}, {}]), spellings, strict=True):
                known.update(dict.fromkeys(more))
    return [GlossaryRow(text, *map(tuple, spellings)) for text, spellings in merged.items()]


def _text_rows(path: StrPath, text: str, is_glossary: bool) -> list[GlossaryRow]:
    if text.startswith(",".join(_WRITTEN_HEADINGS) + "\n"):  # A term may be all punctuation.
        rows = _cells([line for line in text.split("\n")[1:] if not _COMMENT.match(line)], ",")
        return [_row(_columns(_WRITTEN_HEADINGS), row) for row in rows]
    lines = [line for line in text.split("\n") if not _COMMENT.match(line.lstrip())]
    lines = [line for line in lines if line.strip(',;|"` \t') and not line.startswith("sep=")]
    is_sheet = re.search(r"(?i)\.[ct]sv(\.gz)?$", Path(path).name) is not None
    if table := _headed_table(lines):
        return [term for row in table[1] for term in _table_rows(table[0], row, is_glossary)]
    if len(lines) > 1 and (heading := _heading(lines[0], is_sheet)):
        if not is_sheet:
            warn(f"{path}: {heading!r} is taken for a heading, and not for a term")
        del lines[0]
    lines = _without_marks([_COMMENT.sub("", line).strip(" ").rstrip(",; \t") for line in lines])
    if any(map(_signs, lines)):  # The commas of a pair part its wrong spellings, not columns.
        return _line_rows([_ARROW_CELL.sub(r" \1 ", line) for line in lines], is_glossary)
    if between := _separator(lines, is_sheet, is_glossary):
        return _without_headings(path, _cells(lines, between), is_glossary)
    return _line_rows(_items(path, lines, is_glossary), is_glossary)


def _headed_table(lines: list[str]) -> tuple[dict[str, int], list[list[str]]] | None:
    """Which column holds what, and the rows, if one of the first lines has headings."""
    for place, line in enumerate(lines[:_LINES_BEFORE_HEADER]):
        for separator in "\t,;|":
            if separator in line.strip(separator + " ") and not _signs(line):
                headings, *rows = _cells(lines[place:], separator) or [[]]
                columns = _columns(headings)
                is_tight = place == 0 or separator in "\t|" or f"{separator} " not in line
                # One line of terms may well hold "name".
                if columns and is_tight and (rows or len(columns) >= len(headings)):
                    return columns, rows
    return None


def _heading(line: str, is_sheet: bool) -> str:
    cell = line.strip(',;" \t')
    return cell if (_columns([cell]) if is_sheet else _BARE_HEADING.fullmatch(cell)) else ""


def _cells(lines: list[str], separator: str) -> list[list[str]]:
    stream = io.StringIO("\n".join(line.rstrip() for line in lines))
    try:
        rows = list(csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:  # A stray quote must not swallow the rows below it.
        rows = [line.split(separator) for line in lines]
    return [row for row in rows if "".join(row).strip(" :-")]


def _columns(headings: Sequence[str]) -> dict[str, int]:
    """Which column holds what, or nothing if these are not headings."""
    names = [re.sub(r"\(.*?\)|[\W_]", "", heading.lower()[:100]) for heading in headings[:200]]
    columns: dict[str, int] = {}
    for kind, patterns in _HEADINGS.items():
        found = (n for p in patterns for n, name in enumerate(names) if re.fullmatch(p, name))
        if (place := next(found, None)) is not None:
            columns[kind] = place
    for wrong, right in _PAIRED_HEADINGS:
        if {wrong, right} <= set(names) and columns.get("text") in (None, names.index(right)):
            columns |= {"wrong": names.index(wrong), "text": names.index(right)}
    if {"first", "last"} <= columns.keys():
        if "text" in columns and re.fullmatch(_HEADINGS["text"][-1], names[columns["text"]]):
            del columns["text"]  # a company's name, say
    elif columns and "text" not in columns:
        if columns.keys() == {"excluded"}:  # "not" may well be a term's word
            return {}
        others = (n for n in range(len(names)) if n not in columns.values() and names[n])
        place = columns.get("last", columns.get("first", next(others, None)))
        return {} if place is None else columns | {"text": place}
    return columns


def _row(columns: Mapping[str, int], cells: Sequence[str]) -> GlossaryRow:
    row = {kind: cells[place] for kind, place in columns.items() if place < len(cells)}
    full_name = f"{row.get('first', '')} {row.get('last', '')}"
    text = row.get("text", "") if "text" in columns else full_name
    sounds = row.get("sounds", "")
    if '"' not in sounds:
        sounds = re.sub(r"/\s+/", ";", sounds).replace("/", "")
    if not re.fullmatch(_QUOTED, text.strip()):
        text = _COMMENT.sub("", text)
    return GlossaryRow(
        _tidy(text), *map(_several, (sounds, row.get("wrong", ""), row.get("excluded", "")))
    )


def _table_rows(
    columns: Mapping[str, int], cells: Sequence[str], is_glossary: bool
) -> list[GlossaryRow]:
    """Read a row of a table. Without a column of wrong spellings, a term may be a pair."""
    row = _row(columns, cells)
    if "wrong" in columns:
        if is_glossary and row.wrong and not row.text:
            raise InputError(f"the row of {row.wrong[0]!r} lacks the right spelling")
        return [row]
    return [
        term._replace(sounds=row.sounds, excluded=term.excluded + row.excluded)
        for term in _line_rows([row.text], is_glossary)
    ]


def _several(cell: str) -> tuple[str, ...]:
    """The spellings in a cell. One that has a comma is in quotes."""
    return tuple(filter(None, map(_tidy, _SEVERAL.findall(cell))))


def _without_marks(lines: list[str]) -> list[str]:
    """Remove bullets and numbers. A lone "1. FC Köln", and "3 Musketeers", keep theirs."""
    lines = [
        line[bullet.end() :] if (bullet := _BULLET.match(line.lstrip())) else line for line in lines
    ]
    numbers = [_NUMBER.match(line) for line in lines]
    found = [number for number in numbers if number]
    if not found or (len(found) == 1 and len(lines) > 1) or 2 * len(found) < len(lines):
        return lines
    counts_up = len(found) > 1 and [int(n[1]) for n in found] == list(range(1, len(found) + 1))
    return [
        line[number.end() :] if number and (counts_up or not number[2]) else line
        for line, number in zip(lines, numbers, strict=True)
    ]


def _separator(lines: list[str], is_sheet: bool, is_glossary: bool) -> str | None:
    """What parts the columns. Programs put no space after it; people in "Forsberg, Lena" do."""
    holds_no_separator = re.compile(rf'"[^"]*"|{_BETWEEN_SLASHES}|(?<=\d),(?=\d{{3}})')
    bare = [holds_no_separator.sub("x", line.strip()) for line in lines]
    is_lone_pair = is_glossary and is_sheet and len(re.findall("[\t,;]", "".join(bare))) == 1
    if len(lines) < 2 and not is_lone_pair:
        return None
    if any(re.search(r"\t(?!\s*x$)", line) for line in bare):
        return "\t"
    for separator in ",;":
        tight = sum(re.search(rf"{separator}\S", line) is not None for line in bare)
        if 2 * tight >= len(lines) or (is_sheet and tight):
            return separator
    return None


def _without_headings(path: StrPath, rows: list[list[str]], is_glossary: bool) -> list[GlossaryRow]:
    """Read the first column that holds words, since rows are often numbered."""
    columns = list(zip_longest(*rows, fillvalue=""))
    sounds, words = [], []  # the numbers of such columns
    for number, cells in enumerate(columns):
        if all(re.fullmatch("(/.*/)?", cell.strip()) for cell in cells):
            sounds.append(number)
        elif re.search(r"[^\W\d]", "".join(cells[1:] or cells)):
            words.append(number)
    if is_glossary and len(words) > 1:
        for wrong, right in (words, words[::-1]) if len(words) == 2 else ():
            if all(map(_is_plainly_wrong, columns[wrong], columns[right])):
                return [_row({"text": right, "wrong": wrong}, row) for row in rows]
        raise InputError(_NO_HEADING)
    warn(
        f"{path} has columns, but no heading such as 'term' or 'name'; "
        "the terms are taken from its first column of words, the first row's too"
    )
    kinds = {"text": words[0] if words else 0} | ({"sounds": sounds[0]} if sounds else {})
    return [_row(kinds, row) for row in rows]


def _is_plainly_wrong(wrong: str, right: str) -> bool:
    """Whether one spelling is like another, and lacks its capitals."""
    is_alike = SequenceMatcher(None, wrong[:100], right[:100].lower()).ratio() >= _ALIKE
    return wrong.islower() and right != right.lower() and is_alike


def _items(path: StrPath, lines: list[str], is_glossary: bool) -> list[str]:
    """The terms of some lines. One line, or several with many commas, is a list."""
    cut_lines = lines
    if len(lines) == 1 and "/" not in lines[0]:
        cut_lines = [lines[0].replace("\t", ",")]
    items = [[item for item in _ITEM.findall(line) if item.strip()] for line in cut_lines]
    if len(lines) == 1:
        return [re.sub(r"^\s+(?:and|or) ", "", item) for item in items[0]]
    if 2 * sum(len(line_items) > 2 for line_items in items) >= len(lines) > 0:
        warn(f"{path}: its lines are cut at commas; put a term that has one in quotes")
        return [item for line_items in items for item in line_items]
    if 2 * sum(len(line_items) > 1 for line_items in items) > len(lines):
        if is_glossary:
            raise InputError(f"{_NO_HEADING}; or put each term that has a comma in quotes")
        warn(f"{path}: each line is one term, commas and all; to have columns, give it a header")
    return lines


def _signs(line: str) -> list[re.Match[str]]:
    """The arrows of a line, and its `!=`, but not those between quotes."""
    return [sign for sign in _SIGN.finditer(line) if sign["sign"]]


def _line_rows(lines: Iterable[str], is_glossary: bool) -> list[GlossaryRow]:
    """Each line is a term, a pair, or several pairs between semicolons or commas."""
    rows = []
    for line in lines:
        if re.fullmatch(_QUOTED, line.strip()) and re.search(r"\s(-+|=)>\s", line):
            line = _tidy(line)  # A spreadsheet puts a whole line in quotes if it has a comma.
        parts = [line]
        if len(_signs(line)) > 1:
            parts = line.split(";") if ";" in line else _ITEM.findall(line)
            parts = parts if all(len(_signs(part)) == 1 for part in parts) else [line]
        rows += [_line_row(part, is_glossary) for part in parts]
    terms = {row.text for row in rows if not row.excluded}
    return [  # `!=` is read the other way round if only its left side is a term elsewhere.
        GlossaryRow(row.excluded[0], excluded=_several(row.text))
        if row.text not in terms and len(row.excluded) == 1 and row.excluded[0] in terms
        else row
        for row in rows
    ]


def _line_row(line: str, is_glossary: bool) -> GlossaryRow:
    signs = _signs(line)
    left, right = (line[: signs[-1].start()], line[signs[-1].end() :]) if signs else ("", line)
    spellings, text = _several(left), _tidy(right)
    if is_glossary:
        is_lopsided = (signs and not (spellings and text)) or left.endswith(("<", "-", "="))
        unquoted = (_NO_SIGN.sub("", side.strip()) for side in (*_SEVERAL.findall(left), right))
        is_arrow = signs and signs[-1]["sign"] not in "!=≠"
        has_two_rights = is_arrow and re.match(r'[^"“]*[,;]\s*[a-z]', right.strip())
        if is_lopsided or len(signs) > 1 or has_two_rights or any(map(_MISTYPED.search, unquoted)):
            raise InputError(
                f"{line.strip()[:80]!r} looks like a mistyped pair; write 'wrong -> Right', with "
                "commas between several wrong spellings, or put a term with such marks in quotes"
            )
    if signs and signs[-1]["sign"] in "!=≠":
        return GlossaryRow(text, excluded=spellings)
    return GlossaryRow(text, wrong=spellings)


def _tidy(text: str) -> str:
    """Undo the quotes of a spreadsheet, and Markdown's."""
    cell = text.strip()
    if len(cell) > 1 and cell[0] + cell[-1] in ('""', "“”", "``"):
        return " ".join(cell[1:-1].replace('""', '"').split())
    cell = re.sub(r"^'(?=[-=+@])", "", cell)  # So a spreadsheet is told that it is no formula.
    return " ".join(re.sub(r"^\*\*(.+)\*\*$", r"\1", cell).split())


def _json_rows(path: StrPath, text: str, is_glossary: bool) -> Iterator[GlossaryRow]:
    try:
        value = json.loads(re.sub(r"(?m)^ *```\w*", "", text))
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg.lower()}", error.lineno) from None
    except (RecursionError, ValueError):
        raise FileError(path, "is JSON that is nested too deeply, or too large") from None
    if isinstance(value, dict):
        lists = [member for member in value.values() if isinstance(member, list)]
        value = lists[0] if len(lists) == 1 else None
    if not isinstance(value, list):
        raise FileError(path, 'expected a JSON array of terms, like ["Siobhan", "kubectl"]')
    for number, item in enumerate(value, 1):
        if isinstance(item, dict) and (columns := _columns(list(item))):
            yield _row(columns, list(map(_json_cell, item.values())))
        elif isinstance(item, str | int) and not isinstance(item, bool):
            yield from _line_rows([_json_cell(item)], is_glossary)
        else:
            raise FileError(path, f"item {number} is neither a term nor an object with a 'term'")


def _json_cell(value: object) -> str:
    members = value if isinstance(value, list) else [value]
    texts = [str(member) for member in members if isinstance(member, str | int)]
    text = ";".join(map(_protected, texts) if isinstance(value, list) and len(texts) > 1 else texts)
    return text.encode(errors="replace").decode()
