"""The commands that the manual shows with their output. Its Python examples run as doctests."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import pyhmmdist as hd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def sessions(page):
    return re.findall(r"^```console\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.usefixtures("beside_examples")
@pytest.mark.parametrize("page", [page for page in PAGES if sessions(page)], ids=lambda p: p.name)
def test_commands_print_what_the_manual_shows(page, run):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for command, shown in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(sessions(page)), re.M
    ):
        program, *arguments = shlex.split(command)
        result = run(*arguments)
        assert (program, result.exit_code in (0, 1)) == ("pyhmmdist", True), result.stderr
        assert doctest.OutputChecker().check_output(shown, result.stdout, flags), result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_public_names_are_the_documented_and_typed_ones():
    stub = Path(hd.__file__).with_suffix(".pyi").read_text()
    assert set(re.findall(r" as (\w+)", stub)) == set(hd.__all__)
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in hd.__all__ if f"`{name}" not in reference] == []
    assert all(callable(getattr(hd, name)) for name in hd.__all__)
