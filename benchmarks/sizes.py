"""Fits with no sizes given, and the paper's experiment on recurrence.

python -m benchmarks.sizes [planted] [recurrence]
"""

from statistics import median

from matplotlib.figure import Figure

import tempoblocks as tb
from benchmarks.common import (
    IMAGES,
    SEEDS,
    markdown,
    plant,
    read_set,
    run_sections,
    timed,
)
from tempoblocks.selection.recurrence import recurrence as verdicts


def sizes_in(model):
    return {"groups": model.n_groups, "segments": model.n_segments, "levels": model.n_levels}


def choose(events, seed):
    """Return the model, its seconds, and those of a default fit of the sizes that it chose."""
    model, seconds = timed(tb.fit, events, seed=seed)
    corrected = model.parameters.activity is not None
    return model, seconds, timed(tb.fit, events, **sizes_in(model), degree_corrected=corrected, seed=seed)[1]


def costs(runs):
    return {
        "median seconds": f"{median(seconds for _, seconds, _ in runs):.1f}",
        "times a fit of those sizes": f"{median(seconds / given for _, seconds, given in runs):.1f}",
    }


def planted():
    """Planted networks. Each seed draws its own network and its own search."""
    rows = []
    for name in ("synthetic-2", "synthetic-3", "many-levels", "hubs", "noise"):
        cases = [plant(name, seed) for seed in SEEDS]
        runs = [choose(case.read(), seed) for case, seed in zip(cases, SEEDS, strict=True)]
        right = sum(sizes_in(model) == cases[0].sizes for model, *_ in runs)
        corrected = sum(model.parameters.activity is not None for model, *_ in runs)
        rows.append(
            {
                "case": name,
                "R, K and H right": f"{right} of {len(runs)}",
                "degree-corrected": f"{corrected} of {len(runs)}",
            }
            | costs(runs)
        )
    markdown(rows)


def recurrence():
    """R = 2, K = 20 and H from 1 to 20."""
    figure, rows = Figure(figsize=(8, 5.5), layout="constrained"), []
    names = ("Santander", "Bitcoin", "Synthetic-5", "Email-Eu-1")
    for name, ax in zip(names, figure.subplots(2, 2).flat, strict=True):
        events = plant("synthetic-5").read() if name == "Synthetic-5" else read_set(name)
        table, seconds = timed(tb.sweep, events, groups=2, segments=20, levels=range(1, 21))
        rows.append({"set": name, "answer": verdicts(table)[0], "seconds": f"{seconds:.0f}"})
        ax.plot(table["levels"], table["normalized_log_likelihood"], "o-", color="#0072B2", markersize=3)
        ax.set(title=name, xlabel="levels", ylabel="normalized log-likelihood", xticks=[1, 5, 10, 15, 20])
        ax.spines[["top", "right"]].set_visible(False)
    markdown(rows)
    figure.savefig(IMAGES / "recurrence.png", dpi=110)


if __name__ == "__main__":
    run_sections(planted, recurrence)
