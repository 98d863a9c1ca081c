"""What to read, and what that replaces, given what an index already holds.

Recordings come out as if all their files had been named in one command, whenever each was added.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pyhmmdist.formats.walk import document_name
from pyhmmdist.retrieval.storage.origins import Origin, Stamp
from pyhmmdist.retrieval.storage.survey import Job, Survey, survey

Indexed = Callable[[], Iterable[tuple[int, Origin]]]  # the key and origin of each document


@dataclass
class Plan:
    jobs: list[Job]
    unchanged: int = 0
    # The keys of the indexed recordings that each new one takes the place of.
    replaces: dict[Origin, set[int]] = field(default_factory=dict)
    # Every indexed recording that is out of date, and the files that must be read to be sure.
    stale: dict[int, set[str]] = field(default_factory=dict)


def make_plan(found: Survey, indexed: Indexed) -> Plan:
    named = {stamp.path for origin in found.origins() for stamp in origin.files}
    jobs = _with_relatives(found, named, indexed)
    wanted = _Wanted(origin for job in jobs for origin in job.origins.values())
    plan, current = Plan([]), set()
    for key, old in indexed():
        successors = wanted.successors(old)
        if same := [new for new in successors if wanted.adds_nothing(new, old)]:
            current.update(same)
        elif successors or any(stamp.path in named for stamp in old.contents):
            plan.stale[key] = {stamp.path for own in (old, *successors) for stamp in own.contents}
            if successors:
                plan.replaces.setdefault(successors[0], set()).add(key)
    plan.jobs, plan.unchanged = _only(jobs, lambda origin: origin not in current), len(current)
    return plan


def _with_relatives(found: Survey, named: set[str], indexed: Indexed) -> list[Job]:
    """Look again at the earlier sources that share a file or a name with the new ones."""
    names = {_last_part(origin) for origin in found.origins()}
    related = (
        stamp.root
        for _, old in indexed()
        if _last_part(old) in names or any(stamp.path in named for stamp in old.files)
        for stamp in old.files
    )
    roots = {
        root: root for root in map(Path, dict.fromkeys(filter(None, related))) if root.exists()
    }
    given = {path.absolute(): path for path in found.paths}
    if roots.keys() <= given.keys():
        return found.jobs
    jobs = survey(list((roots | given).values())).jobs
    return _only(jobs, lambda origin: any(stamp.path in named for stamp in origin.files))


def _only(jobs: list[Job], keep: Callable[[Origin], bool]) -> list[Job]:
    return [
        Job(source, kept)
        for source, origins in jobs
        if (kept := {name: origin for name, origin in origins.items() if keep(origin)})
    ]


class _Wanted:
    """The recordings that are to be in the index, found by their files."""

    def __init__(self, origins: Iterable[Origin]) -> None:
        self._states: dict[str, tuple[int, int, int]] = {}
        self._by_path: dict[tuple[str, str], list[Origin]] = defaultdict(list)
        self._by_content: dict[tuple[str, int, int], list[Origin]] = defaultdict(list)
        for origin in origins:
            for label, stamp in _labelled(origin, origin.files):
                self._states[stamp.path] = stamp.state
                self._by_path[label, stamp.path].append(origin)
                self._by_content[label, stamp.size, stamp.sample].append(origin)

    def successors(self, old: Origin) -> list[Origin]:
        """Those that come from the same files, even if these have moved. Namesakes are first."""
        found: list[Origin] = []
        for label, stamp in _labelled(old, old.contents):
            if stamp.path in self._states:
                found += self._by_path.get((label, stamp.path), ())
            elif twins := self._by_content.get((label, stamp.size, stamp.sample)):
                found += () if Path(stamp.path).exists() else twins
        return sorted(found, key=lambda new: new.name != old.name)

    def adds_nothing(self, new: Origin, old: Origin) -> bool:
        """A file that has vanished is no reason to read the others again."""
        return (
            bool(new.texts) == bool(old.texts)
            and (new.name == old.name or not new.texts)
            and {stamp.path for stamp in new.files} <= {stamp.path for stamp in old.files}
            and all(self._states.get(own.path, own.state) == own.state for own in old.files)
        )


def _labelled(origin: Origin, stamps: Iterable[Stamp]) -> Iterator[tuple[str, Stamp]]:
    """A file may hold many recordings, each under its name. One that is all of it needs none."""
    name = _last_part(origin)
    for stamp in stamps:
        yield name, stamp
        if stamp is origin.media or name == _name_of_file(stamp.path):
            yield "", stamp


@lru_cache(64)
def _name_of_file(path: str) -> str:
    return document_name(Path(path).name)


def _last_part(origin: Origin) -> str:
    return origin.name.rpartition("/")[2]
