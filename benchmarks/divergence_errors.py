"""Each method's error against a long Monte Carlo run, and its time, on real speech states."""

import time
from functools import partial

import numpy as np

import pyhmmdist as hd
from benchmarks.common import SHARED, print_table

PAIRS = 16
REFERENCE_SAMPLES = 200_000
WORDS = [("sting", "swing"), ("cat", "cap"), ("nine", "five"), ("seven", "heaven"), ("bee", "pea")]

kl = partial(hd.kl, symmetrise="sum")
PAIR_METHODS = ("nearest", "average", "farthest")


def state_pairs(model):
    """Random pairs, half of them next to each other in the model and so mostly of one phone."""
    firsts, seconds = np.random.default_rng(0).choice(len(model.states) - 1, (2, PAIRS), False)
    seconds[::2] = firsts[::2] + 1
    return [(model.mixture(f), model.mixture(g)) for f, g in zip(firsts, seconds, strict=True)]


def measured(method, pairs):
    start = time.perf_counter()
    values = [method(*pair) for pair in pairs]
    return values, 1000 * (time.perf_counter() - start) / len(pairs)


def report(title, reference, methods, pairs):
    truth, _ = measured(partial(reference, method="monte-carlo", seed=100), pairs)
    noise = np.mean([value.standard_error / value for value in truth])
    print(f"{title}: median {np.median(truth):.3g}, standard error {noise:.1%}\n")
    rows = []
    for name, method in methods.items():
        values, milliseconds = measured(method, pairs)
        errors = np.divide(values, truth) - 1
        cells = f"{np.median(errors):+.1%}", f"{np.median(abs(errors)):.1%}"
        rows.append((name, *cells, f"{abs(errors).max():.1%}", f"{milliseconds:.1f}"))
    print_table(["Method", "Bias", "Error", "Worst", "ms"], rows)


def methods_of(function, *names):
    return {f"`{name}`": partial(function, method=name) for name in names}


def main():
    built_in = hd.load_model()
    continuous = hd.load_model(SHARED / "formats/kaldi-gmm/mfa-mono")
    general = methods_of(kl, "unscented", "variational", "upper-bound", "monte-carlo")
    for name, model in (("built-in", built_in), ("continuous", continuous)):
        pairs = state_pairs(model)
        methods = general | {
            "`gibbs`, correlation 0.3": partial(kl, method="gibbs", correlation=0.3),
            **methods_of(hd.kl, *PAIR_METHODS),
        }
        report(f"Symmetric KL, {name}", partial(kl, samples=REFERENCE_SAMPLES), methods, pairs)
        report(
            f"Bhattacharyya, {name}",
            partial(hd.bhattacharyya, samples=REFERENCE_SAMPLES),
            methods_of(hd.bhattacharyya, "variational", "monte-carlo", *PAIR_METHODS),
            pairs,
        )
    aligned = {
        "`align`": lambda f, g: hd.align(f, g).distance,
        "`align`, synchronous": lambda f, g: hd.align(f, g, synchronous=True).distance,
    }
    words = [(built_in.hmm(first), built_in.hmm(second)) for first, second in WORDS]
    report(
        "Symmetric KL, words", partial(kl, samples=2 * REFERENCE_SAMPLES), general | aligned, words
    )


if __name__ == "__main__":
    main()
