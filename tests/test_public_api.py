"""What holds across the public API: any real array, pickling, and sharing between threads."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from media_files import TALK

import pyhmmdist as hd
from pyhmmdist import evaluation, grammar
from pyhmmdist.divergence.names import DISTANCES


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


FORMS = {
    "read-only": read_only,
    "strided": lambda values: np.repeat(np.array(values, float), 2, axis=-1)[..., ::2],
    "backwards": lambda values: np.flip(np.flip(np.array(values, float)).copy()),
    "fortran": lambda values: np.array(values, float, order="F"),
    "float32": lambda values: np.array(values, np.float32),
    "big-endian": lambda values: np.array(values, ">f8"),
}


def models(form):
    """Pairs of each kind, from numbers that float32 holds exactly."""
    diagonal = hd.GMM(form([0.25, 0.75]), form([[0, 1], [2, 3]]), form([[1, 2], [0.5, 1]]))
    full = hd.GMM(form([1]), form([[1, 0]]), form([[[2, 0.5], [0.5, 1]]]))
    coins = hd.Categorical(form([0.25, 0.75])), hd.Categorical(form([0.5, 0.5]))
    moves, exits = form([[0.5, 0.25], [0.125, 0.75]]), form([0.25, 0.125])
    loops = [
        hd.HMM(form([0.25, 0.5]), moves, states, exits=exits, tee=exits[0])
        for states in (coins, coins[::-1])
    ]
    chains = [
        hd.HMM.left_to_right(states, form([0.5, 0.75]))
        for states in ([diagonal, full], [full, diagonal])
    ]
    return (diagonal, full), coins, loops, chains


def measures(pairs):
    mixtures, _, loops, chains = pairs
    return [
        *(measure(*pair) for pair in pairs for measure in (hd.kl, hd.bhattacharyya)),
        *(hd.pairwise(mixtures, metric=name, workers=1)[0, 1] for name in DISTANCES),
        hd.align(*chains).distance,
        grammar.similarity(*loops, frames=5).distance,
    ]


@pytest.mark.parametrize("form", FORMS)
def test_any_real_array_gives_the_result_of_a_list(form):
    assert measures(models(FORMS[form])) == pytest.approx(measures(models(list)), rel=1e-12)


def test_arrays_are_copied():
    means = np.zeros((1, 2))
    gmm = hd.GMM([1], means, means + 1)
    means += 1
    assert not gmm.means.any()


def test_numpy_scalars_serve_as_options():
    mixtures, _, loops, _ = models(list)
    options = {"samples": 64, "seed": 3, "burn_in": 2}
    scalars = {name: np.int32(value) for name, value in options.items()}
    expected = hd.kl(*mixtures, "gibbs", correlation=0.5, **options)
    assert hd.kl(*mixtures, "gibbs", correlation=np.float32(0.5), **scalars) == expected
    for method in "unscented", "upper-bound":
        assert hd.kl(*loops, method, frames=np.int32(5)) == hd.kl(*loops, method, frames=5)


@pytest.mark.parametrize("suffix", ["grxml", "abnf", "jsgf", "fsg"])
def test_a_grammar_takes_arrays_of_words_and_weights(tmp_path, suffix):
    def written(words, weights):
        menu = grammar.Grammar.from_phrases(words[:1]).with_garbage()
        garbage = dict(zip(words[1:], weights, strict=True))
        tuning = grammar.tune(menu, garbage=garbage, alpha=weights[0], iterations=1, frames=20)
        tuning.grammar.write(tmp_path / f"menu.{suffix}")
        return (tmp_path / f"menu.{suffix}").read_bytes()

    words, weights = ["no", "know", "the"], [1.0, 2.0]
    assert written(np.array(words), np.float32(weights)) == written(words, weights)


def scored(number=float):
    spoken = {"yes": [evaluation.Occurrence("call", number(1), number(1.5))]}
    reference = evaluation.Reference(spoken, seconds=number(3600))
    hits = [
        SimpleNamespace(
            term="yes", doc="call", start=time, end=time, score=number(0.5), detected=np.True_
        )
        for time in map(number, (1.25, 9))
    ]
    return evaluation.evaluate(hits, reference)


def test_hits_and_references_may_hold_float32():
    assert repr(scored(np.float32).overall) == repr(scored().overall)


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def test_models_pickle(model):
    pairs = models(list)
    assert measures(copied(pairs)) == pytest.approx(measures(pairs), rel=1e-12)
    word = model.hmm("Justinianic")  # Guessing fills the model's caches.
    assert hd.align(copied(word), copied(model).hmm("Justinianic")).distance == 0


def test_grammars_pickle():
    menu = grammar.Grammar.from_phrases(["yes", "guess"]).with_garbage(fillers=True)
    options = {"garbage": {"the": 2, "yet": 1}, "iterations": 1, "frames": 20}
    tuning = grammar.tune(menu, **options)
    assert grammar.tune(copied(menu), **options).moves == copied(tuning).moves == tuning.moves
    assert grammar.check(copied(tuning).grammar) == copied(grammar.check(menu))


def test_results_and_errors_pickle():
    mixtures, _, _, chains = models(list)
    estimate, alignment = hd.kl(*mixtures, "monte-carlo", samples=64), hd.align(*chains)
    assert copied(estimate).standard_error == estimate.standard_error
    assert copied(alignment).steps == alignment.steps
    assert repr(copied(scored()).terms) == repr(scored().terms)
    assert str(copied(hd.FileError("a.ctm", "is empty", 3))) == "a.ctm, line 3: is empty"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    return hd.Index.build(TALK, tmp_path_factory.mktemp("shared") / "talk.idx", workers=1)


def test_an_index_and_its_hits_pickle(index):
    hits = index.search(np.array(["Justinian"]), top=np.int64(2), sensitivity=np.float32(1))
    assert copied(index).search("Justinian", top=2) == copied(hits)


def test_threads_that_share_a_fresh_index_find_what_one_finds(index):
    queries = [
        {"terms": "Justinian"},
        {"terms": ["emperor", "Kubernetes"], "method": "liu"},
        {"terms": "sixth century", "exhaustive": True, "listen": False},
        {"terms": "money", "method": "viterbi"},
        {"terms": "money", "method": "continuous"},
        {"examples": index.search("Justinian", top=1)},
    ]
    expected = [index.search(**query, top=3) for query in queries]
    fresh = hd.Index.open(index.path, model=copied(index.model))  # Nothing is cached yet.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(2 * len(queries)) as pool:
            found = list(pool.map(lambda query: fresh.search(**query, top=3), 2 * queries))
    finally:
        sys.setswitchinterval(interval)
    assert found == 2 * expected


def test_a_model_may_be_given_by_its_path(model):
    menu = grammar.Grammar.from_phrases(["no"])
    by_path = grammar.similarity(menu, menu, model=model.sphinx_folder, frames=9)
    assert by_path == grammar.similarity(menu, menu, model=model, frames=9)
