import pytest

from pyhmmdist import InputWarning
from pyhmmdist.grammar import Grammar

RICH = """#ABNF 1.0;
language fr-CA;
root $main;
tag-format <semantics/1.0>;
lexicon <words.pls>~<application/pls+xml>;
meta "author" is 'A "B" & <C>';
http-equiv "Expires" is "0";
{var total = 0;};
public $main = /2.5/ "New York" {!{ if (a < b) {out = "x";} }!} | /0.00001/ $other <2-5 /0.8/>;
$other = [a | b] (c d) <1-> oui!fr (e <2>) <3> $NULL | $VOID | r&b {};
"""


@pytest.mark.parametrize("suffix", ["grxml", "abnf", "gram"])
def test_srgs_keeps_rules_tags_and_declarations(tmp_path, suffix):
    (tmp_path / "in.gram").write_text(RICH)
    grammar = Grammar.read(tmp_path / "in.gram")
    grammar.write(tmp_path / f"out.{suffix}")
    before, after = grammar._rules, Grammar.read(tmp_path / f"out.{suffix}")._rules
    assert (after.rules, after.roots, after.header) == (before.rules, before.roots, before.header)


@pytest.mark.parametrize("suffix", ["grxml", "abnf"])
def test_w3c_grammars_survive(shared, tmp_path, suffix):
    def arcs(grammar):
        return [
            (*arc[:2], str(arc.label), round(arc.probability, 6)) for arc in grammar._graph.arcs
        ]

    paths = [p for p in (shared / "formats/srgs/w3c").iterdir() if "duplicated" not in p.name]
    assert paths
    for path in paths:
        Grammar.read(path).write(tmp_path / f"out.{suffix}")
        assert arcs(Grammar.read(tmp_path / f"out.{suffix}")) == arcs(Grammar.read(path))


def test_a_renamed_rule_that_a_tag_uses_is_reported(tmp_path):
    (tmp_path / "a.gram").write_text("#ABNF 1.0; public $x = $<b.gram#x> {out = rules.x};")
    (tmp_path / "b.gram").write_text("#ABNF 1.0; public $x = go;")
    with pytest.warns(InputWarning, match="written as 'x_2'"):
        Grammar.read(tmp_path / "a.gram").write(tmp_path / "out.grxml")
