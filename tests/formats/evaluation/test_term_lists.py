import caption_cases
import pytest

from pyhmmdist.errors import FileError, InputWarning
from pyhmmdist.formats.evaluation.term_lists import Term, read_glossary, read_terms

pytestmark = pytest.mark.filterwarnings("error::pyhmmdist.errors.InputWarning")

TERMS = ["Justinian", "Nora Quill", "C#"]


@pytest.fixture
def save(tmp_path):
    return lambda content, name="terms.txt": caption_cases.save(tmp_path, content, name)


@pytest.mark.parametrize(
    "content",
    [
        "Name,Company,Role\nJustinian,,\nNora Quill,Harbour Radio,CEO\n,,\nC#,x,y\n",
        'sep=;\nOur guests;;\nNo.;Note;Term\n1;"two\nlines";Justinian\n2;;Nora Quill\n3;;C#\n',
        "Company\tFull name\nRome\tJustinian\nHarbour\tNora Quill\n\tC#\n",
        "First name,Last name,Company name\n,Justinian,Rome\nNora,Quill,Harbour\nC#,,\n",
        "| Term | Note |\n| --- | --- |\n| Justinian | |\n| Nora Quill | CEO |\n| `C#` | |\n",
        "Justinian, Nora Quill, and C#\n",
        "Justinian;Nora Quill;C#",
        "Justinian\tNora Quill\tC#",
        '"Justinian", "Nora Quill", "C#"',
        '[\n  "Justinian", "Nora  Quill",\n  "C#"]',
        '```json\n{"terms": [{"id": 1, "name": "Justinian"}, "Nora Quill", "C#"]}\n```',
        "1. Justinian\n2) Nora Quill\n(10) C#\n",
        "1 Justinian\n2\tNora Quill\n3 C#\n",
        "## Guests\n- Justinian\n  * **Nora Quill**\n•\tC#\n",
        "Justinian  # the emperor, not the code\nNora Quill // CEO\nC#\t# a language\n",
    ],
)
def test_lists_as_people_keep_them(save, content):
    assert read_terms(save(content)) == TERMS


@pytest.mark.parametrize(
    "terms",
    [
        ["3 Musketeers", "50 Cent", "7-Eleven"],
        ["1. FC Köln", "Bayern"],
        ["Crosby, Stills, Nash & Young", "Cream", "Yes"],
        ["Acme, Inc."],
        ["20,000 Leagues"],
        ["Siobhan /SH AH V AO N/", "Nguyen /win, wen/", "AC/DC", "#metoo", "[unk]"],
        ["word", "sound"],
    ],
)
def test_a_plain_list_is_left_as_it_is(save, terms):
    assert read_terms(save("\n".join(terms))) == terms


def test_one_column_with_its_heading(save):
    assert read_terms(save("Word\nJustinian\n", "terms.csv")) == ["Justinian"]


@pytest.mark.parametrize(
    ("content", "terms", "message"),
    [
        ("1,Justinian,Rome\n2,Nora Quill,Harbour\n", TERMS[:2], "first column of words"),
        ("Names:\nJustinian\n", TERMS[:1], "'Names:' is taken for a heading"),
        ("a, b, c,\nd, e\n", list("abcde"), "cut at commas"),
        ("Forsberg, Lena\nQuill, Nora\n", ["Forsberg, Lena", "Quill, Nora"], "commas and all"),
    ],
)
def test_a_guess_is_reported(save, content, terms, message):
    with pytest.warns(InputWarning, match=message):
        assert read_terms(save(content)) == terms


@pytest.mark.parametrize(
    "content",
    [
        "Wrong,Right,Sounds like\nshivon; chevron,Siobhan,/shiv awn/\nshavon,Siobhan,\n",
        "term\tpronunciation\tmisspellings\nSiobhan\tshiv awn\tshivon, chevron, shavon\n",
        '[{"content": "Siobhan", "sounds_like": ["shiv awn"], '
        '"wrong": ["shivon", "chevron", "shavon"]}]',
    ],
)
def test_a_glossarys_columns_go_by_their_headings(save, content):
    assert read_glossary(save(content)) == [
        Term("Siobhan", ("shiv awn",), ("shivon", "chevron", "shavon"))
    ]


def test_fixed_pairs_on_lines_and_an_empty_glossary(save):
    assert read_glossary(save("get hub -> GitHub\n")) == [Term("GitHub", (), ("get hub",))]
    assert read_glossary(save("")) == read_glossary(save("term,wrong\n")) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('["a",\n"b"', "line 2: is not valid JSON"),
        ('["a", null]', "item 2 is neither"),
        ('{"a": "b"}', "expected a JSON array"),
        ('["a", ' + "[" * 200_000, "nested too deeply"),
    ],
    ids=range(4),
)
def test_faults_are_named(save, content, message):
    with pytest.raises(FileError, match=message):
        read_terms(save(content))
