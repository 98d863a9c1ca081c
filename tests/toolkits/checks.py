"""What the tests of every model reader use."""

import contextlib
import tracemalloc

import numpy as np
import pytest

import pyhmmdist as hd


def refusal(path):
    """Load a model that must be refused, and return the error."""
    with pytest.raises(hd.FileError) as caught:
        hd.load_model(path)
    return caught.value


def edit(path, old, new):
    data = path.read_bytes()
    assert old in data
    path.write_bytes(data.replace(old, new, 1))


@contextlib.contextmanager
def allocating_under(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes << 20
    finally:
        tracemalloc.stop()


def assert_same_model(first, second):
    assert (first.phones, first.fillers) == (second.phones, second.fillers)
    for name in "compact_table", "states", "topologies", "transitions":
        ours, theirs = getattr(first.units, name), getattr(second.units, name)
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
    for ours, theirs in zip(first.states.streams, second.states.streams, strict=True):
        for name in "means", "variances", "codebooks", "weights":
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6)
