import pytest

from pyhmmdist.grammar import Grammar


@pytest.fixture
def abnf(tmp_path):
    """Make a grammar from the body of its root rule, and any further rules after a ';'."""

    def make(body):
        path = tmp_path / "test.abnf"
        path.write_text(f"#ABNF 1.0;\nroot $main;\n$main = {body};\n", encoding="utf-8")
        return Grammar.read(path)

    return make
