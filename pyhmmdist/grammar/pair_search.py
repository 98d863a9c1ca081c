"""Best-first search for two sentences of a grammar that sound alike.

It follows two paths from each point where sentences part, by an edit distance with the model's
costs between phones.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import count
from typing import NamedTuple

from pyhmmdist.errors import warn
from pyhmmdist.grammar.phrase_tree import Branch, PhraseTree, Spoken, Words

_MAX_STEPS = 1_500_000
_MARGIN = 1.25  # Runners-up may cost this many times the last of the top, and one gap more.

Sentence = tuple[Spoken, ...]
_Found = dict[Hashable, tuple[Sentence, Sentence]]


class _Walk(NamedTuple):
    """Two paths that part at the node `fork`, and the words that each has said since."""

    fork: int
    first: Branch
    second: Branch
    first_words: Sentence = ()
    second_words: Sentence = ()


def close_pairs(
    tree: PhraseTree, costs: Sequence[Sequence[float]], gap: float, top: int
) -> list[tuple[Sentence, Sentence]]:
    """Find the `top` pairs by edit distance, and the runners-up that a finer measure may prefer.

    A list gives each of its pairs. In any other grammar a difference recurs in many sentences, or
    in endlessly many, and only one short pair is given for it.
    """
    is_list, most, ceiling = tree.is_list, 2 * top + 40, math.inf
    # Of equally cheap walks the earliest fork goes first, and then the newest, which soon ends.
    order = count(-1, -1)
    heap = [
        (0.0, node, 0, _Walk(node, tree.roots[node], tree.roots[node])) for node in tree.forks()
    ]
    visits: dict[tuple[Branch, Branch], set[Hashable]] = defaultdict(set)
    found: _Found = {}
    while heap and len(found) < most and heap[0][0] <= ceiling:
        cost, fork, number, walk = heapq.heappop(heap)
        identity = _identity(walk, is_list)
        seen = visits[walk.first, walk.second]
        if identity in seen or len(seen) >= most:
            continue
        seen.add(identity)
        if not is_list and _holds_known_pair(found, *identity[1:]):
            continue
        if pair := _sentences(tree, walk, is_list):
            _record(found, pair, is_list)
            if len(found) == top:
                ceiling = min(ceiling, _MARGIN * cost + gap)
            if not is_list:
                continue
        for extra, onward in _steps(tree, walk, costs, gap):
            if cost + extra <= ceiling:
                heapq.heappush(heap, (cost + extra, fork, number := next(order), onward))
        if -number > _MAX_STEPS:
            warn(f"the search reached its limit with the {len(found)} closest pairs found")
            break
    return list(found.values())


def _record(found: _Found, pair: tuple[Sentence, Sentence], is_list: bool) -> None:
    first, second = map(words_of, pair)
    parts = frozenset(map(frozenset, [(first, second)] if is_list else differences(first, second)))
    # A known difference with another added to it is no news.
    if not any(frozenset([part]) in found for part in parts):
        found.setdefault(parts, pair)


def _steps(
    tree: PhraseTree, walk: _Walk, costs: Sequence[Sequence[float]], gap: float
) -> Iterator[tuple[float, _Walk]]:
    fork, first, second, first_words, second_words = walk
    for phone, branch in first.phones.items():
        yield gap, _Walk(fork, branch, second, first_words, second_words)
        for other, other_branch in second.phones.items():
            # Where the paths still coincide, a walk and its mirror image find the same pairs.
            if phone <= other or first is not second or first_words or second_words:
                onward = _Walk(fork, branch, other_branch, first_words, second_words)
                yield costs[phone][other], onward
    for branch in second.phones.values():
        yield gap, _Walk(fork, first, branch, first_words, second_words)
    # Paths that begin with the same word part at a later fork.
    for spoken, node in first.words:
        if first_words or not second_words or spoken[0] != second_words[0][0]:
            yield 0, _Walk(fork, tree.roots[node], second, (*first_words, spoken), second_words)
    for spoken, node in second.words:
        if second_words or not first_words or spoken[0] != first_words[0][0]:
            yield 0, _Walk(fork, first, tree.roots[node], first_words, (*second_words, spoken))


def _sentences(tree: PhraseTree, walk: _Walk, is_list: bool) -> tuple[Sentence, Sentence] | None:
    """Make whole sentences of both paths, if the same words can finish them."""
    first, second = walk.first.node, walk.second.node
    if first is None or second is None or not (walk.first_words or walk.second_words):
        return None
    if is_list and not {first, second} <= tree.finals:
        return None
    if (ending := tree.common_ending(first, second)) is None:
        return None
    head, tail = (tuple((w, 0) for w in words) for words in (tree.beginning(walk.fork), ending))
    pair = head + walk.first_words + tail, head + walk.second_words + tail
    return pair if all(pair) else None


def _identity(walk: _Walk, is_list: bool) -> tuple[Hashable, Words, Words]:
    """Of the walks that reach the same two points, those of one identity have the same future."""
    first, second = words_of(walk.first_words), words_of(walk.second_words)
    if is_list:
        return walk.fork, first, second
    return (first[:1], second[:1]), _surplus(first, second), _surplus(second, first)


def _holds_known_pair(found: _Found, first: Words, second: Words) -> bool:
    return any(frozenset([frozenset([(a,), (b,)])]) in found for a in first for b in second)


def differences(first: Words, second: Words) -> list[tuple[Words, Words]]:
    """List the stretches in which two sequences differ, as each has them."""
    if second < first:  # The matcher is not symmetric.
        return [(a, b) for b, a in differences(second, first)]
    # The matcher takes the longest run first, which in "a a a" and "b a a" is out of step.
    while first and second and first[-1] == second[-1]:
        first, second = first[:-1], second[:-1]
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    edits = SequenceMatcher(None, first, second, autojunk=False).get_opcodes()
    return [(first[i:j], second[k:m]) for kind, i, j, k, m in edits if kind != "equal"]


def _surplus(first: Words, second: Words) -> Words:
    if set(first).isdisjoint(second):
        return first
    return tuple((Counter(first) - Counter(second)).elements())


def words_of(sentence: Sentence) -> Words:
    return tuple(word for word, _ in sentence)
