"""ELAN's annotation files (EAF).

Dependent tiers mostly hold glosses and translations. One stands in for its parent only where it
times the parent's words, or where the parent holds nothing but references such as "tale.012".
"""

import html
import re
from dataclasses import dataclass
from functools import partial

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import parse_number
from pyhmmdist.formats.transcripts.cues.cue import Cue, CueTrack
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.cues.repeats import letters
from pyhmmdist.formats.transcripts.edits import Edit, MisfitError
from pyhmmdist.formats.transcripts.markup import XML
from pyhmmdist.formats.transcripts.textgrid import PHONE_TIER, speaker_of
from pyhmmdist.formats.xml import Element, children, parse_xml, root_tag

_UNITS = {"milliseconds": 1000.0, "PAL-frames": 25.0, "NTSC-frames": 30000 / 1001}
_TEXT_TIER = re.compile(r"(?i)tx|text|transcri|orth|utt|word")
_REFERENCE = re.compile(r"\s*(?:\S*\d\S*)?\s*")


@dataclass
class _ElanTier:
    name: str
    parent: str | None
    participant: str
    is_aligned: bool
    annotations: list[Element]

    @property
    def values(self) -> list[str]:
        return [annotation.findtext("ANNOTATION_VALUE", "") for annotation in self.annotations]


def is_elan(head: str) -> bool:
    return root_tag(head) == "ANNOTATION_DOCUMENT"


def parse_elan(text: str, source: str) -> ParsedCues:
    root = parse_xml(text, source)
    if root.tag != "ANNOTATION_DOCUMENT":
        cause = f"expected ELAN's <ANNOTATION_DOCUMENT>, not <{root.tag[:40]}>"
        raise FileError(source, cause, root.line)
    tiers = list(map(_tier, children(root, "TIER")))
    dependants: dict[str | None, list[_ElanTier]] = {}
    for tier in tiers:
        if any(map(str.strip, tier.values)):
            dependants.setdefault(tier.parent, []).append(tier)
    tops = [tier for tier in tiers if tier.parent is None and tier.annotations]
    times = _TimeSlots(source, root)
    tracks, unread = [], [tier for tier in tiers if tier.parent is not None]
    for top in tops:
        tier = _spoken(top, dependants.pop(top.name, []))
        speaker = top.participant or (speaker_of(top.name) if len(tops) > 1 else "")
        cues = [
            Cue(*times.of(annotation), *_value(text, annotation), XML, speaker)
            for annotation in tier.annotations
        ]
        tracks.append(CueTrack(cues, annotated=True, phones=bool(PHONE_TIER.search(tier.name))))
        unread = [other for other in [*unread, top] if other is not tier]
    copies = []
    for tier in unread:
        if not PHONE_TIER.search(tier.name):
            cues = [Cue(0, 0, *_value(text, annotation), XML) for annotation in tier.annotations]
            copies.append((tier.name, CueTrack(cues, annotated=True)))
    return ParsedCues(text, source, tracks, None, copies, partial(_merged, text, root))


def _value(text: str, annotation: Element) -> tuple[str, int]:
    """An annotation's text as it is written, and where."""
    value = next(iter(children(annotation, "ANNOTATION_VALUE")), annotation)
    return text[value.start : value.stop], value.start


def _merged(text: str, root: Element, merges: list[list[Cue]]) -> list[Edit]:
    """Make one annotation of each run. What followed the others now follows the first."""

    def set_attribute(element: Element, name: str, value: str) -> Edit:
        found = re.compile(rf"""\b{name}\s*=\s*["']([^"']*)""").search(text, element.start)
        if found is None:
            raise MisfitError(f"an annotation lacks its {name}")
        return Edit(*found.span(1), html.escape(value))

    outers = children(root, "ANNOTATION")
    wrapped = [(outer, inner) for outer in outers for inner in children(outer)]
    by_offset = {_value(text, inner)[1]: (outer, inner) for outer, inner in wrapped}
    edits, heirs = [], {}
    for cues in merges:
        (_, kept), *gone = (by_offset.get(cue.at, (root, root)) for cue in cues)
        if last_slot := gone[-1][1].get("TIME_SLOT_REF2"):
            edits.append(set_attribute(kept, "TIME_SLOT_REF2", last_slot))
        for outer, inner in gone:
            heirs[inner.get("ANNOTATION_ID", "")] = kept.get("ANNOTATION_ID", "")
            start, stop = text.rfind(">", 0, outer.start) + 1, text.find(">", outer.stop) + 1
            edits.append(Edit(start, stop, ""))
    for _, inner in wrapped:
        if inner.get("ANNOTATION_ID") in heirs:
            continue
        if inner.get("ANNOTATION_REF") in heirs:
            raise MisfitError("another tier annotates a word that would go")
        if heir := heirs.get(inner.get("PREVIOUS_ANNOTATION", "-")):
            edits.append(set_attribute(inner, "PREVIOUS_ANNOTATION", heir))
    return edits


def _tier(element: Element) -> _ElanTier:
    aligned = children(element, "ALIGNABLE_ANNOTATION")
    return _ElanTier(
        element.get("TIER_ID", ""),
        element.get("PARENT_REF"),
        element.get("PARTICIPANT", "").strip(),
        bool(aligned),
        aligned or children(element, "REF_ANNOTATION"),
    )


def _spoken(top: _ElanTier, dependants: list[_ElanTier]) -> _ElanTier:
    dependants = [tier for tier in dependants if not PHONE_TIER.search(tier.name)]
    if dependants and all(map(_REFERENCE.fullmatch, top.values)):
        named = (tier for tier in dependants if _TEXT_TIER.match(tier.name))
        return next(named, dependants[0])
    said = " ".join(top.values)
    for tier in dependants:
        words = " ".join(tier.values)
        has_the_words = letters(words) == letters(said) and len(words.split()) == len(said.split())
        if tier.is_aligned and has_the_words:
            return tier
    return top


class _TimeSlots:
    def __init__(self, source: str, root: Element) -> None:
        self._source = source
        header = next(iter(children(root, "HEADER")), root)
        if (unit := header.get("TIME_UNITS", "milliseconds")) not in _UNITS:
            raise FileError(source, f"the time unit {unit[:40]!r} is not known", header.line)
        # The annotations' zero may lie some way into the recording.
        media = next(iter(children(header, "MEDIA_DESCRIPTOR")), header)
        origin = parse_number(media.get("TIME_ORIGIN", "0"), source, media.line, "time")
        slots = children(root, "TIME_SLOT")
        values = [
            (origin + parse_number(value, source, slot.line, "time")) / _UNITS[unit]
            if (value := slot.get("TIME_VALUE"))
            else None
            for slot in slots
        ]
        names = [slot.get("TIME_SLOT_ID") for slot in slots]
        # A slot without a time lies between its neighbours.
        self._earliest = dict(zip(names, _filled(values), strict=True))
        self._latest = dict(zip(names[::-1], _filled(values[::-1]), strict=True))
        kinds = "ALIGNABLE_ANNOTATION", "REF_ANNOTATION"
        self._annotations = {
            found.get("ANNOTATION_ID"): found for kind in kinds for found in children(root, kind)
        }

    def of(self, annotation: Element) -> tuple[float, float | None]:
        aligned = self._annotations.get(annotation.get("ANNOTATION_REF", ""), annotation)
        first, last = aligned.get("TIME_SLOT_REF1", ""), aligned.get("TIME_SLOT_REF2", "")
        if first not in self._earliest or last not in self._latest:
            raise FileError(self._source, "the annotation's time slot is missing", annotation.line)
        return self._earliest[first] or 0.0, self._latest[last]


def _filled(values: list[float | None]) -> list[float | None]:
    known = None
    return [known := known if value is None else value for value in values]
