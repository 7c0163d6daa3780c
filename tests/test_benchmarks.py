"""A clone can run the benchmarks, and their generators and scorers do what they say."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import audit, lifelike, planted, unseen

ROOT = Path(__file__).parents[1]


def python(script, **settings):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_generators_and_scorers_do_not_use_the_package():
    script = "import sys; from benchmarks import audit, lifelike, planted, unseen; print(*sys.modules)"
    assert "tempoblocks" not in python(script).split()


def test_without_public_data_all_benchmarks_import_and_a_section_that_needs_it_is_skipped(tmp_path):
    modules = ", ".join(path.stem for path in (ROOT / "benchmarks").glob("[a-z]*.py"))
    script = f"""
from benchmarks import {modules}
def next_one():
    print("It went on.")
common.warm_up = lambda: None
common.run_sections(paper.published, groups.labelled, histories.seasons, next_one)
"""
    printed = python(script, TEMPOBLOCKS_DATA=str(tmp_path))
    assert printed.count("Skipped. This needs public data") == 3
    assert printed.endswith("It went on.\n")


@pytest.mark.parametrize("kind", [{}, {"directed": True, "activity_spread": 1.0}])
def test_a_planted_model_is_likelier_than_one_with_other_rates_or_groups(kind, tmp_path):
    planted.write(planted.Case(30, 3, 4, 2, 5000, **kind), tmp_path)
    truth = json.loads((tmp_path / "truth.json").read_text())
    rows, rates = audit.read_rows(tmp_path / "events.csv", header=True), np.array(truth["rates"])
    changes = [{"rates": rates * 0.9}, {"rates": rates * 1.1}, {"groups": np.roll(truth["groups"], 1)}]
    assert audit.score(truth, *rows)[0] > max(audit.score(truth | change, *rows)[0] for change in changes)


def test_a_seed_gives_one_log_and_a_seed_for_the_rows_keeps_its_truth(tmp_path):
    def written(**seeds):
        lifelike.write(lifelike.SHAPES["faint"], lifelike.HABITS["movers"], tmp_path, nodes=20, **seeds)
        return [(tmp_path / name).read_text() for name in ("events.csv", "truth.json")]

    first = written(seed=1)
    assert written(seed=1) == first
    assert [a == b for a, b in zip(written(seed=1, rows_seed=2), first, strict=True)] == [False, True]


def test_true_groups_gain_on_unseen_pairs_and_arbitrary_ones_do_not(tmp_path):
    lifelike.write(lifelike.SHAPES["groups"], lifelike.HABITS["plain"], tmp_path)
    true = {node: group for node, *_, group in json.loads((tmp_path / "truth.json").read_text())["spells"]}
    _, *pairs = unseen.split_pairs(unseen.read_log(tmp_path / "events.csv"), seed=0)
    assert unseen.pairs_gain(true, *pairs) > 0.1
    assert unseen.pairs_gain({node: int(node[1:]) % 4 for node in true}, *pairs) < 0.01


def test_roles_that_keep_their_own_hours_gain_a_bit_for_each_event():
    shifts = {("a", "b"): 9 * 3600, ("c", "d"): 21 * 3600}
    days = range(lifelike.START, lifelike.START + 14 * lifelike.DAY, lifelike.DAY)
    rows = [(*pair, str(day + hour)) for day in days for pair, hour in shifts.items()] * 1000
    assert unseen.roles_gain({"a": 0, "b": 0, "c": 1, "d": 1}, rows) == pytest.approx(np.log(2), abs=0.01)
    assert unseen.roles_gain(dict.fromkeys("abcd", 0), rows) == pytest.approx(0, abs=1e-9)
