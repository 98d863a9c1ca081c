import itertools
import math
import random
import unicodedata
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmmdist import _core
from pyhmmdist.errors import InputError, InputWarning
from pyhmmdist.pronunciation import letter_to_sound
from pyhmmdist.pronunciation.letter_to_sound import LetterToSound, english_model, model_for
from pyhmmdist.pronunciation.lexicon import Lexicon

SEQUENCES = st.lists(st.lists(st.integers(1, 3), min_size=1, max_size=9), max_size=8)


def ints(values):
    return np.array(values, np.int32)


@given(st.integers(1, 4), st.integers(0, 6), st.sampled_from([7, 100]), st.integers(0, 999))
def test_the_aligner_agrees_with_enumeration(letter_count, phone_count, size, seed):
    rng = np.random.default_rng(seed)
    letters, runs = ints(rng.integers(3, size=letter_count)), rng.integers(9, size=(7, 3))
    aligner = _core.LetterAligner(
        letters, ints([0, letter_count]), ints(runs), ints([0, phone_count]), 9
    )
    weights, costs = rng.uniform(0.1, 1, size), ints(rng.integers(99, size=size))
    alignments = [
        runs[np.cumsum(cut) - cut, cut]
        for cut in itertools.product(range(3), repeat=letter_count)
        if sum(cut) == phone_count
    ]
    slots = [(letters * 9 + alignment) % size for alignment in alignments]
    expected = np.zeros(size)
    for used in slots:
        np.add.at(expected, used, weights[used].prod() / sum(weights[s].prod() for s in slots))
    counts, chosen = np.zeros(size), np.empty_like(letters)
    aligner.count(0, 1, weights, counts)
    aligner.align(0, 1, costs, chosen)
    assert counts == pytest.approx(expected)
    if slots:
        assert chosen.tolist() in [alignment.tolist() for alignment in alignments]
        assert costs[(letters * 9 + chosen) % size].sum() == min(costs[s].sum() for s in slots)
    else:
        assert (chosen == -1).all()


def kneser_ney(sequences):
    """Return the probability of an n-gram's last token, straight from the definition."""
    seen = Counter(
        (0, *sequence, 0)[start : start + length]
        for sequence in sequences
        for length in range(1, letter_to_sound.ORDER + 1)
        for start in range(len(sequence) + 3 - length)
    )
    before = Counter(ngram[1:] for ngram in seen)

    def probability(ngram):
        if not ngram:
            return 1 / 4
        options = [(*ngram[:-1], token) for token in range(4)]
        counts = np.array([before[option] or seen[option] for option in options])
        if not counts.any():
            return probability(ngram[1:])
        discounts = letter_to_sound._DISCOUNTS[counts.clip(max=3)]
        discounted = (counts - discounts)[ngram[-1]]
        return (discounted + discounts.sum() * probability(ngram[1:])) / counts.sum()

    return probability


@given(SEQUENCES, st.integers(1, 8))
def test_the_decoder_agrees_with_plain_kneser_ney(sequences, length):
    sequences = [*sequences, [1, 2, 3]]
    trie = letter_to_sound.estimate_ngrams(
        ints(np.concatenate(sequences)), ints(list(map(len, sequences))), lambda _: None
    )
    # Three free places, then what the first sequence holds, to reach the longest histories.
    spans = ([(1, 4)] * 3 + [(t, t + 1) for t in sequences[0][3:]])[:length]
    spans.append((0, 1))
    decoder = _core.NgramDecoder(trie.tokens, trie.costs, trie.backoffs, trie.offsets)
    paths, costs = decoder.decode(*ints(spans).T.copy(), 27)
    assert sorted(map(tuple, paths)) == list(itertools.product(*(range(*s) for s in spans)))
    assert (np.diff(costs) >= 0).all()
    probability = kneser_ney(sequences)
    for path, cost in zip(paths.tolist(), costs, strict=True):
        expected = sum(
            -math.log(probability((0, *path)[: end + 2][-letter_to_sound.ORDER :]))
            for end in range(len(path))
        )
        # Each token's cost is the sum of a few numbers rounded to 1/8.
        assert cost / letter_to_sound.STEPS_PER_NAT == pytest.approx(expected, abs=0.15 * len(path))


def test_kernels_refuse_what_would_take_them_out_of_bounds():
    runs, one = np.zeros((2, 3), np.int32), ints([0, 1])
    tokens, costs = np.zeros(2, np.uint16), np.zeros(2, np.uint8)
    decoder = _core.NgramDecoder(tokens, costs, costs, ints([1, 2, 2]))
    for call in (
        lambda: _core.LetterAligner(ints([0]), one, runs, ints([0, 2]), 1),
        lambda: _core.LetterAligner(ints([0] * 65), ints([0, 65]), runs, one, 1),
        lambda: _core.LetterAligner(ints([0]), one, runs, one, 1).align(0, 2, one, ints([0])),
        lambda: _core.NgramDecoder(tokens, costs, costs, ints([1, 2, 3])),
        lambda: decoder.decode(ints([0]), ints([70_000]), 1),
        lambda: decoder.decode(ints([0]), ints([1]), 0),
    ):
        with pytest.raises(ValueError, match=r"must|too many|no such"):
            call()


LANGUAGES = {
    "Cyrillic": {"ма": "m a", "ля": "lʲ a", "ла": "l a", "що": "ʃ tʃ o", "нь": "nʲ", "ё": "j o"},
    "Latin": {"ce": "s e", "ca": "k a", "ça": "s a", "que": "k e", "xo": "k s o", "ho": "o"},
    "Hangul": {"한": "h a n", "글": "k ɯ l", "아": "a", "강": "k a ŋ", "미": "m i"},
    "Han": {"天": "t j ɛ n", "马": "m a", "山": "ʂ a n", "一": "i", "光": "k w a ŋ"},
}


def invented_lexicon(syllables, size=300):
    words = list(itertools.product(syllables, repeat=4))
    random.Random(0).shuffle(words)
    return [("".join(w), tuple(" ".join(map(syllables.get, w)).split())) for w in words[:size]]


@pytest.mark.parametrize("script", LANGUAGES)
def test_a_regular_spelling_is_learnt_in_any_script(script):
    entries = invented_lexicon(LANGUAGES[script])
    learnt = LetterToSound.train(Lexicon(entries[30:]))
    for word, phones in entries[:30]:
        assert learnt.guess(unicodedata.normalize("NFD", word))[0][0] == phones


def test_a_lexicon_of_single_characters_can_be_learnt():
    lexicon = Lexicon((chr(0x4E00 + n), [f"i{n % 20}", f"f{n % 31}"]) for n in range(200))
    assert LetterToSound.train(lexicon).guess("丁一") == [(("i1", "f1", "i0", "f0"), 1)]


def test_guesses_are_distinct_ranked_and_sum_to_one():
    guesses = english_model().guess("brelyna", 100)
    phones, probabilities = zip(*guesses, strict=True)
    assert len(set(phones)) == len(phones) > 8
    assert list(probabilities) == sorted(probabilities, reverse=True)
    assert sum(probabilities) == pytest.approx(1)


def test_training_on_english_is_accurate_and_gives_the_shipped_model(model):
    held_out = set(model.lexicon.sample(400))
    learnt = LetterToSound.train(
        Lexicon((w, way) for w, ways in model.lexicon.items() if w not in held_out for way in ways)
    )
    assert np.mean([learnt.guess(word)[0][0] in model.lexicon[word] for word in held_out]) > 0.7
    for word in "brelyna", "kubernetes", "zyxtrophane":
        fresh = dict(learnt.guess(word, 20))
        for phones, probability in english_model().guess(word, 3):
            assert fresh[phones] == pytest.approx(probability, abs=0.05)


@pytest.mark.parametrize("size", [5, 3000])
def test_part_of_the_english_lexicon_uses_the_shipped_model(model, size):
    part = Lexicon((word, model.lexicon[word][0]) for word in model.lexicon.sample(size))
    assert model_for(part, model.phones) is english_model()


def test_another_language_in_english_phones_is_learnt_and_cached(model, tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path))
    lexicon = Lexicon(invented_lexicon({"ja": "HH AA", "ve": "B EY", "lli": "Y IY", "zo": "TH OW"}))

    def guess():
        with pytest.warns(InputWarning, match="only 256 words"):
            return model_for(lexicon, model.phones).guess("zoja")[0][0]

    assert guess() == ("TH", "OW", "HH", "AA")
    (cached,) = tmp_path.rglob("*.arrays")
    cached.write_bytes(cached.read_bytes()[:200])
    assert guess() == ("TH", "OW", "HH", "AA")
    monkeypatch.delattr(LetterToSound, "train")
    assert guess() == ("TH", "OW", "HH", "AA")


def test_a_lexicon_of_whole_word_phones_is_refused():
    lexicon = Lexicon((chr(0x4E00 + n), ["a"] * 9) for n in range(200))
    with pytest.raises(InputError, match="0 usable words"):
        LetterToSound.train(lexicon)
