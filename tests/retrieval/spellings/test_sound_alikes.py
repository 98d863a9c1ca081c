"""Names that a good recogniser misspelt, and words that only resemble them."""

import pytest
from search_cases import FILLER, archive, babble, heard, transcript

from pyhmmdist.graphs.document import Document


def talk(model, sentence):
    return archive(model, talk=f"Good morning. {sentence} Then {FILLER}")


@pytest.mark.parametrize(
    ("term", "sentence", "expected"),
    [
        ("Marrakesh", "We flew to Marrakech in May.", "Marrakech"),
        ("Siobhan", "We asked Shivon about it.", "Shivon"),
        ("Pequod", "The piquad left the harbour.", "piquad"),
        ("Kowalczyk", "Thanks to Anna Kowalchik for that.", "Kowalchik"),
        ("Anna Kowalczyk", "Thanks to Ana Kowalchick for that.", "Ana Kowalchick"),
        ("amoxicillin", "She takes a moxicilin daily.", "a moxicilin"),
        ("nginx /engine x/", "We put engine X in front.", "engine X"),
        ("kubectl /cube control/", "Run cube control to list them.", "cube control"),
        ("iOS", "It works on I O S too.", "I O S"),
        ("Phase II", "It entered phase two last spring.", "phase two"),
        ("phase three", "It entered Phase III last spring.", "Phase III"),
        ("mister smith", "We met Mr. Smith last spring.", "Mr. Smith"),
        ("Henry VIII", "It was Henry the eighth who did.", "Henry the eighth"),
    ],
)
def test_a_term_is_found_as_it_was_heard(model, term, sentence, expected):
    assert heard(talk(model, sentence).search(term)) == [expected]


@pytest.mark.parametrize(
    ("term", "sentence"),
    [
        ("United States Steel", "We sell across the United States now."),
        ("Delta Airlines", "We sell to other airlines too."),
        ("Goldman Sachs Research", "We thank Goldman Sachs today."),
        ("Peter Jackson", "We asked Peter Williams about it."),
        ("turn on", "Please turn off the lamp."),
        ("log in", "You must log out first."),
    ],
)
def test_a_phrase_needs_each_of_its_words(model, term, sentence):
    assert talk(model, sentence).search(term) == []


def test_an_odd_word_is_likelier_to_be_a_name_than_a_common_one(model):
    def score(word):
        return talk(model, f"We heard from {word} about it.").search("Nowell", top=1)[0].score

    assert score("Nowle") > 2 * score("novel")


@pytest.mark.parametrize(("confidence", "together"), [(None, False), (None, True), (0.6, False)])
def test_a_right_spelling_does_not_hide_the_wrong_ones(model, confidence, together):
    text = f"the emperor just indian ruled {FILLER}"
    right = "We hear how Justinian lost."

    def score(*documents):
        hits = archive(model, *documents).search("Justinian")
        return next(hit.score for hit in hits if hit.heard == "just indian")

    wrong = Document("talk", transcript(text, confidence=confidence))
    both = [Document("talk", transcript(f"{text} {right}", confidence=confidence))]
    assert (
        score(*(both if together else [wrong, Document("other", transcript(right))]))
        > score(wrong) - 0.1
    )


def test_a_batch_of_terms_scores_as_each_does_alone(model):
    found = archive(model, talk=f"{babble(300)} just onion {babble(300, 1)} Kovalchik")
    terms = ["Justinian", "gordon", "Kowalczyk", "river dance"]
    apart = [hit for term in terms for hit in found.search(term, top=5)]
    together = found.search(terms, top=5, workers=1)
    assert heard(together) == heard(apart)
    assert [hit.score for hit in together] == pytest.approx([hit.score for hit in apart])


def test_a_spelling_that_is_sought_too_is_taken_for_itself(model):
    found = talk(model, "Ask Ann Conley or Ann Connelly.")
    assert heard(found.search("Ann Conley", top=2)) == ["Ann Conley", "Ann Connelly."]
    assert len(found.search("Ann Connely")) == 2
    hits = found.search(["Ann Conley", "Ann Connelly"])
    assert [(hit.term, hit.heard) for hit in hits] == [
        ("Ann Conley", "Ann Conley"),
        ("Ann Connelly", "Ann Connelly."),
    ]


@pytest.mark.parametrize("confidence", [0.2, 0.6, 0.99])
def test_the_confidences_of_another_document_move_no_score(model, confidence):
    def score(confidence):
        other = Document("other", transcript(babble(2000), confidence=confidence))
        found = archive(model, other, talk=f"the emperor just indian ruled {FILLER}")
        return found.search("Justinian")[0].score

    assert score(confidence) == score(None)


@pytest.mark.parametrize("words", [300, 60_000])
def test_a_mistake_that_is_repeated_is_still_the_term(model, words):
    text = " ".join(f"{babble(words // 60, seed)} at Joyant" for seed in range(60))
    assert heard(archive(model, talk=f"Well. {text}").search("Joyent")) == ["Joyant"] * 60


def test_a_known_name_that_fills_the_archive_is_not_taken_for_the_term(model):
    text = " ".join(f"{babble(150, seed)} with Brian" for seed in range(400))
    assert archive(model, talk=f"Well. {text}").search("Bryan") == []


@pytest.mark.parametrize(
    ("term", "other", "sentence", "expected"),
    [
        ("could hardly", "hardly", "They can hardly see the shore.", "can hardly"),
        ("and returned", "return", "They go out and return at night.", "and return"),
    ],
)
def test_another_term_inside_a_sound_alike_does_not_hide_it(model, term, other, sentence, expected):
    found = talk(model, sentence)
    alone, together = (found.search(terms, top=1)[0] for terms in (term, [term, other]))
    assert (alone.heard, together.heard) == (expected, expected)
    assert together.score == pytest.approx(alone.score)


def test_a_spelling_that_is_another_term_is_not_listed(model):
    found = talk(model, "We asked Jon Kowalchik about it.")
    assert heard(found.search("Kowalczyk")) == ["Kowalchik"]
    assert [hit.term for hit in found.search(["Kowalczyk", "Kowalchik"])] == ["Kowalchik"]
