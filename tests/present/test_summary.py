import io
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import tempoblocks as tb
from tempoblocks.present.matching import explain
from tempoblocks.present.shapes.palette import level_colour
from tempoblocks.present.summary import print_summary
from tempoblocks.present.words import sentences
from tests.cli.running import succeed
from tests.findings import logs
from tests.large import frame_of
from tests.present.examples import MAKERS, drawn, example


def summary(model, encoding="utf-8", verbose=True, **options):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    print_summary(model, Console(file=stream, **{"width": 80, "color_system": None} | options), verbose)
    stream.seek(0)
    return stream.read()


@pytest.mark.parametrize("name", MAKERS)
def test_any_model_is_summed_up_on_about_one_screen(name):
    model = explain(*example(name)).model
    brief, whole = (summary(model, verbose=verbose, width=100) for verbose in (False, True))
    assert sentences.sizes(model) in brief
    assert len(brief.splitlines()) <= 32
    assert "Log-likelihood" in whole
    assert "Log-likelihood" not in brief
    assert " \n" not in brief + whole


def test_the_line_of_volume_draws_the_events_and_not_the_fit():
    means = logs.steady(40)
    means[24 * 20 :] *= 4
    (line,) = (line for line in summary(logs.fitted(logs.frame(means))).splitlines() if "█" in line)
    assert max(line[:38]) <= "▃" < "▆" <= min(line[42:])


def test_the_next_step_compares_the_greatest_change(tmp_path):
    log = tmp_path / "my log.csv"
    frame_of(example("eventful")[1]).write_csv(log)
    printed = succeed("fit", log, "-R", 1, "-K", 1, "-H", 1, "--time-unit", "s").out
    command = shlex.split(printed.rpartition(": tempoblocks ")[2])
    assert re.match(r"There are (2\.[89]|3|3\.[12]) times as many events", succeed(*command).out)


def test_the_strip_names_each_level_where_it_begins():
    model, _ = drawn([0, 25, 50, 100], [0, 1, 0])
    assert "0" + "─" * 19 + "1" + "─" * 19 + "0" + "─" * 39 in summary(model).splitlines()


def test_levels_have_the_colours_of_the_report():
    text = summary(example("week")[0], force_terminal=True, color_system="truecolor", no_color=False)
    backgrounds = {"#" + bytes(map(int, rgb)).hex() for rgb in re.findall(r"48;2;(\d+);(\d+);(\d+)", text)}
    assert backgrounds == {level_colour(level) for level in range(4)}


def test_each_choice_has_its_reason_and_the_flags_that_repeat_it():
    text = summary(example("week")[0])
    assert "Levels: 4. More gained nothing." in text
    assert "-K 24 -H 4 --no-degree-corrected" in text


def test_an_applied_model_names_its_worst_segment_and_its_new_nodes():
    text = summary(example("applied")[0])
    assert "misfit" in text
    assert "Segment 2, from 60" in text
    assert "1 unseen node" in text


def test_names_do_not_act_on_the_terminal():
    text = summary(example("odd text")[0])
    assert "[bold]Zoë[/] :smile:" in text
    assert "東京" in text
    assert not {"\x1b", "\u202e"} & set(text)


def test_an_ascii_terminal_gets_names_spelled_out():
    assert r"\u6771\u4eac" in summary(example("odd text")[0], "ascii")


def test_levels_that_differ_only_in_volume_share_a_line():
    _, truth = tb.simulate(nodes=12, groups=2, segments=4, levels=4, events=10)
    within, across = np.array([[3.0, 1], [1, 3]]), np.array([[1.0, 3], [3, 1]])
    timeline = {"boundaries": np.array([0.0, 330, 660, 990, 1000]), "levels": np.arange(4)}
    model = tb.Model(
        replace(truth.parameters, rates=np.array([within, 4 * within, 2 * within, across]), **timeline)
    )
    lines = [" ".join(line.split()) for line in summary(model, width=110).splitlines()]
    (shared,) = [line for line in lines if "differ only in volume" in line and "Level" not in line]
    assert shared.startswith("0 2 1 99%")
    assert "from 0.43 to 1.7 times the average rate" in shared
    assert any(line.startswith("3 1%") for line in lines)
