"""Which words before a colon name a speaker. Only the whole file can tell.

"Star Wars:" looks like a name, and "omar reyes:" does not. In doubt the words stay, to be found.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from pyhmmdist.formats.transcripts.cues.cue import Cue
from pyhmmdist.formats.transcripts.prose import NEW_VOICE, is_sound

_NUMBERED = r"(?i:speaker|spk)[ _#]{0,2}(?:\d{1,4}|[A-Z?])"
_LABEL = re.compile(
    r"(?:^[-–— \t]{0,40}(?P<arrows>>>+ ?)?|(?P<later>>>+ ?))"
    rf"(?:[\[(](?P<numbered>{_NUMBERED})[\])]:?|\[(?P<bracketed>[^\[\]\n]{{1,60}})\]:"
    r"|\*{0,2}(?P<name>\w[^:\n>]{0,79}?)\*{0,2}:\*{0,2}(?!\S))",
    re.MULTILINE,
)
_NAME = r"\w[\w ,'’-]{0,60}\w"
_LEADING_NAME = re.compile(  # in brackets, or else alone in a line or a cell
    rf"[-–|*\s]{{0,9}}(?P<bracket>\[)?(?P<name>{_NAME})"
    r"(?(bracket)\]:?|(?: \([^()\n]{1,60}\))?[* ]{0,9}(?=[\n\t|]\s{0,9}\S))"
)
_REMARK = re.compile(r" ?[(\[][^()]*[)\]]$")  # "(she/her)", "(whispers)"
_HEADING = re.compile(
    r"(?i)(?:chapter|part|step|section|episode|season|number|lesson|rule|tip|day|act|scene|figure"
    r"|slide|question|option|phase|point)(?: \S+)?|note|warning|example|update|first|second|third"
)
_SENTENCE = re.compile(
    r"[?!\"“]|\b(?:I|is|are|was|were|be|have|has|said|says?|it|this|that|we|you|he|she|to)\b"
)
_PARTICLES = {"al", "bin", "da", "de", "del", "den", "der", "di", "du", "la", "le", "van", "von"}
_SENTENCE_ENDS = tuple('.?!…"”)]♪')
_MOST_WORDS = 8
_HABIT = 0.5  # the share of cues that start with a label, where every speaker has one
_OPENING_CUES = 3


class _SpeakerLabel(NamedTuple):
    place: int  # of its cue
    start: int
    stop: int
    name: str
    is_certain: bool  # by its form alone
    leads: bool  # it is the first thing in its cue
    opens_sentence: bool


def take_leading_names(cues: list[Cue]) -> None:
    """Take each cue's speaker from the name before its text, if all have one and some recur."""
    leads = takewhile(bool, (_LEADING_NAME.match(cue.text) for cue in cues))
    found = [lead for lead in leads if lead and _is_name(lead["name"])]
    names = {lead["name"] for lead in found}
    recur = len(names) < len(found) or any(re.fullmatch(_NUMBERED, name) for name in names)
    if len(found) == len(cues) and recur and not any(map(is_sound, names)):
        for cue, lead in zip(cues, found, strict=True):
            cue.speaker = lead["name"]
            cue.text, cue.at = cue.text[lead.end() :], cue.at + lead.end()


def name_speakers(cues: list[Cue]) -> None:
    """Blank out the labels, and give their names to the words that follow."""
    labels = [
        label
        for place, cue in enumerate(cues)
        if ":" in cue.plain or "peaker" in cue.plain or "PEAKER" in cue.plain
        for label in _labels(place, cue)
    ]
    if not labels:
        return
    names = _names(labels, cues)
    changes: dict[int, list[tuple[int, str]]] = {}
    for label in labels:
        if label.name in names:
            cues[label.place].blank(label.start, label.stop)
            name = "" if label.name.endswith("?") else label.name
            changes.setdefault(label.place, []).append((label.start, name))
        elif label.leads and _is_name(label.name) and not cues[label.place].speaker:
            changes.setdefault(label.place, []).append((label.start, ""))  # It may be a speaker.
    if names:
        # A film names a voice now and then; a transcript names every turn, from the first.
        _assign(cues, changes, lasting=min(changes) < _OPENING_CUES)


def _labels(place: int, cue: Cue) -> Iterator[_SpeakerLabel]:
    for match in _LABEL.finditer(cue.plain):
        written = match["numbered"] or match["bracketed"] or match["name"]
        name = " ".join((_REMARK.sub("", written) or written).split())
        is_certain = bool(
            not match["name"]
            or name == cue.speaker
            or re.fullmatch(_NUMBERED, name)
            or ((match["arrows"] or match["later"]) and _is_name(name))
            or (match[0].startswith("**") and "\n" in cue.plain and _could_be_name(name))
        )
        if is_certain or (not cue.speaker and _could_be_name(name)):
            leads = not cue.plain[: match.start()].strip()
            opens = not cue.plain[match.end() : match.end() + 9].lstrip()[:1].islower()
            yield _SpeakerLabel(place, *match.span(), name, is_certain, leads, opens)


def _names(labels: list[_SpeakerLabel], cues: list[Cue]) -> set[str]:
    counts = Counter(label.name for label in labels)
    names = {label.name for label in labels if label.is_certain}
    doubtful = [label for label in labels if label.name not in names]
    if not doubtful:
        return names

    # Capitals are how captions mark a speaker, but a lone "NASA: the next step" is speech.
    capitals = [label for label in doubtful if label.name.isupper() and _is_name(label.name)]
    is_habit = len(capitals) + len(names) > 1 or len(cues) == 1
    names.update(
        label.name
        for label in capitals
        if is_habit or (label.opens_sentence and not cues[label.place].plain.isupper())
    )

    recurring = {name for name, count in counts.items() if count > 1}
    leading = [
        label
        for label in labels
        if label.leads and (label.opens_sentence or label.name in recurring or label.name in names)
    ]
    if len(leading) >= max(2, _HABIT * len(cues)) and leading[0].place < _OPENING_CUES:
        others = [label for label in leading if label.name not in names]
        several = len({label.name for label in others}) > 1
        # Where cues end with their sentences, one that goes on with a sentence has no label.
        punctuated = 2 * sum(map(_ends_sentence, cues)) > len(cues)
        for label in others:
            goes_on = punctuated and not _ends_sentence(cues[label.place - 1])
            if label.name in recurring or label.place == 0 or (several and not goes_on):
                names.add(label.name)
        return names

    # Only a change of speaker is labelled, if anything is: names then take turns.
    turns = [label for label in labels if label.name in names or _is_name(label.name)]
    regulars = {label.name for label in turns} & recurring
    if turns and turns[0].place == 0 and turns[0].leads and turns[0].opens_sentence:
        if regulars - {turns[0].name} or (regulars and len({turn.name for turn in turns}) > 1):
            names |= regulars | {turns[0].name} | _between_turns(turns)
    elif sum(a != b for a, b in pairwise(turn.name for turn in turns if turn.name in regulars)) > 2:
        names |= regulars
    return names


def _between_turns(turns: list[_SpeakerLabel]) -> set[str]:
    """The names that stand between two turns of one speaker, if nobody has two turns in a row."""
    if any(earlier.name == label.name for earlier, label in pairwise(turns)):
        return set()
    triples = zip(turns, turns[1:], turns[2:], strict=False)
    return {label.name for before, label, after in triples if before.name == after.name}


def _could_be_name(text: str) -> bool:
    is_short = len(text.split()) <= _MOST_WORDS
    return is_short and not _HEADING.fullmatch(text) and not _SENTENCE.search(text)


def _is_name(text: str) -> bool:
    words = text.split()
    return (
        len(words) <= 5
        and not text[0].isdigit()
        and all(not word[0].islower() or word in _PARTICLES for word in words)
    )


def _ends_sentence(cue: Cue) -> bool:
    return cue.plain.rstrip().endswith(_SENTENCE_ENDS)


def _assign(cues: list[Cue], changes: dict[int, list[tuple[int, str]]], lasting: bool) -> None:
    speaker = ""
    for place, cue in enumerate(cues):
        voices = [*cue.voices, *changes.get(place, ())]
        if ">>" in cue.plain or "\n" in cue.plain or cue.plain.startswith(("-", "–", "—")):
            voices += [(mark.start(), "") for mark in NEW_VOICE.finditer(cue.plain)]
        cue.speaker = cue.speaker or (speaker if lasting else "")
        voices.sort(key=lambda change: change[0])
        while voices and not cue.plain[: voices[0][0]].strip():
            cue.speaker = voices.pop(0)[1]
        cue.voices, speaker = voices, voices[-1][1] if voices else cue.speaker
