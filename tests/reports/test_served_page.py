"""The page of `pyhmmdist serve`, in a real browser."""

import json
import shutil
import sys
import time

import pytest
from index_cases import write
from media_files import TALK
from playwright.sync_api import expect
from server_cases import serving

from pyhmmdist.formats.evaluation.term_lists import read_glossary

EXAMPLES = TALK.parent
MARKUP = "<img/src=x/onerror=alert(1)>"

pytestmark = pytest.mark.filterwarnings("ignore::pyhmmdist.InputWarning")
expect.set_options(timeout=30_000)


@pytest.fixture
def page(tab):
    """A tab that can reach loopback. A script's error or a breach of policy fails the test."""
    faults = []
    tab.context.set_offline(False)
    tab.on("pageerror", faults.append)
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    yield tab
    assert faults == []


def wait_until(page, condition):
    """Playwright's own way to wait would need `eval`, which the page's policy forbids."""
    deadline = time.monotonic() + 30
    while not page.evaluate(condition):
        assert time.monotonic() < deadline, condition
        time.sleep(0.02)


def test_search_untick_play_and_open_the_address_afresh(page, tmp_path):
    folder = shutil.copytree(EXAMPLES / "episodes", tmp_path / "episodes")
    shutil.copy(TALK, folder / "01-clusters.opus")
    with serving(folder, with_token=True) as client:
        page.goto(client.address)
        expect(page.locator("#names a", has_text="Kubernetis")).to_be_visible()
        assert "token" not in page.url
        page.keyboard.type("Kubernetes\n")
        total = client.ask("search", q="Kubernetes", token=client.token)["total"]
        expect(page.locator("#status")).to_contain_text(f"{total} hits in")

        spelling = page.locator("#spellings label", has_text="Kubernetis")
        places = int(spelling.locator(".count").inner_text())
        spelling.locator("input").press("Space")
        expect(page.locator("#status")).to_contain_text(f"{total - places} hits in")
        expect(spelling.locator("input")).to_be_focused()
        with page.expect_download() as saved:
            page.click("#save")
        (row,) = read_glossary(shutil.copy(saved.value.path(), tmp_path / "glossary.csv"))
        assert (row.text, row.excluded) == ("Kubernetes", ("Kubernetis",))

        page.locator(".play").first.press("Enter")
        wait_until(page, "document.querySelector('audio')?.played.length > 0")
        page.keyboard.press("n")
        address, position = page.url, page.inner_text("#position")
        seconds = float(address.rpartition("t=")[2])
        wait_until(page, f"document.querySelector('.now').word.start > {seconds}")

        page.goto("about:blank")
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(address)
        expect(page.locator(".now mark")).to_be_in_viewport()
        assert page.inner_text("#position") == position
        assert "Kubernetis" not in page.locator("#paragraphs mark").all_inner_texts()
        wait_until(
            page, f"Math.abs(document.querySelector('audio').currentTime - {seconds - 1}) < .1"
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.click("#back")
        expect(spelling.locator("input")).not_to_be_checked()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.skipif(sys.platform == "win32", reason="a file's name cannot hold markup there")
def test_markup_in_a_transcript_a_file_name_or_a_query_stays_text(page, tmp_path):
    name = "<img src=x onerror=alert(2)>&amp;#?"
    words = [{"word": word, "start": 1, "end": 2} for word in ("Denver", MARKUP)]
    segment = {"start": 1, "end": 2, "text": f"Denver {MARKUP}", "speaker": MARKUP, "words": words}
    write(tmp_path / f"{name}.json", json.dumps({"segments": [segment]}))
    with serving(tmp_path) as client:
        page.goto(client.address)
        page.click("summary")
        page.fill("[name=speaker]", MARKUP)
        page.fill("#terms", f"Denver, {MARKUP}")
        page.keyboard.press("Enter")
        expect(page.locator(".episode h2 a")).to_have_text(name)
        for part in ".episode .context", ".episode .place", "#spellings":
            expect(page.locator(part)).to_contain_text("onerror=alert(1)")
        assert page.locator("img").count() == 0
        page.click(".episode h2 a")
        expect(page.locator("#transcript h2")).to_have_text(name)
        expect(page.locator("#paragraphs .context")).to_have_text(f"Denver {MARKUP}")
        assert page.locator("img").count() == 0
        page.goto(f"{client.address}?doc={MARKUP}")
        expect(page.locator("#status")).to_contain_text(f"no document is called '{MARKUP}'")


def test_a_search_without_hits_says_what_to_try(page):
    with serving(EXAMPLES / "episodes") as client:
        status = page.locator("#status")
        page.goto(f"{client.address}?q=Grafana+Ljubljana+winter")
        expect(status).to_contain_text("put commas between names")
        page.goto(f"{client.address}?q=Grafana&q=Justinian&all_match=1")
        expect(status).to_contain_text("No hits. Try fewer conditions")
        page.goto(f"{client.address}?q=Tokio&not=0:Tokyo")
        expect(status).to_have_text(
            "No hits. If one of the close spellings is what you mean, tick it."
        )


def test_hits_are_marked_in_text_without_times_or_spaces(page, tmp_path):
    write(tmp_path / "notes.txt", "First line.\nFrom Denver we went to Denver again.\n")
    write(tmp_path / "中文.txt", "我们从杭州出发，然后回到杭州休息。\n")
    with serving(tmp_path) as client:
        for term, line in ("Denver", 2), ("杭州", 1):
            page.goto(f"{client.address}?q={term}")
            page.click(".episode .context a")
            expect(page.locator("#paragraphs mark")).to_have_text([term] * 2)
            assert page.url.endswith(f"line={line}")
