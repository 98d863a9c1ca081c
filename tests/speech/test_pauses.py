import numpy as np
import pytest

from pyhmmdist.speech.audio import RATE
from pyhmmdist.speech.pauses import cut_at_pauses


def noise(seconds, level):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE))


def babble(seconds):
    """Noise that swells and fades like syllables."""
    time = np.arange(round(seconds * RATE)) / RATE
    return noise(seconds, 1000) * (1.3 + np.sin(2 * np.pi * 3 * time))


def spans(*parts, block=1600):
    samples = np.concatenate(parts).astype(np.int16)
    pieces = list(cut_at_pauses(np.split(samples, range(block, len(samples), block))))
    for first, piece in pieces:
        np.testing.assert_array_equal(piece, samples[first : first + len(piece)])
    return [(first / RATE, (first + len(piece)) / RATE) for first, piece in pieces]


def test_a_short_recording_stays_whole():
    assert spans(babble(15), noise(1, 20), babble(18.01)) == [(0, 34.01)]


@pytest.mark.parametrize("block", [999, 10**7])
def test_a_long_one_is_cut_in_its_pauses(block):
    parts = babble(20), noise(0.3, 20), babble(25), noise(0.3, 20), babble(20)
    assert spans(*parts, block=block) == [(0, 20.15), (20.15, 45.45), (45.45, 65.6)]


def test_pieces_are_bounded_even_without_pauses():
    starts, ends = np.transpose(spans(babble(100)))
    assert [*starts, 100] == [0, *ends]
    assert 5 <= min(ends - starts) <= max(ends - starts) <= 35


@pytest.mark.parametrize("level", [0, 50])
def test_long_lulls_are_left_out(level):
    parts = noise(50, level), babble(4), noise(80, level), babble(2), noise(9, level)
    np.testing.assert_allclose(spans(*parts), [(49.7, 54.3), (133.7, 136.3)], atol=0.06)


def test_quiet_speech_beside_loud_speech_is_kept():
    assert spans(babble(10), babble(10) / 100) == [(0, 20)]


@pytest.mark.parametrize("seconds", [0, 0.01, 1, 40])
def test_silence_has_no_pieces(seconds):
    assert spans(noise(seconds, 0)) == []
