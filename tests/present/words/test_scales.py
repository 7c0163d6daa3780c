from dataclasses import replace

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.model.findings import Findings, Scales
from tempoblocks.present.words import method
from tempoblocks.present.words.opening import headlines
from tempoblocks.report import render
from tests.present.examples import drawn
from tests.present.test_summary import summary

NODES = np.arange(16)
CHOSEN = {"selection": {"groups": {"chosen": 2, "scores": [{"value": 2, "unseen_gain": 0.0}]}}}


def with_scales(gains=(0.3, 0.7, 0.9), confidence=None, **provenance):
    model, _ = drawn([0, 100], [0], groups=NODES // 4, rates=[np.diag([3.0, 1, 2, 2])])
    scales = Scales(np.array([NODES // 8, NODES // 4, NODES // 2]), np.array(gains), 1)
    return replace(model, findings=Findings(confidence=confidence, scales=scales), provenance=provenance)


def opening(model):
    return " ".join(line.text for line in headlines(model))


def test_the_scales_and_their_gains_are_put_in_words():
    words = opening(with_scales())
    assert "4 groups, which divide into 8 smaller ones (--scale 2) and fall into 2 larger ones" in words
    assert "2 times as likely as without groups (1.35 times with 2, 2.5 times with 8)" in words
    assert "weak" not in words


@pytest.mark.parametrize(("gain", "words"), [(0.02, "1.02 times"), (0.0, "no better"), (-0.1, "no better")])
def test_weak_groups_are_called_weak(gain, words):
    said = opening(with_scales((0.3, gain, 0.9)))
    assert "They are weak" in said
    assert words in said


def test_groups_that_predict_well_are_not_distrusted_for_their_doubtful_ones():
    confidence = np.where(NODES < 4, 0.95, 0.2)
    assert "1 group, with 38% of the events, is at least 90% sure" in opening(
        with_scales(confidence=confidence)
    )
    assert "cannot be trusted" not in opening(with_scales(confidence=confidence))
    assert "cannot be trusted" in opening(with_scales((0, 0.01, 0), confidence))


def test_no_groups_are_denied_only_where_they_were_tested():
    model, _ = drawn([0, 100], [0], groups=[0, 0, 0])
    assert "No groups predict unseen pairs" in opening(replace(model, provenance=CHOSEN))
    assert "unseen" not in opening(model)


def test_the_two_sides_are_never_called_two_groups():
    events, model = tb.simulate(groups=2, bipartite=True, events=300)
    model = replace(model, provenance=CHOSEN)
    for text in (summary(model), model._repr_html_(), render(model, events)):
        assert "no groups within the two sides" in text
        assert "2 groups" not in text
        assert "Groups: 2" not in text


def test_the_flags_repeat_the_search_that_found_the_groups():
    looked = {"looked_for": {"turnover": True, "switching": False}}
    flags = "-K 1 -H 1 --no-degree-corrected {}--pair-effects --turnover"
    assert method.repeating_flags(with_scales(**looked)) == f"-R 4 {flags.format('')}"
    asked = with_scales(options={"scale": 0, "switching": False}, **looked)
    assert method.repeating_flags(asked) == f"--scale 0 {flags.format('--no-switching ')}"
