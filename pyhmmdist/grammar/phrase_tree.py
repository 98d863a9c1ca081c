"""A grammar in which each sentence has one path, with its words spread into trees of phones."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cache

from pyhmmdist.errors import InputError
from pyhmmdist.grammar.expansion import Say
from pyhmmdist.graphs.word_graph import START, WordGraph
from pyhmmdist.models.acoustic import AcousticModel

_MAX_WORK = 2_000_000
_LOOK_AHEAD = 3  # words

Words = tuple[str, ...]
Spoken = tuple[str, int]  # a word, and which of its pronunciations


@dataclass(eq=False)
class Branch:
    """A point between two phones. At the root of a tree it is a node of the word graph."""

    node: int | None = None
    phones: dict[int, "Branch"] = field(default_factory=dict)
    words: list[tuple[Spoken, int]] = field(default_factory=list)  # that end here, and where to


class PhraseTree:
    """Two different paths always say different words, which are in lower case."""

    def __init__(self, graph: WordGraph, model: AcousticModel, say: Say) -> None:
        self._following: list[dict[str, int]] = []
        self._arrivals: list[tuple[int, str]] = [(START, "")]  # the last step of a shortest path
        self.finals: set[int] = set()
        self._determinise(graph)
        self.roots = [Branch(node) for node in range(len(self._following))]
        for root, following in zip(self.roots, self._following, strict=True):
            for word, target in following.items():
                for variant, way in enumerate(say(word)):
                    branch = root
                    for phone in way.phones:
                        branch = branch.phones.setdefault(model.phone_id(phone), Branch())
                    branch.words.append(((word, variant), target))
        self.common_ending = cache(self._common_ending)

    @property
    def is_list(self) -> bool:
        """Tell whether phrases, once they part, meet again only where they end."""
        arrivals = Counter(node for following in self._following for node in following.values())
        return not any(count > 1 and self._following[node] for node, count in arrivals.items())

    def forks(self) -> list[int]:
        """List the nodes, less those where a repeat only offers again what it offered before."""
        kinds = [int(node in self.finals) for node in range(len(self._following))]
        for _ in range(_LOOK_AHEAD):
            numbers: dict[Hashable, int] = {}
            futures = [
                (kind, frozenset((word, kinds[target]) for word, target in following.items()))
                for kind, following in zip(kinds, self._following, strict=True)
            ]
            kinds = [numbers.setdefault(future, len(numbers)) for future in futures]
        forks, passed = [START], [frozenset([kinds[START]])]
        for node, (parent, _) in enumerate(self._arrivals[1:], 1):
            passed.append(passed[parent] | {kinds[node]})
            if kinds[node] not in passed[parent]:
                forks.append(node)
        return forks

    def beginning(self, node: int) -> Words:
        """Find the fewest words that lead to a node."""
        words = []
        while node != START:
            node, word = self._arrivals[node]
            words.append(word)
        return tuple(reversed(words))

    def _common_ending(self, first: int, second: int) -> Words | None:
        """Find the fewest words that end a sentence from both of two nodes."""
        pending: deque[tuple[int, int, Words]] = deque([(first, second, ())])
        seen = {(first, second)}
        while pending:
            first, second, words = pending.popleft()
            if first in self.finals and second in self.finals:
                return words
            for word, target in self._following[first].items():
                other = self._following[second].get(word)
                if other is not None and (target, other) not in seen:
                    seen.add((target, other))
                    pending.append((target, other, (*words, word)))
        return None

    def _determinise(self, graph: WordGraph) -> None:
        subsets = [frozenset([START])]
        numbers, work = {subsets[0]: START}, 0
        for number, subset in enumerate(subsets):  # The list grows as subsets are found.
            targets = defaultdict(set)
            for node in sorted(subset):
                work += len(graph.leaving[node])
                for arc in graph.leaving[node]:
                    targets[str(arc.label).lower()].add(arc.target)
            if work > _MAX_WORK:
                raise InputError("the grammar is too ambiguous to search; take one rule at a time")
            following = {}
            for word, nodes in targets.items():
                following[word] = numbers.setdefault(key := frozenset(nodes), len(subsets))
                if following[word] == len(subsets):
                    subsets.append(key)
                    self._arrivals.append((number, word))
            self._following.append(following)
            if not subset.isdisjoint(graph.finals):
                self.finals.add(number)
