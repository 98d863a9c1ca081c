"""The n best token sequences of a small lattice."""

from collections import Counter, defaultdict

from pyhmmdist.graphs.lattice import Lattice
from pyhmmdist.graphs.lattice_ops import prune
from pyhmmdist.graphs.path_scores import arc_shares

_LEAST_POSTERIOR = 1e-4


def likeliest_paths(lattice: Lattice, count: int) -> dict[tuple[str, ...], float]:
    """Map sequences to their posteriors, likeliest first. Each node passes on its `count` best."""
    lattice = prune(lattice, _LEAST_POSTERIOR)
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
