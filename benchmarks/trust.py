"""Fits with no options: does the model report what is there, and nothing else?

python -m benchmarks.trust [habits] [mixtures] [regimes]
"""

import json
import os
from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks.common import (
    adjusted_rand,
    lifelike,
    markdown,
    public,
    run_sections,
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


def sizes_right(habits):
    rows, total, worst, finer = [], 0, 0, []
    for name, habit in habits.items():
        right = dict.fromkeys(SHAPES, 0)
        for shape, seed in product(SHAPES, SEEDS):
            folder = lifelike(shape, habit, seed)
            model = tb.fit(folder / "events.csv")
            found = [model.n_groups, model.n_segments, model.n_levels]
            true = json.loads((folder / "truth.json").read_text())["sizes"]
            right[shape] += found == true
            finer += [model.scales["groups"].max() > true[0]] * (shape in ("nothing", "groups"))
            worst = max(worst, found[1] - true[1])
            if found != true:
                print(f"{shape}, {name}, seed {seed}: {found} for {true}", flush=True)
        total += sum(right.values())
        rows.append({"habit": name} | right)
    markdown(rows)
    print(f"Right in {total} of {len(habits) * len(SHAPES) * len(SEEDS)}. At most {worst} false segments.")
    print(f"A scale finer than the truth in {sum(finer)} of {len(finer)} logs of `nothing` and `groups`.\n")


def habits():
    """Of five seeds, how many get R, K and H all right."""
    sizes_right({name: LIFELIKE_HABITS[name] for name in HABITS})


def mixtures():
    """The same, under other mixtures of habits."""
    sizes_right({name: Habit(**habit) for name, habit in MIXTURES.items()})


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
    run_sections(habits, mixtures, regimes)
