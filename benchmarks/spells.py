"""Nodes that join, leave and change group, found with no options.

python -m benchmarks.spells [lifelike] [steady] [cost]
"""

import json
import os
import tracemalloc
from itertools import product
from statistics import mean

import numpy as np

import tempoblocks as tb
from benchmarks import common
from benchmarks.common import adjusted_rand, markdown, public, read_set, run_sections, timed
from benchmarks.lifelike import HABITS, Habit

FIRST_SEED = int(os.environ.get("TEMPOBLOCKS_SEED", "401"))  # the method was developed on seeds below 400
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("TEMPOBLOCKS_SEEDS", "5")))
SHAPES = ("groups", "regimes")
CHANGES = {"turnover": {"turnover": 0.5}, "movers": {"movers": 0.15}}
NOISES = {
    "": {},
    ", bursts": {"repeats": 8},
    ", broadcasts": {"recipients": 12},
    ", both": {"repeats": 3, "recipients": 6},
}
FOOTBALL = "truth/college-football"
STATIC = {"turnover": False, "switching": False}


def over_node_and_time(model, truth, n_times=400):
    """Return the adjusted Rand index over every node at some even times, "away" being a class."""
    start, *_, end = truth["boundaries"]
    times, number = (
        np.linspace(start, end, 2 * n_times + 1)[1::2],
        {n: i for i, n in enumerate(model.parameters.nodes)},
    )
    true = np.full((len(number), len(times)), -1)
    for node, since, until, group in truth["spells"]:
        if node in number:
            true[number[node], (since <= times) & (times < until)] = group
    found = model.parameters.groups_at(np.arange(len(number)).repeat(len(times)), np.tile(times, len(number)))
    return adjusted_rand(true.ravel(), found)


def fits(shape, habit):
    for seed in SEEDS:
        folder = common.lifelike(shape, Habit(**habit), seed)
        yield tb.fit(folder / "events.csv"), json.loads((folder / "truth.json").read_text())


def lifelike():
    """Turnover and movers, alone and with echoes: the index over node and time, and R, K and H."""
    rows, every = [], []
    for shape, change, noise in product(SHAPES, CHANGES, NOISES):
        runs = [
            (
                over_node_and_time(model, truth),
                [model.n_groups, model.n_segments, model.n_levels],
                truth["sizes"],
            )
            for model, truth in fits(shape, CHANGES[change] | NOISES[noise])
        ]
        every += runs
        indices, wrong = [index for index, *_ in runs], [found for _, found, true in runs if found != true]
        rows.append(
            {
                "shape": shape,
                "habit": change + noise,
                "mean index": f"{mean(indices):.3f}",
                "lowest": f"{min(indices):.3f}",
                "sizes right": f"{len(runs) - len(wrong)} of {len(runs)} {wrong or ''}",
            }
        )
    markdown(rows)
    right = sum(found == true for _, found, true in every)
    print(f"Mean index {mean(index for index, *_ in every):.3f}. Sizes right in {right} of {len(every)}.\n")


def steady():
    """Where nobody comes, goes or moves: how many nodes are said to."""
    rows = []
    for habit in ("plain", "bursts", "ties", "sittings", "office"):
        models = [model for shape in SHAPES for model, _ in fits(shape, HABITS[habit]._asdict())]
        spells = [model.parameters.spells for model in models if model.parameters.spells]
        changed = sum(len(np.unique(some.node)) for some in spells)
        rows.append({"habit": habit, "nodes": sum(len(m.groups) for m in models), "with spells": changed})
    markdown(rows)


def cost():
    """The time and the peak of NumPy's memory in a fit, over those of a fit without spells."""
    cases = {
        f"regimes, {name}": tb.read_events(common.lifelike("regimes", habit, FIRST_SEED) / "events.csv")
        for name, habit in HABITS.items()
        if name in ("plain", *CHANGES)
    }
    cases |= {name: read_set(name) for name in ("primary-school", "CollegeMsg", "MathOverflow")}
    cases["football"] = tb.read_events(public(FOOTBALL, "events.csv.gz"))
    tb.fit(cases["regimes, turnover"])  # compiles
    rows = []
    for name, events in cases.items():
        seconds, peaks = [], []
        for options in (STATIC, {}):
            seconds.append(timed(tb.fit, events, **options)[1])
            tracemalloc.start()
            tb.fit(events, **options)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        ratios = {"time": f"{seconds[1] / seconds[0]:.2f}", "memory": f"{peaks[1] / peaks[0]:.2f}"}
        rows.append({"log": name, "seconds without": f"{seconds[0]:.1f}"} | ratios)
    markdown(rows)


if __name__ == "__main__":
    run_sections(lifelike, steady, cost)
