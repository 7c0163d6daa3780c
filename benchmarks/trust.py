"""Fits with no options: does the model report what is there, and nothing else?

python -m benchmarks.trust [habits] [mixtures] [groups] [given] [regimes] [against]
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta
from itertools import product
from pathlib import Path
from statistics import mean, median

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks.common import (
    ROOT,
    adjusted_rand,
    catalog,
    entry_of,
    groups_of,
    lifelike,
    markdown,
    public,
    read_set,
    run_sections,
    timed,
    true_labels,
)
from benchmarks.lifelike import HABITS as LIFELIKE_HABITS
from benchmarks.lifelike import Habit

FIRST_SEED = int(os.environ.get("TEMPOBLOCKS_SEED", "201"))  # the rule was developed on seeds below 200
SEEDS = range(FIRST_SEED, FIRST_SEED + 5)
SHAPES = ("nothing", "groups", "regimes", "faint")
HABITS = ("plain", "daily", "bursts", "ties", "broadcasts", "sittings", "office")
MIXTURES = {
    "dated bursts": {"step": 86_400, "repeats": 4},
    "hourly broadcasts": {"step": 3600, "recipients": 8},
    "ties and sittings": {"ties": 1.5, "sitting": 3},
    "ties and bursts": {"ties": 3, "repeats": 5},
    "repeated broadcasts": {"recipients": 6, "repeats": 3},
    "a little of each": {"step": 600, "repeats": 0.5, "ties": 0.5, "recipients": 2, "sitting": 0.5},
}
WITH_TRUTH = ("hospital", "utah-elementary", "nations")
# Run with a checkout's own package: for each line of a file, its columns and a seed, print a fit's seconds.
TIMER = """
import json, sys, time, warnings
import tempoblocks as tb
warnings.simplefilter("ignore")
for line in sys.stdin:
    file, columns, seed = json.loads(line)
    events, began = tb.read_events(file, **columns), time.perf_counter()
    tb.fit(events, seed=seed)
    print(time.perf_counter() - began, flush=True)
"""


def sizes_right(habits):
    rows, total, worst = [], 0, 0
    for name, habit in habits.items():
        right = dict.fromkeys(SHAPES, 0)
        for shape, seed in product(SHAPES, SEEDS):
            folder = lifelike(shape, habit, seed)
            model = tb.fit(folder / "events.csv")
            found = [model.n_groups, model.n_segments, model.n_levels]
            true = json.loads((folder / "truth.json").read_text())["sizes"]
            right[shape] += found == true
            worst = max(worst, found[1] - true[1])
            if found != true:
                print(f"{shape}, {name}, seed {seed}: {found} for {true}", flush=True)
        total += sum(right.values())
        rows.append({"habit": name} | right)
    markdown(rows)
    print(f"Right in {total} of {len(habits) * len(SHAPES) * len(SEEDS)}. At most {worst} false segments.\n")


def habits():
    """Of five seeds, how many get R, K and H all right."""
    sizes_right({name: LIFELIKE_HABITS[name] for name in HABITS})


def mixtures():
    """The same, under other mixtures of habits."""
    sizes_right({name: Habit(**habit) for name, habit in MIXTURES.items()})


def labelled_sets():
    for entry in catalog("labelled"):
        yield entry["name"], read_set(entry["name"]), true_labels(entry["name"])
    for name in WITH_TRUTH:
        labels = pl.read_csv(public("truth", name, "groups.csv"), infer_schema=False).select("node", "group")
        yield name, tb.read_events(public("truth", name, "events.csv.gz")), dict(labels.iter_rows())


def peers(events):
    """Return the groups of Leiden and of Infomap, with the weights log(1 + count)."""
    import igraph

    ends = np.sort([events.source, events.target], axis=0).T
    pairs, counts = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0, return_counts=True)
    graph, weights = igraph.Graph(len(events.names), pairs.tolist()), np.log1p(counts).tolist()
    leiden = graph.community_leiden("modularity", weights, n_iterations=-1)
    found = {"Leiden": leiden, "Infomap": graph.community_infomap(weights)}
    return {name: dict(zip(events.names, c.membership, strict=True)) for name, c in found.items()}


def groups():
    """The adjusted Rand index against known labels, as the mean of three seeds. Needs igraph."""
    rows = []
    for name, events, labels in labelled_sets():
        models, seconds = zip(*(timed(tb.fit, events, seed=seed) for seed in SEEDS[:3]), strict=True)
        runs = [{"tempoblocks": groups_of(model)} | peers(events) for model in models]
        scores = {tool: round(mean(adjusted_rand(run[tool], labels) for run in runs), 2) for tool in runs[0]}
        chosen = ", ".join(str(model.n_groups) for model in models)
        rows.append(
            {
                "set": name,
                "labels": len(set(labels.values())),
                "chosen": chosen,
                "seconds": f"{median(seconds):.1f}",
            }
            | scores
        )
    means = {tool: round(mean(row[tool] for row in rows), 2) for tool in scores}
    markdown([*rows, {"set": "mean", "labels": "", "chosen": "", "seconds": ""} | means])


def given():
    """The same, given only R and degree correction."""
    rows = []
    for name, events, labels in labelled_sets():
        n = len(set(labels.values()))
        models = (tb.fit(events, groups=n, degree_corrected=True, seed=seed) for seed in SEEDS[:3])
        score = mean(adjusted_rand(groups_of(model), labels) for model in models)
        rows.append({"set": name, "R": n, "adjusted Rand index": f"{score:.2f}"})
    markdown(rows)


def against():
    """The seconds of those fits with nothing given, over those of the checkout in TEMPOBLOCKS_OTHER."""
    if not (other := os.environ.get("TEMPOBLOCKS_OTHER")):
        print("Set TEMPOBLOCKS_OTHER to the folder of another checkout.\n")
        return
    if not (Path(other) / "src" / "tempoblocks").is_dir():
        raise SystemExit(f"TEMPOBLOCKS_OTHER: {other} has no src/tempoblocks.")
    logs = {
        name: (
            public(entry_of(name)["file"]),
            dict(zip(("source", "target", "time"), entry_of(name)["columns"], strict=True)),
        )
        for name in (entry["name"] for entry in catalog("labelled"))
    } | {name: (public("truth", name, "events.csv.gz"), {}) for name in WITH_TRUTH}
    rows = []
    with timer(ROOT) as here, timer(Path(other)) as there:
        for seconds in (here, there):
            seconds(*logs["hospital"], 0)  # compiles
        for name, log in logs.items():
            runs = [(here(*log, seed), there(*log, seed)) for seed in SEEDS[:3]]
            ours, theirs = map(mean, zip(*runs, strict=True))
            rows.append(
                {
                    "set": name,
                    "seconds": f"{ours:.1f}",
                    "the other": f"{theirs:.1f}",
                    "ratio": f"{ours / theirs:.2f}",
                }
            )
    markdown(rows)


@contextmanager
def timer(checkout):
    """Yield a function that times a fit in a process of that checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve() / "src")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", TIMER], env=environment, **pipes) as process:

        def seconds(file, columns, seed):
            print(json.dumps([str(file), columns, seed]), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def at_times(table, column, times):
    rows = np.searchsorted(table["start"].to_numpy(), times, "right") - 1
    return table[column].to_numpy()[rows]


def regimes():
    """The hospital's shifts, and the conference's programme within ten minutes."""
    shifts = pl.read_csv(public("truth", "hospital", "regimes.csv"), try_parse_dates=True)
    sessions = pl.read_csv(public("truth", "conference", "boundaries.csv"), try_parse_dates=True)
    programme = sessions["time"].to_numpy()
    rows = []
    for seed in SEEDS:
        hospital, conference = (
            tb.fit(public("truth", name, "events.csv.gz"), seed=seed).segments
            for name in ("hospital", "conference")
        )
        times = pl.datetime_range(hospital["start"][0], hospital["end"][-1], "1m", eager=True).to_numpy()
        index = adjusted_rand(at_times(hospital, "level", times), at_times(shifts, "regime", times))
        near = abs(conference["start"].to_numpy()[1:, None] - programme) <= timedelta(minutes=10)
        rows.append(
            {
                "seed": seed,
                "hospital: levels": hospital["level"].n_unique(),
                "index over time": f"{index:.2f}",
                "conference: boundaries": len(near),
                "precision": f"{near.any(axis=1).mean():.2f}",
                "recall": f"{near.any(axis=0).mean():.2f}",
            }
        )
    markdown(rows)


if __name__ == "__main__":
    run_sections(habits, mixtures, groups, given, regimes, against)
