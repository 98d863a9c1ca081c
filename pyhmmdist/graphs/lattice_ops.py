"""Making lattices smaller, joining them, and reading off their best words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import compress

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.graphs.path_scores import arc_shares, best_arcs, on_complete_path

_TIME_SLACK = 1e-6  # seconds; 0.31 - 0.30 is more than 0.01 in binary
_LEAST_PATH_ARC = 1e-4  # the least posterior of an arc on one of the likeliest paths


def prune(lattice: Lattice, floor: float) -> Lattice:
    """Drop the arcs with a posterior below `floor`, and those that this cuts off.

    The best path always stays, and posteriors keep their values.
    """
    kept = lattice.posteriors >= floor
    kept[_likeliest_arcs(lattice)] = True
    kept[kept] = on_complete_path(len(lattice.times), lattice.sources[kept], lattice.targets[kept])
    sources, targets = lattice.sources[kept], lattice.targets[kept]
    used = np.zeros(len(lattice.times), dtype=bool)
    used[0] = used[targets] = True
    numbers = (np.cumsum(used) - 1).astype(np.int32)
    return Lattice(
        lattice.times[used],
        numbers[sources],
        numbers[targets],
        list(compress(lattice.tokens, kept.tolist())),
        lattice.variants[kept],
        lattice.posteriors[kept],
        lattice.timed,
    )


def concatenate(lattices: Sequence[Lattice], offsets: Sequence[float]) -> Lattice:
    """Put lattices one after another, each moved by its offset in seconds.

    A null arc joins each to the next. Where two overlap, the earlier one is cut short.
    """
    if not lattices:
        return Lattice.empty()
    times, sources, targets, variants, posteriors = [], [], [], [], []
    tokens: list[str] = []
    first = 0
    for lattice, offset in zip(lattices, offsets, strict=True):
        nodes = len(lattice.times)
        times.append(lattice.times + offset)
        sources.append(np.append(lattice.sources, nodes - 1) + first)
        targets.append(np.append(lattice.targets, nodes) + first)
        tokens += [*lattice.tokens, ""]
        variants.append(np.append(lattice.variants, 0))
        posteriors.append(np.append(lattice.posteriors, 1.0))
        first += nodes
    return Lattice(  # The last null arc has nothing to join.
        np.minimum.accumulate(np.concatenate(times)[::-1])[::-1].copy(),
        np.concatenate(sources)[:-1].astype(np.int32),
        np.concatenate(targets)[:-1].astype(np.int32),
        tokens[:-1],
        np.concatenate(variants)[:-1].astype(np.int32),
        np.concatenate(posteriors)[:-1],
        all(lattice.timed for lattice in lattices),
    )


def best_path(lattice: Lattice) -> Track:
    """The words of the likeliest path.

    A word's confidence is the posterior of all the arcs that say it at its midpoint, since
    a lattice splits one word among many arcs with slightly different times.
    """
    arcs = [arc for arc in _likeliest_arcs(lattice) if lattice.tokens[arc]]
    return Track(
        [lattice.tokens[arc] for arc in arcs],
        lattice.times[lattice.sources[arcs]],
        lattice.times[lattice.targets[arcs]],
        _confidences(lattice, arcs),
        lattice.variants[arcs],
    )


def likeliest_paths(lattice: Lattice, count: int) -> dict[tuple[str, ...], float]:
    """The `count` likeliest token sequences of a small lattice, with their posteriors."""
    lattice = prune(lattice, _LEAST_PATH_ARC)
    shares = arc_shares(lattice.sources, lattice.posteriors).tolist()
    reaching: list[dict[tuple[str, ...], float]] = [defaultdict(float) for _ in lattice.times]
    reaching[0][()] = 1

    def best(node: int) -> dict[tuple[str, ...], float]:
        if len(reaching[node]) > count or node == len(reaching) - 1:
            reaching[node] = dict(Counter(reaching[node]).most_common(count))
        return reaching[node]

    arcs = zip(lattice.sources, lattice.targets, lattice.tokens, shares, strict=True)
    for source, target, token, share in arcs:
        for path, posterior in best(source).items():
            reaching[target][(*path, token) if token else path] += posterior * share
    return best(len(reaching) - 1)


def merge_by_time(lattice: Lattice, tolerance: float) -> Lattice:
    """Join nodes that are within `tolerance` seconds of a likelier one, and arcs that then agree.

    Any word may now follow any that ends where it starts, so no path is lost and some are gained.
    A lattice whose times are missing or give a word no length is returned as it is.
    """
    tokens, token_numbers = _numbered(lattice.tokens)
    moments, node_moments = np.unique(lattice.times, return_inverse=True)
    starts, ends = node_moments[lattice.sources], node_moments[lattice.targets]
    is_word = token_numbers > 0
    if not lattice.timed or len(moments) == 1 or (starts == ends)[is_word].any():
        return lattice

    first_word_ends = np.full(len(moments), len(moments))
    np.minimum.at(first_word_ends, starts[is_word], ends[is_word])
    masses = np.bincount(starts, lattice.posteriors * (starts < ends), len(moments)).astype(float)
    masses[-1] = 1
    anchors = _anchors(moments, masses, first_word_ends.tolist(), tolerance)
    kept_moments, nodes = np.unique(anchors, return_inverse=True)

    keys = np.stack([nodes[starts], nodes[ends], token_numbers, lattice.variants]).astype(np.int32)
    order = np.lexsort(keys[::-1])
    order = order[keys[0, order] < keys[1, order]]  # Null arcs inside a node vanish.
    keys = keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    sources, targets, token_numbers, variants = np.ascontiguousarray(keys[:, firsts])
    return Lattice(
        moments[kept_moments],
        sources,
        targets,
        [tokens[number] for number in token_numbers.tolist()],
        variants,
        np.minimum(np.add.reduceat(lattice.posteriors[order], firsts), 1),
    )


def absorb_null_arcs(lattice: Lattice) -> Lattice:
    """Make each word last until the next begins, for lattices that mark only where words start."""
    last = len(lattice.times) - 1
    sources, targets = lattice.sources.tolist(), lattice.targets.tolist()
    shares = arc_shares(lattice.sources, lattice.posteriors).tolist()
    # From each node, the chance that each later node is where the next word starts.
    stops: list[dict[int, float]] = [defaultdict(float) for _ in range(last)] + [{last: 1.0}]
    for arc in reversed(range(len(sources))):
        source = sources[arc]
        for stop, chance in ({source: 1.0} if lattice.tokens[arc] else stops[targets[arc]]).items():
            stops[source][stop] += shares[arc] * chance

    rows = [(0, stop, "", 0, chance) for stop, chance in stops[0].items() if stop]
    for arc, token in enumerate(lattice.tokens):
        if token:
            variant, posterior = lattice.variants[arc], lattice.posteriors[arc]
            rows += [
                (sources[arc], stop, token, variant, posterior * chance)
                for stop, chance in stops[targets[arc]].items()
            ]
    if not rows:
        return lattice
    starts, ends, tokens, variants, posteriors = zip(*rows, strict=True)
    used = np.union1d(ends, [0])
    return Lattice(
        lattice.times[used],
        np.searchsorted(used, starts).astype(np.int32),
        np.searchsorted(used, ends).astype(np.int32),
        list(tokens),
        np.array(variants, dtype=np.int32),
        np.minimum(posteriors, 1),
        lattice.timed,
    )


def _anchors(
    moments: Floats, masses: Floats, first_word_ends: list[int], tolerance: float
) -> list[int]:
    """For each moment, the one that it joins. No word may start and end within one group."""
    reach = tolerance + _TIME_SLACK
    lowest = np.searchsorted(moments, moments - reach).tolist()
    highest = (np.searchsorted(moments, moments + reach, side="right") - 1).tolist()
    anchors = [-1] * len(moments)
    for anchor in np.argsort(-masses, kind="stable").tolist():
        if anchors[anchor] >= 0:
            continue
        low = high = anchor
        limit = min(highest[anchor], first_word_ends[anchor] - 1)
        while high < limit and anchors[high + 1] < 0:
            high += 1
            limit = min(limit, first_word_ends[high] - 1)
        while low > lowest[anchor] and anchors[low - 1] < 0 and first_word_ends[low - 1] > high:
            low -= 1
        anchors[low : high + 1] = [anchor] * (high + 1 - low)
    return anchors


def _numbered(tokens: list[str]) -> tuple[list[str], Indices]:
    """The distinct tokens, with "" first, and each token's place among them."""
    distinct = list(dict.fromkeys(["", *tokens]))
    numbers = {token: number for number, token in enumerate(distinct)}
    return distinct, np.fromiter(map(numbers.__getitem__, tokens), np.int32, len(tokens))


def _likeliest_arcs(lattice: Lattice) -> list[int]:
    weights = np.log(arc_shares(lattice.sources, lattice.posteriors))
    return best_arcs(len(lattice.times), lattice.sources, lattice.targets, weights)


def _confidences(lattice: Lattice, chosen: list[int]) -> Floats:
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    middles = (starts[chosen] + ends[chosen]) / 2
    # Each arc covers a run of the chosen words' midpoints, seldom more than two.
    firsts, lasts = np.searchsorted(middles, starts), np.searchsorted(middles, ends)
    _, numbers = _numbered(lattice.tokens)
    sums = np.zeros(len(chosen))
    arcs = np.flatnonzero(firsts < lasts)
    while len(arcs):
        agree = arcs[numbers[arcs] == numbers[chosen][firsts[arcs]]]
        np.add.at(sums, firsts[agree], lattice.posteriors[agree])
        firsts[arcs] += 1
        arcs = arcs[firsts[arcs] < lasts[arcs]]
    return np.clip(sums, lattice.posteriors[chosen], 1)
