"""Keep tests, and the examples in docstrings and the manual, out of the user's folders."""

import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    run = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run = run.parent  # The workers share a cache, since its tables are slow to make.
    folder = os.environ.get("PYHMMDIST_TEST_CACHE") or run / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYHMMDIST_CACHE", str(folder))
        patch.setenv("PYHMMDIST_RECOGNISER", "sphinx")  # Whisper would need a download.
        yield


@pytest.fixture
def beside_examples(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("examples"), tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _place_for_the_manual(request):
    if request.node.path.suffix == ".md":
        request.getfixturevalue("beside_examples")
