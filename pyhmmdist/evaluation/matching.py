"""Pairing the hits of one term with its occurrences."""

from collections import defaultdict
from collections.abc import Sequence

from pyhmmdist.evaluation.occurrences import Occurrence
from pyhmmdist.formats.detections import HitLike, channel_of, span_of

_TOLERANCE = 0.5  # seconds by which a hit's midpoint may lie outside an occurrence


def same_channel(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other


def match(ranked: Sequence[HitLike], occurrences: Sequence[Occurrence]) -> list[bool]:
    """Whether each hit, best first, gets an occurrence of its own.

    As in NIST's scoring, a better hit moves to another occurrence if that makes room for a worse
    one. So the result does not depend on the order of the occurrences.
    """
    by_doc = defaultdict(list)
    for number, occurrence in enumerate(occurrences):
        by_doc[occurrence.doc].append((number, occurrence))
    choices = []
    for hit in ranked:
        middle, channel = sum(span_of(hit)) / 2, channel_of(hit)
        choices.append(
            [
                number
                for number, occurrence in by_doc.get(hit.doc, ())
                if occurrence.start - _TOLERANCE <= middle <= occurrence.end + _TOLERANCE
                and same_channel(channel, occurrence.channel)
            ]
        )
    owners: dict[int, int] = {}
    return [_claim(hit, choices, owners) for hit in range(len(ranked))]


def _claim(newcomer: int, choices: list[list[int]], owners: dict[int, int]) -> bool:
    """Search for a chain of owners that can each move on, ending at a free occurrence."""
    wanted_by: dict[int, int] = {}
    gives_up: dict[int, int | None] = {newcomer: None}
    queue = [newcomer]
    for hit in queue:
        for occurrence in choices[hit]:
            if occurrence in wanted_by:
                continue
            wanted_by[occurrence] = hit
            if occurrence not in owners:
                freed: int | None = occurrence
                while freed is not None:
                    owners[freed] = wanted_by[freed]
                    freed = gives_up[wanted_by[freed]]
                return True
            gives_up[owners[occurrence]] = occurrence
            queue.append(owners[occurrence])
    return False
