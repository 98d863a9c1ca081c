"""The page on which spellings are reviewed, for `names` and for `correct`.

The page holds its lines as JSON, and review.js shows only as many as are looked at.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.correction.change import PlacedChange
from pyhmmdist.correction.decision_file import FORMAT, VERSION, decision_of
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
from pyhmmdist.formats.text import StrPath
from pyhmmdist.reports.changes import spelling_of
from pyhmmdist.reports.page import clip_address, clips_of, escaped, save_page
from pyhmmdist.reports.table import place_of
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.names.name import Name

_EXAMPLES = 3  # places of a line are shown before it is opened
_MOST_UNLIKELY_PLACES = 200  # An unlikely spelling may be a word as common as "the".


class _Line(NamedTuple):
    """One spelling, and the term that it may stand for."""

    term: str
    forms: list[str]  # The commonest is first; the others differ in case.
    places: int
    score: float
    is_likely: bool
    hits: Sequence[Hit]
    changes: Sequence[PlacedChange] = ()  # one for each hit, if single places can be decided


def write_review(
    changes: Sequence[PlacedChange], path: StrPath, given: Sequence[GlossaryRow], arguments: str
) -> None:
    """The page of `correct`. `arguments` end the command that would apply its decisions."""
    groups = defaultdict(list)
    for placed in changes:
        groups[placed.change.term, spelling_of(placed.change).casefold()].append(placed)
    lines = []
    for (term, _), group in groups.items():
        hits = [placed.change for placed in group]
        forms = [form for form, _ in Counter(map(spelling_of, hits)).most_common()]
        score, is_likely = fmean(hit.score for hit in hits), all(hit.detected for hit in hits)
        lines.append(_Line(term, forms, len(hits), score, is_likely, hits, group))
    decisions = {"format": FORMAT, "version": VERSION}
    _write_page(lines, path, given, f"--apply decisions.json {arguments}", decisions)


def write_names_review(
    names: Sequence[Name], path: StrPath, given: Sequence[GlossaryRow], arguments: str
) -> None:
    """The page of `names`. `arguments` end the command that would correct by its glossary."""
    lines = []
    for name in names:
        for one in name.spellings:
            hits = one.hits if one.is_likely else one.examples(_MOST_UNLIKELY_PLACES)
            lines.append(_Line(name.text, [one.text], one.count, one.score, one.is_likely, hits))
    _write_page(lines, path, given, f"--terms glossary.csv {arguments}", None)


def _write_page(
    lines: list[_Line],
    path: StrPath,
    given: Sequence[GlossaryRow],
    arguments: str,
    decisions: dict[str, Any] | None,
) -> None:
    lines.sort(key=lambda line: (-line.places, -line.score, line.term, line.forms))
    examples = [line.hits[number] for line in lines for number in _examples(line)]
    by_need = dict.fromkeys([*examples, *(hit for line in lines for hit in line.hits)])
    clips = clips_of(list(by_need), "{} places")
    review = {
        "lines": [_line_record(line, clips) for line in lines],
        "given": [row._asdict() for row in given],
        "decisions": decisions,
    }
    # With no "<" left in it, nothing in the JSON can close its element.
    data = json.dumps(review, separators=(",", ":")).replace("<", "\\u003c")
    save_page("review", path, scripts=["glossary.js"], data=data, arguments=escaped(arguments))


def _examples(line: _Line) -> list[int]:
    """The numbers of a few evenly spread places."""
    count = min(_EXAMPLES, len(line.hits))
    return [number * len(line.hits) // count for number in range(count)]


def _line_record(line: _Line, clips: dict[Hit, bytes]) -> dict[str, Any]:
    places = [_place_record(hit, clips.get(hit)) for hit in line.hits]
    for place, placed in zip(places, line.changes, strict=False):
        old, spelling = placed.tokens, spelling_of(placed.change)
        # A clause of a script without spaces may have the spelling twice.
        start = old.rfind(spelling, 0, placed.edit.start + len(spelling))
        start = start if start >= 0 else old.find(spelling)
        place |= {
            "where": _where(placed.change, placed.file),
            "decision": decision_of(placed)._asdict(),
            "around": [old[:start], old[start + len(spelling) :]],  # for a name that is typed
        }
    return {
        "term": line.term,
        "forms": line.forms,
        "shown": printable(line.forms[0]),
        "count": line.places,
        "score": round(line.score, 3),
        "isLikely": line.is_likely,
        "examples": _examples(line),
        "places": places,
    }


def _place_record(hit: Hit, clip: bytes | None) -> dict[str, Any]:
    record: dict[str, Any] = {
        "text": [printable(text) for text in (hit.before, hit.heard, hit.after)],
        "where": _where(hit, hit.doc),
    }
    return record | {"clip": clip_address(clip)} if clip else record


def _where(hit: Hit, document: str) -> list[str]:
    return [printable(part) for part in (document, place_of(hit), hit.speaker) if part]
