from dataclasses import replace

import numpy as np
import pytest

import pyhmmdist as hd
from pyhmmdist.graphs.network import alternatives, lattice_network
from pyhmmdist.indexing.segments.lattice_rows import network_rows
from pyhmmdist.retrieval.methods.shen import Background, NetworkQuery
from pyhmmdist.retrieval.options import parse_method

NAMES = "abcx"


def network(**strings):
    return lattice_network(alternatives(list(strings), np.array([*strings.values()])), NAMES)[0]


def best_score(query, method, archive, likeness=None):
    """Against a background that hardly has x."""
    unigrams = np.array([0.333, 0.333, 0.333, 0.001])
    background = Background(unigrams, np.outer(unigrams, unigrams).ravel(), network(cbacba=1))
    prepared = NetworkQuery(query, parse_method(method), background, likeness)
    return prepared.match(archive, np.zeros(len(archive), np.int32))[0].max()


@pytest.mark.parametrize("method", ["direct", "viterbi", "discrete-hmm"])
def test_a_rare_phone_does_not_beat_the_right_one_for_being_like_it(method):
    likeness = np.eye(4, dtype=np.float32)
    likeness[1, 3] = likeness[3, 1] = 0.5
    right, near, far = (
        best_score(network(abc=1), method, network(**{heard: 1}), likeness)
        for heard in ("abc", "axc", "acc")
    )
    assert right > near > far


@pytest.mark.parametrize("method", ["viterbi", "viterbi:plain"])
def test_a_faint_alternative_counts_for_little(method):
    query = network(abc=0.9999, axc=0.0001)
    right, faint = (best_score(query, method, heard) for heard in (network(abc=1), network(axc=1)))
    assert right > 5 * faint


def test_direct_matching_passes_over_a_column_that_is_likely_empty():
    padded = network(abbc=1)
    padded.unigram_shares[2] *= 0.3
    assert best_score(network(abc=1), "direct:unigram", padded) == pytest.approx(
        best_score(network(abc=1), "direct:unigram", network(abc=1))
    )


def test_stored_networks_take_in_the_words_if_both_lattices_have_times():
    model, certain = hd.load_model(), np.ones(1)
    phones, words = alternatives([("K", "AH", "T")], certain), alternatives([("cat",)], certain)
    rows = network_rows(phones, model, words)
    assert [model.phones[phone] for phone in rows["unigrams"][1, :2]] == ["AE", "AH"]
    assert rows["unigram_shares"][1, :2] / 255 == pytest.approx([0.7, 0.3], abs=0.01)
    alone = network_rows(phones, model, replace(words, timed=False))
    assert alone["unigram_shares"][1].tolist() == [255, 0, 0, 0]
