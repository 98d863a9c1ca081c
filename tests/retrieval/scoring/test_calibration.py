"""Fitting, storing and applying weights."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from index_cases import write, write_ctm
from scipy.optimize import minimize
from search_cases import archive, babble, sausage, transcript

import pyhmmdist as hd
from pyhmmdist.graphs.document import Document
from pyhmmdist.indexing.storage.identity import identity
from pyhmmdist.retrieval.calibrating import _regress
from pyhmmdist.retrieval.calibration import VERSION, built_in_calibration

STORED = Path(__file__).parent / "calibrations"
TERMS = ["garden", "river", "children", "coffee", "brother"]


def test_the_regression_finds_the_least_penalised_loss():
    chance = np.random.default_rng(0)
    features = chance.normal(size=(4000, 3))
    right = chance.random(4000) < 1 / (1 + np.exp(-features @ [2.0, -1.0, 0.0]))

    def loss(weights):
        logits = features @ weights
        return np.logaddexp(0, logits).sum() - right @ logits + 0.3 * weights @ weights / 2

    weights = _regress(["a", "b", "c"], np.column_stack([features, right]), None)
    np.testing.assert_allclose(list(weights.values()), minimize(loss, np.zeros(3)).x, atol=2e-3)


def test_the_shipped_weights_are_for_the_shipped_model(model):
    assert built_in_calibration().model == identity(model)


def test_calibrating_learns_how_far_to_trust_a_recogniser(tmp_path, run):
    """This one writes each term twice as often as it is spoken."""
    written = babble(3000).split()
    spoken = ["hm" if word in TERMS and at % 2 else word for at, word in enumerate(written)]
    source = write_ctm(tmp_path / "heard.ctm", talk=" ".join(written))
    truth = write_ctm(tmp_path / "truth.ctm", talk=" ".join(spoken))
    terms, weights = write(tmp_path / "terms.txt", "\n".join(TERMS)), tmp_path / "own.json"

    def mean_score(*options):
        result = run("search", "garden", source, "--top", 20, "--format", "jsonl", *options)
        return np.mean([json.loads(line)["score"] for line in result.stdout.splitlines()])

    result = run("calibrate", source, "--reference", truth, "--terms", terms, "-o", weights)
    assert (result.exit_code, result.stdout) == (0, "calibrated for transcripts\n")
    assert mean_score() > 0.8
    assert mean_score("--calibration", weights) == pytest.approx(0.5, abs=0.15)


def test_calibrating_on_too_little_says_what_is_needed(tmp_path, run):
    source = write_ctm(tmp_path / "heard.ctm", talk="the garden " + babble(20))
    terms = write(tmp_path / "terms.txt", "garden")
    result = run("calibrate", source, "--reference", source, "--terms", terms, "-o", tmp_path / "c")
    assert result.exit_code == 2
    assert "needs 10 right and 10 wrong candidates" in result.stderr


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_stored_calibration_still_gives_its_scores(model, version):
    expected = json.loads((STORED / f"{version}.scores.json").read_text())
    slots = (
        f"{babble(100)} the emperor just|dust onion|indian ruled {babble(100, 1)} justinian|just"
    )
    phones = transcript("JH AH S T IH N IY AH N " * 120, 0.08)
    documents = [Document("talk", lattice=sausage(slots), phones=phones)]
    if version > 1:
        documents.append(Document("notes", transcript("Ask Justinian, please.")))
    found = archive(model, *documents)
    hits = found.search("Justinian", top=version + 1, calibration=STORED / f"{version}.json")
    assert {hit.heard: hit.score for hit in hits} == pytest.approx(expected, abs=0.01)


def test_what_the_weights_were_not_fitted_for_is_said_once(model):
    found = archive(model, talk="just onion in the garden")
    foreign = replace(built_in_calibration(), model="another", weights={})
    with pytest.warns(hd.InputWarning) as caught:
        assert len(found.search(["Justinian", "garden"], calibration=foreign)) == 2
    first, second = (str(warning.message) for warning in caught)
    assert "not calibrated for the model" in first
    assert "not fitted for transcripts" in second


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": VERSION + 1}, "needs a newer pyhmmdist"),
        ({"format": "other"}, "not a calibration"),
        ({"weights": {"words": {"match": {"bias": float("nan")}}}}, "'bias' is nan"),
        ({"weights": {"words": 3}}, "not a calibration"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, cause):
    path = tmp_path / "weights.json"
    built_in_calibration().save(path)
    assert hd.Calibration.load(path) == built_in_calibration()
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(hd.FileError, match=f"weights.json: .*{cause}"):
        hd.Calibration.load(path)
