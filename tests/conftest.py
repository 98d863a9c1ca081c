"""Fixtures that every test may use."""

from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import pyhmmdist as hd
from pyhmmdist.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real speech and real toolkit files, kept beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the reference data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def model():
    return hd.load_model()


@pytest.fixture
def run():
    """Run the command line in this process. A traceback fails the test."""
    return lambda *args: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
