"""What has been released stays: names may be added, but not removed or changed."""

import json
import re
from pathlib import Path

import pytest

import tempoblocks as tb
from tests.promises.surface import PROMISED, broken, surface

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(scope="module")
def promised():
    return json.loads(PROMISED.read_text(encoding="utf-8"))


def test_every_promise_is_kept(promised, today):
    assert broken(promised, today) == []


def test_nothing_becomes_public_by_accident(promised, today):
    assert not today.keys() - promised.keys(), "Make it private, or run `python -m tests.promises.surface`."


@pytest.mark.parametrize(
    ("found", "n_faults"),
    [
        ({"f": "function"}, 1),
        ({"f": "function", "f seed": "keyword, default 1"}, 1),
        ({"f": "function", "f seed": "keyword, default 0", "f size": "keyword, required"}, 1),
        ({"f": "function", "f seed": "keyword, default 0", "f size": "keyword, default 1"}, 0),
        ({"f": "function", "f seed": "keyword, default 0", "g": "function", "g x": "keyword, required"}, 0),
    ],
)
def test_only_what_would_fail_a_caller_is_a_broken_promise(found, n_faults):
    assert len(broken({"f": "function", "f seed": "keyword, default 0"}, found)) == n_faults


def test_every_command_and_flag_is_in_the_reference(today):
    code = re.findall(r"`+([^`]+)`+", (DOCS / "commands.md").read_text("utf-8"))
    words = set(re.findall(r"[\w-]+", " ".join(code)))
    commands = [name for name in today if name.startswith("tempoblocks") and "#" not in name]
    assert [name for name in commands if name.split()[-1] not in words] == []


def test_a_sweep_keeps_its_columns():
    events, _ = tb.simulate(nodes=8, events=300)
    table = tb.sweep(events, groups=2, segments=2, levels=[1, 2])
    scores = {"log_likelihood", "normalized_log_likelihood", "held_out", "bic"}
    assert {"groups", "segments", "levels", *scores} <= set(table.columns)
