"""Which words change, and to what."""

import pytest

import pyhmmdist as hd
from pyhmmdist.correction.safeguards import caution
from pyhmmdist.correction.wording import Heard, term_wording
from pyhmmdist.language.english import English


@pytest.mark.parametrize(
    ("term", "heard", "mended"),
    [
        ("Kubernetes", 'We run "Cooper Netties", mostly.', 'We run "Kubernetes", mostly.'),
        ("Kubernetes", "WE RUN COOPER NETTIES NOW", "WE RUN KUBERNETES NOW"),
        ("Brett Ponton", "That is Brett Pontin's view.", "That is Brett Ponton's view."),
        ("Brett Ponton", "i asked brett pontin today", "i asked Brett Ponton today"),
        ("Constellium", "An ex-Constelium-owned mill.", "An ex-Constellium-owned mill."),
        ("antihistamine", "Take two antihistamins.", "Take two antihistamines."),
        ("paracetamol", "Yes. Paracetemol helps.", "Yes. Paracetamol helps."),
        ("paracetamol", "I took Paracetemol.", "I took paracetamol."),
        ("amoxicillin", "I took amoxycillin.", "I took amoxicillin."),
        ("Dentsply Corp.", "We met Densply Corp.", "We met Dentsply Corp."),
        ("Monro Initiatives", "The Monroe initiative grew.", "The Monro Initiative grew."),
        ("nginx /engine x/", "It runs behind engine X now.", "It runs behind nginx now."),
        ("GitHub", "It is on Github, or github.", "It is on GitHub, or GitHub."),
        ("ChatGPT", "We asked Chad GPT about it.", "We asked ChatGPT about it."),
        ("GitHub", "It is on git hub.", "It is on GitHub."),
        ("Citroën", "We met Citroen's buyers.", "We met Citroën's buyers."),
        ("Bank of America", "at bank of america today", "at Bank of America today"),
    ],
)
def test_the_spelling_goes_in_with_what_was_around_it(term, heard, mended):
    assert hd.correct(heard, [term]).transcript == mended
    assert hd.correct(mended, [term]).changes == []


@pytest.mark.parametrize(
    ("terms", "text"),
    [
        (["Apple"], "She ate an apple."),
        (["GitHub"], "See https://example.org/github or me@github.com or GITHUB."),
        (["paracetamol"], "Paracetamol helps, and so does PARACETAMOL."),
        (["hyperthyroidism"], "She has hypothyroidism."),
        (["Hyperthyroidism"], "She has Hypothyroidism."),
        (["hyperphosphataemia"], "She has hypophosphataemia."),
        (["hyperthyroid"], "She is hypo, Zyro."),
        (["febrile"], "She is afebrile."),
        (["acute dysphagia"], "She has acute dysphasia."),
        (["diarrhea"], "She has diarrhoea."),
        (["hydralazine", "prednisone"], "He takes hydroxyzine and prednisolone."),
        (["citalopram", "Celebrex", "Zantac"], "He takes escitalopram, Celexa and Xanax."),
        (["Mark Conley", "Mark Connelly"], "Mark Connelly asked, then Mark Conley."),
        (["Conoco", "Concho Resources"], "The merger with Concho is done."),
        (["Tencent", "Windows 11"], "A ten cent rise for Windows 10."),
        (["747"], "We flew a seven forty seven."),
        (["Nokia"], "There is no Kia."),
        (["Kant"], "I can't."),
        (["SQL", "Torch"], "A NoSQL store feeds PyTorch."),
        (["PEP8", "GeoAlchemy2"], "Now AutoPep8 formats geoalchemy."),
        (["Brian Okken"], "Thanks, Brian. Okay, next item."),
        (["Blacksheep"], "Say app equals blacksheep.server.application here."),
        (["localhost"], "It runs on the local OS now."),
        (["PyPI", "Clize"], "Open the .pypirc file, and call clies.run there."),
        (["Django ORM"], "Use Django or Flask."),
        (["Kowalsky -> Kowalski"], "Open kowalsky.pl or Kowalsky.docx, and print $Kowalsky."),
        (["Sasync"], "It's a sink."),
        (["JP Morgan"], "We met J.P. Morgan today."),
        (["Claude", "Curt"], "It is in the cloud, so we cut it."),
    ],
)
def test_no_threshold_changes_these(terms, text):
    assert hd.correct(text, terms, threshold=0.01).transcript == text


def test_an_inflected_word_of_another_language_keeps_its_ending():
    text = "Wenn unsere Vorfahren ihre Proteinprobleme auf ähnliche Weise gelöst haben."
    assert hd.correct(text, ["Proteinproblem"], language="de").transcript == text


def test_a_change_can_be_applied_by_its_span():
    text = "We moved to (Cooper Netties)."
    fixed = hd.correct(text, {"Cooper Netties": "Kubernetes"})
    (change,) = fixed.changes
    start, stop = change.span
    assert (change.replacement, change.new_text) == ("(Kubernetes).", "Kubernetes")
    assert text[:start] + change.new_text + text[stop:] == fixed.transcript


def test_words_of_two_speakers_do_not_merge():
    def changes(second):
        words = [("on", 0, 1, 1, "A"), ("Cooper", 1, 2, 1, "A"), ("Netties", 2, 3, 1, second)]
        return [
            change.heard
            for change in hd.correct(hd.Transcript.from_words(words), "Kubernetes").changes
        ]

    assert "Cooper Netties" in changes("A")
    assert "Cooper Netties" not in changes("B")


@pytest.mark.parametrize("order", [1, -1])
def test_the_best_term_wins(order):
    terms = ["Steve Whitman", "Steve Whitaker"][::order]
    assert hd.correct("Over to Steve Whittacker.", terms).transcript == "Over to Steve Whitaker."


def test_a_change_below_the_threshold_is_only_proposed():
    text = "We asked shivon about it."
    (change,) = hd.correct(text, "Siobhan").changes
    strict = hd.correct(text, "Siobhan", threshold=change.score + 0.001)
    assert (strict.transcript, strict.changes) == (text, [])
    assert [(doubt.replacement, doubt.detected) for doubt in strict.doubtful] == [
        ("Siobhan", False)
    ]


def test_a_long_glossary_asks_more_of_a_match():
    others = [f"Widget {a}{b}{a}{b}" for a in "kptmn" for b in "aeiou"]
    short, long = (
        hd.correct("We run Cooper Netties.", ["Kubernetes", *more_terms]).changes[0]
        for more_terms in ([], others)
    )
    assert long.score < short.score


@pytest.mark.parametrize(
    ("pairs", "heard", "mended"),
    [
        ({"cloud": "Claude"}, "Cloud's two clouds, cloudy", "Claude's two Claudes, cloudy"),
        ({"Digital Oshens": "DigitalOcean"}, "Digital Oshen's plan", "DigitalOcean's plan"),
        ({"apple": "Apple"}, "an apple", "an Apple"),
        ({"Acme": "Acme Corp"}, "Acme or Acme Corp", "Acme Corp or Acme Corp"),
        ({"k eights": "k8s", "ten cent": "Tencent"}, "k-eights at ten cent", "k8s at Tencent"),
    ],
)
def test_fixed_pairs_always_apply(pairs, heard, mended):
    assert hd.correct(heard, pairs, threshold=1).transcript == mended
    assert hd.correct(mended, pairs).changes == []


def test_pairs_may_not_form_a_chain():
    with pytest.raises(hd.InputError, match="'Jon' is both a term and a wrong spelling of 'Juan'"):
        hd.correct("John", {"John": "Jon", "Jon": "Juan"})


def test_a_term_in_another_script_still_has_its_pairs():
    assert hd.correct("in Moskva", {"Moskva": "Москва"}).transcript == "in Москва"


def test_overlapping_terms_are_both_mended_in_one_run():
    terms = ["Olivier Doosselaere", "Doosselaere Wyburd"]
    once = hd.correct("Thanks to Olivier Dooselare Wyberd today.", terms)
    assert once.transcript == "Thanks to Olivier Doosselaere Wyburd today."


@pytest.mark.parametrize(
    ("heard", "mended"),
    [
        ("Ask Cooper. Netties is out.", None),
        ("Cooper? Netties", None),
        ("Cooper。Netties", None),
        ("Cooper, Netties", "Kubernetes"),
        ("in St. Louie", "in Saint Louis"),
        ("<team>Cooper Netties</team>", "<team>Kubernetes</team>"),
    ],
)
def test_a_pair_joins_no_sentences(heard, mended):
    pairs = {"Cooper Netties": "Kubernetes", "St Louie": "Saint Louis"}
    assert hd.correct(heard, pairs).transcript == (mended or heard)


def test_a_change_in_a_long_token_shows_only_its_own_characters():
    changes = hd.correct("Shivon," * 30, {"Shivon": "Siobhan"}).changes
    assert [(change.heard, change.span) for change in changes] == [
        ("Shivon", (7 * number, 7 * number + 6)) for number in range(30)
    ]


def test_a_change_needs_better_odds_the_more_it_alters_the_sound():
    def added(old, distance, is_shouted=False):
        heard = Heard(f"in {old} now", 3, 3 + len(old), False, is_shouted)
        return caution(heard, term_wording(heard, "Sequelize", English()), distance, English())

    assert added("Sequalise", 0) > added("Sequalise", 0.1) > added("Sequalise", 0.2)
    assert added("SeqAlice", 0) == added("Sequalise", 0)
    assert added("SeqAlice", 0.1) < added("Sequalise", 0.1) == added("SEQUALISE", 0.1, True)


def test_a_likely_hit_is_proposed_however_warily_it_is_judged(monkeypatch):
    monkeypatch.setattr("pyhmmdist.correction.safeguards.caution", lambda *_: -9)
    corrected = hd.correct("Yesterday I asked Shivon about it.", ["Siobhan"])
    assert (corrected.changes, [change.heard for change in corrected.doubtful]) == ([], ["Shivon"])
