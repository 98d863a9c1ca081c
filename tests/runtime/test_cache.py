import numpy as np
import pytest

import pyhmmdist as hd
from pyhmmdist._runtime.cache import cached_array


def test_an_array_is_computed_once_and_again_if_cut_short(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path))
    cached_array("a.npy", lambda: np.arange(100))
    assert cached_array("a.npy", lambda: np.zeros(1)).tolist() == list(range(100))
    (tmp_path / "a.npy").write_bytes((tmp_path / "a.npy").read_bytes()[:200])
    assert cached_array("a.npy", lambda: np.zeros(1)).tolist() == [0]


def test_a_cache_that_cannot_be_written_only_warns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.warns(hd.InputWarning, match="set PYHMMDIST_CACHE"):
        assert cached_array("a.npy", lambda: np.arange(3)).tolist() == [0, 1, 2]
