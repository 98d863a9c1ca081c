"""Lists of terms as people keep them: lines, a spreadsheet's rows, or a JSON array."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import StrPath, read_joined_lines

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
        r"(?:wrong|incorrect|misheard|heard)(?:as|spellings?)?|misspel+ings?|mistakes?|find",
    ),
    "first": (r"(?:first|given|fore)name",),
    "last": (r"(?:last|family|sur)name",),
}
_BARE_HEADING = re.compile(r"(?i)(?:search )?(?:terms?|keywords?|names?):?")
_COMMENT = re.compile(r"(?:^|\s)(?:#+|//)(?:\s.*|$)")
_BULLET = re.compile(r"(?:[-*+–—]\s+|[•◦▪‣·]\s*)(?:\[[ xX]?\]\s+)?")
_NUMBER = re.compile(r"\(?(\d{1,6})(?:[.):]\s+|[.)](?=[^\W\d])|(\s+))")
_ARROW = re.compile(r"\s(?:-{1,2}>|=>|→)\s")
_JSON = re.compile(r'\s*(?:```\w*\s*)?(?:\[\s*["\'{\]]|\{\s*")')
_BETWEEN_SLASHES = r"(?<!\S)/[^/]*/"
_ITEM = re.compile(
    rf'(?:"[^"]*"|“[^”]*”|{_BETWEEN_SLASHES}|\d,\d{{3}}|, (?:Inc|Ltd|LLC|Jr|Sr)\b|[^,;])+'
)
_LINES_BEFORE_HEADER = 5


class Term(NamedTuple):
    """A row of a term list or glossary."""

    text: str  # as it should be written; it may hold a pronunciation between slashes
    sounds: tuple[str, ...] = ()  # pronunciations or respellings, without slashes
    wrong: tuple[str, ...] = ()  # spellings that always stand for it


def read_terms(path: StrPath) -> list[str]:
    """The distinct terms, in order."""
    terms = [row.text for row in read_glossary(path)]
    if not terms:
        raise FileError(path, "holds no terms")
    return terms


def read_glossary(path: StrPath) -> list[Term]:
    """One row for each distinct term, in order. There may be none."""
    text = read_joined_lines(path)
    merged: dict[str, Term] = {}
    for row in _json_rows(path, text) if _JSON.match(text) else _text_rows(path, text):
        if row.text:
            known = merged.get(row.text, row)
            sounds, wrong = dict.fromkeys(known.sounds + row.sounds), known.wrong + row.wrong
            merged[row.text] = Term(row.text, tuple(sounds), tuple(dict.fromkeys(wrong)))
    return list(merged.values())


def _text_rows(path: StrPath, text: str) -> list[Term]:
    lines = [line for line in text.split("\n") if not _COMMENT.match(line.lstrip())]
    lines = [line for line in lines if line.strip(',;|"` \t') and not line.startswith("sep=")]
    is_sheet = re.search(r"(?i)\.[ct]sv(\.gz)?$", Path(path).name) is not None
    for place, line in enumerate(lines[:_LINES_BEFORE_HEADER]):
        for separator in "\t,;|":
            if separator in line.strip(separator + " "):
                headings, *rows = _cells(lines[place:], separator) or [[]]
                is_tight = place == 0 or separator == "\t" or f"{separator} " not in line
                if (columns := _columns(headings)) and (is_tight or separator == "|"):
                    if not rows and len(columns) < len(headings):
                        continue  # One line of terms may well hold "name".
                    return [_row(columns, row) for row in rows]
    if len(lines) > 1 and (heading := _heading(lines[0], is_sheet)):
        if not is_sheet:
            warn(f"{path}: {heading!r} is taken for a heading, and not for a term")
        del lines[0]
    lines = _without_marks([_COMMENT.sub("", line).strip(" ").rstrip(",; \t") for line in lines])
    if between := _separator(lines, is_sheet):
        return _first_column(path, _cells(lines, between))
    return [_line_row(item) for item in _items(path, lines)]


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
    if {"from", "to"} <= set(names) and "text" not in columns:
        columns |= {"wrong": names.index("from"), "text": names.index("to")}
    if {"first", "last"} <= columns.keys():
        if "text" in columns and re.fullmatch(_HEADINGS["text"][-1], names[columns["text"]]):
            del columns["text"]  # a company's name, say
    elif columns and "text" not in columns:
        others = (n for n in range(len(names)) if n not in columns.values() and names[n])
        place = columns.get("last", columns.get("first", next(others, None)))
        return {} if place is None else columns | {"text": place}
    return columns


def _row(columns: Mapping[str, int], cells: Sequence[str]) -> Term:
    row = {kind: cells[place] for kind, place in columns.items() if place < len(cells)}
    text = (
        row.get("text", "")
        if "text" in columns
        else f"{row.get('first', '')} {row.get('last', '')}"
    )
    sounds = _several(re.sub(r"/\s+/", ";", row.get("sounds", "")).replace("/", ""))
    return Term(_tidy(_COMMENT.sub("", text)), sounds, _several(row.get("wrong", "")))


def _several(cell: str) -> tuple[str, ...]:
    return tuple(filter(None, map(_tidy, re.split(r"[,;|\n]", cell))))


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


def _separator(lines: list[str], is_sheet: bool) -> str | None:
    """Programs put no space after a separator; people who write "Forsberg, Lena" do."""
    bare = [
        re.sub(rf'"[^"]*"|{_BETWEEN_SLASHES}|(?<=\d),(?=\d{{3}})', "x", x.strip()) for x in lines
    ]
    if len(lines) > 1 and any(re.search(r"\t(?!\s*x$)", line) for line in bare):
        return "\t"
    for separator in ",;" if len(lines) > 1 else "":
        tight = sum(re.search(rf"{separator}\S", line) is not None for line in bare)
        if 2 * tight >= len(lines) or (is_sheet and tight):
            return separator
    return None


def _first_column(path: StrPath, rows: list[list[str]]) -> list[Term]:
    """The first that holds words, since rows are often numbered."""
    places = range(max(map(len, rows), default=0))
    lettered = (
        n for n in places if any(re.search(r"[^\W\d]", "".join(r[n : n + 1])) for r in rows[1:])
    )
    place = next(lettered, 0)
    warn(
        f"{path} has columns, but no heading such as 'term' or 'name'; "
        "the terms are taken from its first column of words, the first row's too"
    )
    return [_row({"text": place}, row) for row in rows]


def _items(path: StrPath, lines: list[str]) -> list[str]:
    """One line, or several with many commas, is a list."""
    items = [
        [
            item
            for item in _ITEM.findall(
                line.replace("\t", ",") if len(lines) == 1 and "/" not in line else line
            )
            if item.strip()
        ]
        for line in lines
    ]
    if len(lines) == 1:
        return [re.sub(r"^\s+(?:and|or) ", "", item) for item in items[0]]
    if 2 * sum(len(own) > 2 for own in items) >= len(lines) > 0:
        warn(f"{path}: its lines are cut at commas; put a term that has one in quotes")
        return [item for own in items for item in own]
    if 2 * sum(len(own) > 1 for own in items) > len(lines):
        warn(f"{path}: each line is one term, commas and all; to have columns, give it a header")
    return lines


def _line_row(line: str) -> Term:
    *wrong, text = _ARROW.split(line)
    return Term(_tidy(text), (), _several(",".join(wrong)))


def _tidy(text: str) -> str:
    """Undo the quotes of a spreadsheet, and Markdown's."""
    cell = text.strip()
    if len(cell) > 1 and cell[0] + cell[-1] in ('""', "“”", "``"):
        cell = cell[1:-1].replace('""', '"')
    return " ".join(re.sub(r"^\*\*(.+)\*\*$", r"\1", cell).split())


def _json_rows(path: StrPath, text: str) -> Iterator[Term]:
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
            yield Term(" ".join(_json_cell(item).split()))
        else:
            raise FileError(path, f"item {number} is neither a term nor an object with a 'term'")


def _json_cell(value: object) -> str:
    members = value if isinstance(value, list) else [value]
    text = ";".join(str(member) for member in members if isinstance(member, str | int))
    return text.encode(errors="replace").decode()
