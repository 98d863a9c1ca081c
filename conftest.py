"""Keep tests and docstring examples out of the user's cache."""

import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    folder = os.environ.get("PYHMMDIST_TEST_CACHE") or tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYHMMDIST_CACHE", str(folder))
        yield
