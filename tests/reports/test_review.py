"""The review page in a real browser, from the command that writes it to the one that applies it."""

import html
import json
import random
import wave
from pathlib import Path

import pytest

import pyhmmdist as hd
from pyhmmdist.correction.change import PlacedChange
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow, read_glossary
from pyhmmdist.formats.transcripts.edits import Edit
from pyhmmdist.reports.names import SpellingVerdict, glossary_text
from pyhmmdist.reports.review import write_review

EPISODES = Path(__file__).parents[2] / "examples" / "episodes"
MARKUP = '</script><img src=x.png>"$style" --> Q'
CUES = "1\n00:00:01,000 --> 00:00:03,000\n{}\n\n2\n00:00:03,000 --> 00:00:06,000\n{}\n".format


@pytest.fixture
def open_page(tab):
    """Open a page, which must then ask for nothing else and complain of nothing."""
    requests, complaints = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", complaints.append)
    yield lambda path: tab.goto(path.as_uri())
    assert len([url for url in requests if not url.startswith(("data:", "blob:"))]) == 1
    assert complaints == []


def press(tab, keys):
    for key in keys.split():
        tab.keyboard.press(key)


def saved(tab, button, folder):
    with tab.expect_download() as download:
        tab.press(button, "Enter")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def questions(tab):
    return tab.locator(".line").evaluate_all(
        "lines => lines.map(one => [one.querySelector('h2').innerText, one.querySelector('input').value])"  # noqa: E501
    )


def test_a_review_of_changes_from_the_keyboard(run, tmp_path, tab, open_page):
    (talk := tmp_path / "talk.srt").write_text(
        CUES("Ask shivon's blip, or blip.", "On Cooper Netties, Cooper Netties or Cooper Netties.")
    )
    with wave.open(str(tmp_path / "talk.wav"), "wb") as file:
        file.setparams((1, 2, 16_000, 0, "NONE", ""))
        file.writeframes(bytes(2 * 16_000 * 7))
    terms, page = tmp_path / "terms.json", tmp_path / "review.html"
    terms.write_text(json.dumps(["Siobhan", "Kubernetes", {"term": MARKUP, "wrong": "blip"}]))
    run("correct", "-f", terms, talk, "--html", page, "--threshold", 0.99, "--no-listen")
    open_page(page)

    expected = [["Cooper Netties", "Kubernetes"], ["blip", MARKUP], ["shivon", "Siobhan"]]
    assert questions(tab) == expected
    assert tab.locator("main script, main img").count() == 0
    tab.check("#only-doubtful")
    assert ["blip", MARKUP] not in questions(tab)
    tab.uncheck("#only-doubtful")

    press(tab, "j y k o ArrowDown j Space p")  # Yes, but not for its second place.
    assert tab.locator("audio").evaluate(
        "audio => new Promise(done => { audio.ontimeupdate = () => done(audio.duration > 2) })"
    )
    assert tab.locator(".play").nth(1).get_attribute("aria-pressed") == "true"
    press(tab, "j j j e")
    tab.keyboard.type("Shivaun Jay")  # Its letters are no commands.
    press(tab, "Enter")
    assert tab.inner_text("#shown") == "1 of 3 spellings answered · 5 of 6 places ticked"

    assert read_glossary(saved(tab, "#save-glossary", tmp_path)) == [
        GlossaryRow("Siobhan", excluded=("shivon",)),
        GlossaryRow("Kubernetes"),
        GlossaryRow(MARKUP, wrong=("blip",)),
        GlossaryRow("Shivaun Jay", wrong=("shivon",)),
    ]
    decisions = saved(tab, "#save-decisions", tmp_path)
    assert run("correct", "--apply", decisions, talk, "--in-place").exit_code == 0
    assert html.unescape(talk.read_text()) == CUES(
        f"Ask Shivaun Jay's {MARKUP}, or {MARKUP}.",
        "On Kubernetes, Cooper Netties or Kubernetes.",
    )


def test_a_review_of_names_gives_a_glossary_for_the_next_episode(run, tmp_path, tab, open_page):
    run("names", EPISODES, "--html", page := tmp_path / "review.html")
    open_page(page)
    assert not tab.is_visible("#save-decisions")

    tab.fill("#filter", "postgres")
    press(tab, "Enter e")
    tab.keyboard.type("PostgreSQL")
    press(tab, "Enter")
    tab.click(".rename")
    tab.fill("#filter", "rekj")
    press(tab, "Enter n")
    tab.fill("#filter", "")
    tab.click("#accept")
    with tab.expect_download() as download:
        press(tab, "s")
    download.value.save_as(glossary := tmp_path / "glossary.csv")

    corrected = hd.correct("Postgres, Postgress and Kubernetis in Rekjavik.", glossary)
    assert corrected.transcript == "PostgreSQL, PostgreSQL and Kubernetes in Rekjavik."


def test_a_long_review_makes_elements_only_for_what_is_looked_at(tmp_path, tab, open_page):
    spellings = ["Centrix"] * 500 + [f"Zentrics{number}" for number in range(500)]
    changes = [
        PlacedChange(
            hd.Change(
                "Zentrix", "talk", word, word + 1, 0.9, 0, heard, True, replacement="Zentrix"
            ),
            "talk.srt",
            0,
            word,
            heard,
            Edit(0, len(heard), "Zentrix"),
        )
        for word, heard in enumerate(spellings)
    ]
    write_review(changes, page := tmp_path / "review.html", [], "talk.srt")
    open_page(page)
    assert tab.locator(".spot").count() == 3 + 49
    press(tab, "n k o")  # The first line has the focus from the start.
    assert tab.locator(".line").first.locator(".spot").count() == 100
    assert tab.inner_text("#shown").endswith("500 of 1,000 places ticked")
    tab.locator(".line").last.focus()
    press(tab, "j")
    assert tab.locator(".line").count() > 50

    # The page and the command write the same glossary from the same verdicts.
    texts = ["Tokio", "Tokyo", "tokyo", "Tokeo", "=1+1", 'a, "b"', "C++", "C", "Nestlé", "杭州"]
    given = [GlossaryRow("Tokio /toe key oh/", (), ("Tokeo",), ("C",)), GlossaryRow("C", ("see",))]
    chooser = random.Random(0)
    for _ in range(40):
        verdicts = [
            SpellingVerdict(*chooser.choices(texts, k=2), chooser.random() < 0.7) for _ in range(6)
        ]
        records = [{"term": one[0], "spelling": one[1], "isTerm": one[2]} for one in verdicts]
        in_browser = tab.evaluate(
            "([verdicts, given]) => glossaryText(verdicts, given)",
            [records, json.loads(json.dumps([row._asdict() for row in given]))],
        )
        assert in_browser == glossary_text(verdicts, given)
