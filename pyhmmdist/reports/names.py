"""Write names with their spellings: as a table, as JSON, as a glossary or as synonyms."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TextIO

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow, write_glossary
from pyhmmdist.language.splitting import fold
from pyhmmdist.pronunciation.pronouncer import display_text
from pyhmmdist.reports.hits import write_hits, write_records
from pyhmmdist.reports.table import write_columns
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.names.listing import unlisted_spellings
from pyhmmdist.retrieval.names.name import Name

_MOST_UNLISTED_TERMS = 10
_MOST_UNLISTED = 3  # spellings of a term
# Lucene's parser takes these for a comment, an escape, the next synonym and a mapping.
_SYNONYM_SYNTAX = re.compile(r"[#\\,=]")


class SpellingVerdict(NamedTuple):
    """What someone says of a spelling: that it stands for a term, or that it does not."""

    term: str
    spelling: str
    is_term: bool


def write_names(
    names: Sequence[Name], format: str, stream: TextIO, given: Sequence[GlossaryRow] = ()
) -> None:
    """Write in one of `NAME_FORMATS`. `given` are the terms that were asked for, if any were."""
    if format == "table" and given:
        _write_scores(names, stream)
    elif format == "table":
        write_columns(map(_group_cells, names), "<><", stream)
    elif format == "json":
        write_records(map(name_record, names), (), format, stream)
    elif format == "jsonl":
        for name in names:
            write_hits(name.hits, format, stream)
            for spelling in name.spellings:
                write_hits(spelling.hits, format, stream)
    elif format == "csv":
        stream.write(glossary_text(_likely_verdicts(names), given))
    else:
        stream.writelines(map(_synonym_line, _merged(_likely_verdicts(names), given)))


def name_record(name: Name) -> dict[str, Any]:
    spellings = [
        {"text": spelling.text, "count": spelling.count, "score": float(f"{spelling.score:.6g}")}
        for spelling in name.spellings
    ]
    return {"text": name.text, "count": name.count, "spellings": spellings}


def unlisted_lines(names: Sequence[Name], hits: Iterable[Hit]) -> list[str]:
    """For each term of a search, a line with the near spellings that its hits leave out."""
    listed = defaultdict(list)
    for hit in hits:
        listed[hit.term].append(hit)
    lines = []
    for name in names:
        if spellings := unlisted_spellings(name, listed[name.text])[:_MOST_UNLISTED]:
            shown = ", ".join(f"{_quoted(text)} ({count:,})" for text, count in spellings)
            whose = f" for {name.text}" if len(names) > 1 else ""
            lines.append(printable(f"Not listed: {shown}{whose}"))
    if (more := len(lines) - _MOST_UNLISTED_TERMS) > 1:
        lines[-more:] = [f"{more:,} more terms have such spellings; `pyhmmdist names` shows them"]
    return lines


def glossary_text(verdicts: Iterable[SpellingVerdict], given: Iterable[GlossaryRow] = ()) -> str:
    """A glossary in CSV: the rows that are `given`, and the verdicts, which overrule those.

    >>> city = SpellingVerdict("Tokio", "Tokyo", False)
    >>> print(glossary_text([city, SpellingVerdict("Tokio", "Tokeo", True)]))
    term,wrong,not,sounds like
    Tokio,Tokeo,Tokyo,
    <BLANKLINE>
    """
    write_glossary(_merged(verdicts, given), stream := io.StringIO())
    return stream.getvalue()


def _merged(verdicts: Iterable[SpellingVerdict], given: Iterable[GlossaryRow]) -> list[GlossaryRow]:
    """Apply verdicts as glossary.js does: no spelling stands for two terms, or is a term too."""
    rows = {display_text(row.text): row for row in given}
    terms = {_words(term): term for term in rows}
    owners = {_words(wrong): term for term, row in rows.items() for wrong in row.wrong}

    def release(spelling: str, but_for: str | None = None) -> None:
        if (owner := owners.get(_words(spelling))) in rows and owner != but_for:
            rows[owner] = rows[owner]._replace(wrong=_without(rows[owner].wrong, spelling))

    for term, spelling, is_term in verdicts:
        release(term, but_for=term)
        row = rows.setdefault(term, GlossaryRow(term))
        if is_term and spelling != term:
            release(spelling, but_for=term)
            wrong = [*row.wrong, spelling]
            if (replaced := terms.get(_words(spelling))) in rows and replaced != term:
                wrong += rows.pop(replaced).wrong
            owners.update(dict.fromkeys(map(_words, wrong), term))
            excluded = _without(row.excluded, spelling)
            rows[term] = row._replace(wrong=tuple(dict.fromkeys(wrong)), excluded=excluded)
        elif spelling != term:
            excluded = tuple(dict.fromkeys([*row.excluded, spelling]))
            rows[term] = row._replace(wrong=_without(row.wrong, spelling), excluded=excluded)
        terms[_words(term)] = term
    return list(rows.values())


def _words(text: str) -> str:
    return " ".join(fold(text))


def _without(spellings: Sequence[str], unwanted: str) -> tuple[str, ...]:
    return tuple(spelling for spelling in spellings if _words(spelling) != _words(unwanted))


def _likely_verdicts(names: Sequence[Name]) -> list[SpellingVerdict]:
    """Each likely spelling goes to the name that it fits best, unless it is a name itself."""
    scores = {_words(name.text): 2.0 for name in names}
    likely = [(name, one) for name in names for one in name.spellings if one.is_likely]
    for _, spelling in likely:
        scores[_words(spelling.text)] = max(scores.get(_words(spelling.text), 0), spelling.score)
    return [
        SpellingVerdict(name.text, spelling.text, True)
        for name, spelling in likely
        if spelling.score == scores[_words(spelling.text)]
    ]


def _group_cells(name: Name) -> tuple[str, str, str]:
    spellings = ", ".join(f"{_quoted(one.text)} {one.count:,}" for one in name.spellings)
    return name.text, f"{name.count:,}", spellings


def _quoted(spelling: str) -> str:
    """Quote a spelling whose comma or final number would be misread in a list with counts."""
    return f'"{spelling}"' if re.search(r",| \d+$", spelling) else spelling


def _write_scores(names: Sequence[Name], stream: TextIO) -> None:
    rows = [("term", "count", "score", "spelling")]
    for name in names:
        rows.append((name.text, f"{name.count:,}", "", "(as written)"))
        rows += [(name.text, f"{s.count:,}", f"{s.score:.2f}", s.text) for s in name.spellings]
    write_columns(rows, "<>><", stream)


def _synonym_line(row: GlossaryRow) -> str:
    """Equivalent words in Solr's format. Lucene refuses a synonym of nothing but signs."""
    texts = [text for text in (display_text(row.text), *row.wrong) if re.search(r"[^\W_]", text)]
    escaped = [_SYNONYM_SYNTAX.sub(r"\\\g<0>", printable(text)) for text in texts]
    return ", ".join(escaped) + "\n" if len(escaped) > 1 else ""
