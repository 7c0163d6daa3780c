"""The paper's Table 1 beside ours. Its scores are of instants, so every fit has a resolution of 0.

python -m benchmarks.paper [published] [thorough] [records] [synthetic]
"""

from statistics import median

import numpy as np

import tempoblocks as tb
from benchmarks.common import (
    SEEDS,
    catalog,
    groups_of,
    markdown,
    plant,
    rand,
    read_set,
    run_sections,
    sizes_of,
    timed,
)


def fits(entry, seeds=SEEDS, **options):
    """Return the models and their median seconds."""
    events, sizes = read_set(entry["name"]), sizes_of(entry["name"])
    models, seconds = zip(
        *(timed(tb.fit, events, **sizes, resolution=0, seed=seed, **options) for seed in seeds), strict=True
    )
    return models, median(seconds)


def scores(models):
    return [model.normalized_log_likelihood for model in models]


def way(entry, score):
    """Return how much of the way from the published score to the best known one this covers."""
    return f"{(entry['published'] - score) / (entry['published'] - entry['best_known']):.1%}"


def published():
    """Algorithm 1 from one random start, median of five seeds."""
    rows = []
    for entry in catalog("paper"):
        models, seconds = fits(entry, search="published")
        ours = median(scores(models))
        rows.append(
            {
                "set": entry["name"],
                "R, K, H": ", ".join(map(str, sizes_of(entry["name"]).values())),
                "paper": f"{entry['published']:.4f}",
                "ours": f"{ours:.4f}",
                "difference": f"{ours - entry['published']:+.4f}",
                "iterations": median(model.provenance["iterations"] for model in models),
                "paper's seconds": entry["published_seconds"],
                "seconds": f"{seconds:.2f}",
            }
        )
    markdown(rows)


def thorough():
    """The default search, five seeds, beside one run of the paper's loop with SMAWK."""
    rows, totals = [], np.zeros(2)
    for entry in catalog("paper"):
        models, seconds = fits(entry)
        _, smawk = fits(entry, search="published", solver="smawk")
        totals += seconds, smawk
        rows.append(
            {
                "set": entry["name"],
                "paper": f"{entry['published']:.6f}",
                "best known": f"{entry['best_known']:.6f}",
                "median": f"{median(scores(models)):.6f}",
                "of the way": way(entry, median(scores(models))),
                "worst seed": way(entry, max(scores(models))),
                "seconds": f"{seconds:.2f}",
                "paper's loop, seconds": f"{smawk:.2f}",
            }
        )
    markdown(rows)
    print(f"In all {totals[0]:.2f} s against {totals[1]:.2f} s: {totals[0] / totals[1]:.2f} times.\n")


def records():
    """The default search with an effort of 10, seed 0."""
    rows = []
    for entry in catalog("paper"):
        (model,), seconds = fits(entry, [0], effort=10)
        score = model.normalized_log_likelihood
        rows.append(
            {
                "set": entry["name"],
                "best known": f"{entry['best_known']:.6f}",
                "ours": f"{score:.6f}",
                "of the way": way(entry, score),
                "seconds": f"{seconds:.1f}",
            }
        )
    markdown(rows)


def synthetic():
    """The paper's loop on planted networks of the paper's sizes: the best of five seeds."""
    rows = []
    for number in range(1, 6):
        case = plant(f"synthetic-{number}")
        events, truth = case.read(), case.truth()
        models = [tb.fit(events, **case.sizes, search="published", seed=seed) for seed in SEEDS]
        best = max(models, key=lambda model: model.log_likelihood)
        absolute, relative = rate_errors(best, truth)
        rows.append(
            {
                "set": f"Synthetic-{number}",
                "normalized log-likelihood": f"{best.normalized_log_likelihood:.4f}",
                "Rand index": f"{rand(groups_of(best), groups_of(truth)):.2f}",
                "iterations": best.provenance["iterations"],
                "largest error of a rate": f"{absolute:.4f}",
                "as a share of the mean rate": f"{relative:.1%}",
            }
        )
    markdown(rows)


def rate_errors(model, truth):
    """Compare the rate of every pair of nodes in the middle of every true segment."""
    middles = (truth.parameters.boundaries[1:] + truth.parameters.boundaries[:-1]) / 2

    def rates(parameters):
        groups = parameters.groups[parameters.nodes.arg_sort()]
        levels = parameters.levels[np.searchsorted(parameters.boundaries, middles) - 1]
        return parameters.rates[np.ix_(levels, groups, groups)]

    error = np.abs(rates(model.parameters) - rates(truth.parameters)).max()
    return error, error / rates(truth.parameters).mean()


if __name__ == "__main__":
    run_sections(published, thorough, records, synthetic)
