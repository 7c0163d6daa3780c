"""Does the default search find what is known to be there?

python -m benchmarks.recovery [planted] [labelled]
"""

from statistics import mean, median

import tempoblocks as tb
from benchmarks.common import (
    SEEDS,
    adjusted_rand,
    catalog,
    groups_of,
    markdown,
    plant,
    rand,
    read_set,
    recovers,
    run_sections,
    timed,
    true_labels,
)

CASES = (
    *(f"synthetic-{i}" for i in range(1, 6)),
    "many-levels",
    "many-groups",
    "sparse",
    "very-sparse",
    "hubs",
    "directed",
)


def planted():
    """Planted networks with their sizes given. Each seed draws its own network and its own search."""
    rows = []
    for name in CASES:
        found, agreements, seconds = [], [], []
        for seed in SEEDS:
            case = plant(name, seed)
            model, took = timed(tb.fit, case.read(), **case.sizes, **case.options, seed=seed)
            found.append(recovers(model, case))
            agreements.append(rand(groups_of(model), groups_of(case.truth())))
            seconds.append(took)
        rows.append(
            {
                "case": name,
                "recovered": f"{sum(found)} of {len(found)}",
                "lowest Rand index": f"{min(agreements):.3f}",
                "median seconds": f"{median(seconds):.2f}",
            }
        )
    markdown(rows)


def labelled():
    """Classes and departments, with their number given, -K 12 -H 4 --degree-corrected and an hour merged."""
    rows, means = [], []
    for entry in catalog("labelled"):
        options = {"segments": 12, "levels": 4, "degree_corrected": True, "merge_repeats": entry["hour"]}
        events, labels = read_set(entry["name"]), true_labels(entry["name"])
        runs = [timed(tb.fit, events, groups=entry["groups"], **options, seed=seed) for seed in SEEDS]
        indices = [adjusted_rand(groups_of(model), labels) for model, _ in runs]
        means.append(mean(indices))
        rows.append(
            {
                "set": entry["name"],
                "mean adjusted Rand index": f"{means[-1]:.3f}",
                "lowest": f"{min(indices):.3f}",
                "median seconds": f"{median(seconds for _, seconds in runs):.2f}",
            }
        )
    markdown(rows)
    print(f"Mean of the three: {mean(means):.3f}.\n")


if __name__ == "__main__":
    run_sections(planted, labelled)
