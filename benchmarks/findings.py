"""How often the findings are right, and what they cost.

    python -m benchmarks.findings [SECTION ...]

`TEMPOBLOCKS_SEEDS=300:310` gives the seeds, from the first up to the second.
"""

import json
import os
import time
from datetime import date, timedelta
from functools import partial
from itertools import product

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

import tempoblocks as tb
from benchmarks import common
from benchmarks.common import (
    catalog,
    markdown,
    plant,
    public,
    read_set,
    run_sections,
    sizes_of,
)
from benchmarks.lifelike import HABITS
from tempoblocks.findings.finding import with_findings
from tempoblocks.likelihood.echoes import occasions
from tempoblocks.present.matching import match

SEEDS = range(*map(int, os.environ.get("TEMPOBLOCKS_SEEDS", "300:310").split(":")))
HOUR, DAY = 3600, 86_400
HOLIDAYS = [date(2014, *day) for day in ((1, 1), (5, 26), (7, 4), (9, 1), (11, 27), (12, 25))]


def lifelike(shape, habit, seed, **reading):
    """Return the events of a case of lifelike.py, and its true inner boundaries."""
    folder = common.lifelike(shape, HABITS[habit], seed)
    truth = json.loads((folder / "truth.json").read_text())
    return tb.read_events(folder / "events.csv", **reading), np.array(truth["boundaries"][1:-1])


def seconds(column):
    return (column.dt.epoch("s") if column.dtype.is_temporal() else column).to_numpy()


def changes():
    """lasting changes under a weekly cycle, with no sizes given"""
    rows = []
    for shape in ("eras", "steady-year"):
        true = found = false = surprises = 0
        for seed in SEEDS:
            events, truth = lifelike(shape, "weekly", seed, time_unit="s" if seed % 2 else None)
            model = tb.fit(events)
            near = np.abs(seconds(model.changes["time"])[:, None] - truth) <= 3 * DAY
            true, found, false = true + len(truth), found + near.any(0).sum(), false + (~near.any(1)).sum()
            surprises += len(model.surprises)
        counts = {"true changes": true, "found within 3 days": found, "false changes": false}
        rows.append({"shape": shape, "logs": len(SEEDS), **counts, "surprises": surprises})
    markdown(rows)


def surprises():
    """findings in steady logs, all of them false, and an hour of twenty times the volume"""
    rows = []
    for habit in ("plain", "bursts", "broadcasts", "sittings", "office"):
        n_changes = n_surprises = noticed = 0
        for seed in SEEDS:
            events, _ = lifelike("groups", habit, seed, time_unit="s")
            model = tb.fit(events, groups=4, segments=1, levels=1)
            n_changes, n_surprises = n_changes + len(model.changes), n_surprises + len(model.surprises)
            start = int(events.time[0] + (10 + seed % 20) * DAY + 1234)
            first = tb.apply(model, with_burst(events, start, seed)).surprises.head(1)
            noticed += int(((seconds(first["start"]) < start + HOUR) & (seconds(first["end"]) > start)).sum())
        false = {"false changes": n_changes, "false surprises": n_surprises}
        rows.append({"habit": habit, "logs": len(SEEDS), **false, "bursts ranked first": noticed})
    markdown(rows)


def with_burst(events, start, seed):
    rng = np.random.default_rng(seed)
    extra = rng.integers(len(events), size=round(19 * len(events) * HOUR / np.ptp(events.time)))
    rows = np.r_[np.arange(len(events)), extra]
    times = np.r_[events.time, start + rng.integers(HOUR, size=len(extra))]
    ends = {
        "source": events.names.gather(events.source[rows]),
        "target": events.names.gather(events.target[rows]),
    }
    return tb.read_events(pl.DataFrame({**ends, "time": times}), time_unit="s")


def holidays():
    """the rush hours and the holidays of a year of bike trips"""
    model = tb.fit(tb.read_events(public("truth", "bay-bikes", "events.csv.gz")), directed=True)
    markdown(model.levels.select("level", "when").iter_rows(named=True))
    first = model.surprises.head(15)
    days = [
        (start.date(), (end - timedelta(seconds=1)).date()) for start, end in first["start", "end"].rows()
    ]
    ranks = {
        str(day): next((k for k, (a, b) in enumerate(days, 1) if a <= day <= b), "-") for day in HOLIDAYS
    }
    markdown([{**ranks, "longest": (first["end"] - first["start"]).max()}])


def intervals():
    """the 90% intervals of the boundaries on `faint`"""
    rows = []
    for habit in ("plain", "bursts", "broadcasts", "office"):
        given = {"groups": 4, "segments": 8, "levels": 3}
        for name, sizes in {
            "chosen": {},
            "given": given,
        }.items():
            covered, widths = [], []
            for seed in SEEDS:
                events, truth = lifelike("faint", habit, seed)
                low, high = tb.fit(events, **sizes).boundaries["low", "high"].to_numpy().T
                covered += [((low <= time) & (time <= high)).any() for time in truth]
                widths += list((high - low) / HOUR)
            found = {"true": len(covered), "found": len(widths), "covered": f"{np.mean(covered):.0%}"}
            rows.append(
                {"habit": habit, "sizes": name, **found, "median width": f"{np.median(widths):.1f} h"}
            )
    markdown(rows)


def confidence():
    """confidence beside accuracy on `very-sparse`, by fifths of the nodes"""
    rows = []
    for search, seed in product(("thorough", "published"), SEEDS):  # the second mostly fails
        case = plant("very-sparse", seed)
        model = tb.fit(case.read(), **case.sizes, search=search)
        nodes = model.memberships.join(case.truth().groups, "node").sort("confidence", "node")
        found, true, sure = (nodes[column].to_numpy() for column in ("group", "group_right", "confidence"))
        shared = np.bincount(4 * found + true, minlength=16).reshape(4, 4)
        right = linear_sum_assignment(shared, maximize=True)[1][found] == true
        error = np.mean([abs(sure[i].mean() - right[i].mean()) for i in np.array_split(range(len(sure)), 5)])
        means = {"accuracy": f"{right.mean():.2f}", "confidence": f"{sure.mean():.2f}"}
        rows.append({"search": search, "seed": seed, **means, "mean gap of a fifth": f"{error:.3f}"})
    markdown(rows)


def cost():
    """the processor time of the findings, with any roles, over that of the rest of a fit from its file"""
    cases = [(name, (case := plant(name)).read, case.sizes) for name in ("many-levels", "1m", "10m")]
    cases += [("10m", case.read, {})]
    cases += [
        (name, partial(read_set.__wrapped__, name), sizes_of(name))
        for name in (e["name"] for e in catalog("paper"))
    ]
    for name in (
        "hospital",
        "disputes",
        "copenhagen-texts",
        "enron",
        "jersey-bikes",
        "bay-bikes",
        "email-eu",
    ):
        cases.append((name, partial(tb.read_events, public("truth", name, "events.csv.gz")), {}))
    rows = []
    for name, read, sizes in cases:
        began = time.process_time()
        model = tb.fit(events := read(), **sizes, jobs=1)
        whole = time.process_time() - began
        network = match(model, events).network
        weighted, began = occasions(network, model.parameters.echoes), time.process_time()
        with_findings(model, network, weighted, roles=not sizes)
        spent = time.process_time() - began
        times = {
            "the rest": f"{whole - spent:.2f} s",
            "findings": f"{spent:.2f} s",
            "added": f"{spent / (whole - spent):.0%}",
        }
        rows.append({"log": name, "sizes": "given" if sizes else "chosen", **times})
    markdown(rows)


if __name__ == "__main__":
    run_sections(changes, surprises, holidays, intervals, confidence, cost)
