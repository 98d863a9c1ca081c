"""What to read, and what that replaces, given what an index already holds.

Recordings come out as if all their files had been named in one command, whenever each was added.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from pyhmmdist._runtime.packed_names import Lookup, pack_names
from pyhmmdist.sources.origin import Origin, Stamp
from pyhmmdist.sources.survey import IntakeJob, Survey, narrowed, survey

Indexed = Callable[[], Iterable[tuple[int, Origin]]]  # the key and origin of each document


class Plan:
    """The jobs to read, and what they replace. To stay small, it holds only recordings' keys."""

    def __init__(self, jobs: list[IntakeJob]) -> None:
        self.jobs = jobs
        self.unchanged = 0
        self.replaces = Lookup()  # for a new origin, the indexed recordings that it supersedes
        self._stale: dict[frozenset[str], array[int]] = defaultdict(lambda: array("Q"))

    def note_stale(self, key: int, old: Origin, successors: list[Origin]) -> None:
        paths = frozenset(stamp.path for origin in (old, *successors) for stamp in origin.contents)
        self._stale[paths].append(key)
        self.replaces.add(successors[:1], key)

    def stale(self, failed: set[str]) -> Iterator[int]:
        """Every recording that is out of date, unless a file that would show it was unreadable."""
        for paths, keys in self._stale.items():
            if failed.isdisjoint(paths):
                yield from keys


def make_plan(found: Survey, indexed: Indexed) -> Plan:
    named = {stamp.path for job in found.jobs for stamp in job.stamps.values()}
    jobs = _with_relatives(found, named, indexed)
    plan, wanted, current = Plan(jobs), _Sources(jobs), Lookup()
    for key, old in indexed():
        successors = wanted.successors(old)
        if same := [new for new in successors if wanted.adds_nothing(new, old)]:
            current.add(same, key)
        elif successors or any(stamp.path in named for stamp in old.contents):
            plan.note_stale(key, old, successors)
    plan.jobs = narrowed(jobs, lambda origin: not current[origin])
    plan.unchanged = sum(len(job.names) for job in jobs) - sum(len(job.names) for job in plan.jobs)
    return plan


def _with_relatives(found: Survey, named: set[str], indexed: Indexed) -> list[IntakeJob]:
    """Look again at the earlier sources that share a file or a name with the new ones."""

    def is_named(origin: Origin) -> bool:
        return any(stamp.path in named for stamp in origin.files)

    names = pack_names(_last_part(name) for job in found.jobs for name in job.names)
    related = (old for _, old in indexed() if is_named(old) or _last_part(old.name) in names)
    earlier = dict.fromkeys(stamp.root for old in related for stamp in old.files if stamp.root)
    roots = {root: root for root in map(Path, earlier) if root.exists()}
    given = {path.absolute(): path for path in found.paths}
    if roots.keys() <= given.keys():
        return found.jobs
    again = survey(list((roots | given).values()), in_memory=found.in_memory)
    return narrowed(again.jobs, is_named)


class _Sources:
    """The recordings that are to be in the index, found by their files."""

    def __init__(self, jobs: Iterable[IntakeJob]) -> None:
        self._states: dict[str, tuple[int, int, int]] = {}
        self._held: dict[str, list[tuple[IntakeJob, Collection[str]]]] = defaultdict(list)
        self._by_content: dict[tuple[int, int], list[str]] = defaultdict(list)
        for job in jobs:
            for stamp, names in job.files():
                self._states[stamp.path] = stamp.state
                self._held[stamp.path].append((job, names))
                self._by_content[stamp.size, stamp.sample].append(stamp.path)

    def successors(self, old: Origin) -> list[Origin]:
        """The new recordings from an old one's files, even if those moved. Namesakes are first."""
        found = []
        for path in [path for stamp in old.contents for path in self._whereabouts(stamp)]:
            for job, names in self._held[path]:
                # A file's only recording may be named after the file, and so change its name.
                (name,) = names if len(names) == 1 else [old.name]
                if name in names and name in job.names:
                    found.append(job.origin(name))
        return sorted(found, key=lambda new: new.name != old.name)

    def adds_nothing(self, new: Origin, old: Origin) -> bool:
        """Whether the index has all that a new origin gives. A vanished file does not count."""
        return new == old or (
            bool(new.texts) == bool(old.texts)
            and (new.name == old.name or not new.texts)
            and {stamp.path for stamp in new.files} <= {stamp.path for stamp in old.files}
            and all(self._states.get(stamp.path, stamp.state) == stamp.state for stamp in old.files)
        )

    def _whereabouts(self, stamp: Stamp) -> list[str]:
        if stamp.path in self._states:
            return [stamp.path]
        twins = self._by_content.get((stamp.size, stamp.sample))
        return twins if twins and not Path(stamp.path).exists() else []


def _last_part(name: str) -> str:
    return name.rpartition("/")[2]
