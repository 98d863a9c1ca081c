"""Names with no glossary, and the spellings of given terms."""

import pickle
from dataclasses import asdict
from pathlib import Path

import pytest

import pyhmmdist as hd
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow

EPISODES = Path(__file__).parents[3] / "examples" / "episodes"
SENTENCES = (
    "We spoke with {} about the new plant.",
    "The order from {} came in late last week.",
    "I think that {} will keep on growing.",
    "Most of our filters come from {} these days.",
)


def talk(*spellings):
    return " ".join(SENTENCES[n % len(SENTENCES)].format(one) for n, one in enumerate(spellings))


def groups(source, **keywords):
    if isinstance(source, str):
        source = hd.Transcript.from_text(source)
    return {
        name.text: {spelling.text: spelling.count for spelling in name.spellings}
        for name in hd.names(source, **keywords)
    }


def test_the_spellings_of_a_name_make_one_group_and_the_most_misspelt_comes_first():
    kubernetes, *others = hd.names(EPISODES)
    assert (kubernetes.text, kubernetes.count, len(kubernetes.hits)) == ("Kubernetes", 5, 5)
    counts = {spelling.text: spelling.count for spelling in kubernetes.spellings}
    assert counts.items() >= {"Kubernetis": 3, "Cooper Netties": 1}.items()
    assert {"Grafana", "Postgres"} <= {name.text for name in others}
    assert not {"Redis", "Prometheus", "Tokyo"} & {name.text for name in others}

    commonest = kubernetes.spellings[0]
    assert [hit.doc for hit in commonest.hits] == ["01-clusters", "01-clusters", "02-databases"]
    assert {(hit.term, hit.heard, hit.written) for hit in commonest.hits} == {
        ("Kubernetes", "Kubernetis", False)
    }
    assert commonest.examples(2) == commonest.hits[:2]
    assert asdict(commonest) == {"text": "Kubernetis", "count": 3, "score": commonest.score}
    assert pickle.loads(pickle.dumps(kubernetes)).spellings[1].hits == kubernetes.spellings[1].hits


def test_an_index_gives_what_its_sources_do(tmp_path):
    index = hd.Index.build(EPISODES, tmp_path / "episodes.idx")
    assert index.names() == hd.names(EPISODES) == hd.names(index)
    assert index.names("Tokio") == hd.names(EPISODES, terms=["Tokio"])


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_capitals_are_not_needed(case):
    text = case(talk("Cytiva", "Cytiva", "Cyteva", "Cytiva").replace(".", ""))
    assert groups(text) == {case("Cytiva"): {case("Cyteva"): 1}}


def test_a_phrase_is_a_name():
    found = groups(talk(*["Ingrid Halvorsen"] * 3, "Ingrid Halverson", "Ingrid Halverson"))
    assert found == {"Ingrid Halvorsen": {"Ingrid Halverson": 2}}


def test_a_possessive_of_a_name_joins_no_other_group():
    found = groups(talk(*["DigitalOcean"] * 12, *["DigitalOcean's team"] * 4, "Digitalition"))
    assert set(found) <= {"DigitalOcean"}


def test_no_spelling_spans_two_sentences():
    text = talk(*["Brian Okken"] * 4, *["Brian Aukin"] * 2) + " That is all, Brian. Okay." * 3
    assert groups(text) == {"Brian Okken": {"Brian Aukin": 2}}


def test_names_that_stand_side_by_side_stay_apart():
    mixed = talk("Zentrix", "Zentrix", "Zentrics", "Zentrix", "Zentrics")
    assert groups(mixed) == {"Zentrix": {"Zentrics": 2}}
    assert groups(f"{mixed} Both Zentrix and Zentrics bid. Is Zentrics older than Zentrix?") == {}


@pytest.mark.parametrize(
    "spellings",
    [("Zentrix's", "Zentrixes", "Zentrix"), ("Tunisia", "Tunisian"), ("Boto3", "Boto2")],
)
def test_endings_and_other_numbers_are_no_misspellings(spellings):
    assert groups(talk(*spellings, *spellings)) == {}


def test_words_that_were_once_run_together_are_no_name():
    assert groups("Thanks alot. " + "We sold a lot of them. It was a lot. " * 3) == {}


@pytest.mark.parametrize("evidence", ["context", "speaker", "file"])
@pytest.mark.parametrize("written", [0, 1])
def test_what_people_wrote_leads_a_group(tmp_path, evidence, written):
    words = talk(*["Cyteva"] * 4, *["Cytiva"] * written)
    speaker = "Cytiva" if evidence == "speaker" else "Host"
    path = tmp_path / ("2024-cytiva-call.vtt" if evidence == "file" else "call.vtt")
    path.write_text(f"WEBVTT\n\n00:01.000 --> 00:20.000\n<v {speaker}>{words}\n")
    (notes := tmp_path / "notes.txt").write_text("Agenda\n- Cytiva, at https://cyteva.example/\n")
    sources, context = (tmp_path, notes) if evidence == "context" else (path, None)
    (name,) = hd.names(sources, context=context)
    assert (name.text, name.count) == ("Cytiva", written)
    assert [(one.text, one.count) for one in name.spellings] == [("Cyteva", 4)]


def test_two_names_of_the_context_stay_apart(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("Zentrix\nZentrics\n")
    assert groups(talk("Zentrix", "Zentrix", "Zentrics"), context=[notes]) == {}


def test_a_known_name_leads_although_it_is_rarer():
    assert groups(talk("Rekjavik", "Rekjavik", "Reykjavik")) == {"Reykjavik": {"Rekjavik": 2}}


@pytest.mark.parametrize(
    ("sentence", "right", "wrong"),
    [
        ("Wir haben gestern mit {} über die neue Fabrik gesprochen. ", "Kowalczyk", "Kowalczik"),
        ("Вчера к нам приехал {} и рассказал о новом заводе. ", "Шварценеггер", "Шварцнеггер"),
        ("我们昨天去了{}，那里的天气很好。", "乌鲁木齐", "乌鲁木其"),
        ("昨日は{}について話をしました。", "クバネティス", "クバネテス"),
        ("우리는 어제 {}에 대해 이야기를 했습니다. ", "쿠버네티스", "쿠버내티스"),
    ],
)
def test_other_languages(sentence, right, wrong):
    text = "".join(map(sentence.format, [right, wrong, right, right]))
    assert groups(text) == {right: {wrong: 1}}


def test_a_case_ending_is_no_misspelling():
    text = "Это город Барселона. Мы были в Барселоне. Я еду из Барселоны. Он любит Барселону. "
    assert groups(2 * text, language="ru") == {}


def test_a_term_has_its_unlikely_spellings_too():
    ljubljana, absent = hd.names(EPISODES, ["Ljubljana", "Xylophone Quartet"])
    assert (ljubljana.count, ljubljana.spellings[0].text) == (3, "Lubliana")
    assert (absent.text, absent.count, absent.hits) == ("Xylophone Quartet", 0, [])
    assert not any(spelling.is_likely for spelling in absent.spellings)


def test_a_frequent_spelling_is_counted_whole_however_unlikely():
    text = talk(*["Tokio"] * 50, *["Tokyo"] * 120)
    (tokio,) = hd.names(hd.Transcript.from_text(text), "Tokio")
    assert (tokio.count, tokio.spellings[0].text, tokio.spellings[0].count) == (50, "Tokyo", 120)


def test_a_glossary_settles_a_spelling_for_names_search_and_correct():
    text = talk("Grafana", "Graphana", "the dashboard people", "Grafanna")
    source = hd.Transcript.from_text(text)
    row = GlossaryRow("Grafana", wrong=("the dashboard people",), excluded=("Graphana",))
    lines = ["the dashboard people -> Grafana", "Graphana != Grafana"]
    scores = {one.text: one.score for one in hd.names(source, lines)[0].spellings}
    assert scores["the dashboard people"] == 1
    assert "Graphana" not in scores
    heard = {hit.heard for hit in hd.search(lines, source)}
    assert heard == {"Grafana", "the dashboard people", "Grafanna"}
    assert hd.correct(text, [row]).transcript.startswith(talk("Grafana", "Graphana", "Grafana"))


def test_the_term_itself_is_no_place_of_a_pair_that_respaces_it():
    source = hd.Transcript.from_text(talk("GitHub", "Git Hub", "GitHub"))
    (name,) = hd.names(source, "Git Hub -> GitHub")
    assert (name.count, name.spellings[0].text, name.spellings[0].count) == (2, "Git Hub", 1)


def test_bad_arguments(tmp_path):
    with pytest.raises(hd.FileError, match=r"notes\.txt"):
        hd.names(EPISODES, context=tmp_path / "notes.txt")
    with pytest.raises(hd.InputError, match="not both"):
        hd.names(EPISODES, "Tokio", context=EPISODES.with_name("README.md"))
