"""The groups of real logs, with no options: against labels, on unseen pairs, and from seed to seed.

python -m benchmarks.groups [labelled] [unseen-pairs] [steadiness] [repeated]

The first two need igraph.
"""

import subprocess
import sys
from collections import defaultdict
from functools import cache
from itertools import combinations
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks import unseen
from benchmarks.common import (
    adjusted_rand,
    file_of,
    groups_of,
    kind_of,
    markdown,
    read_set,
    run_sections,
    timed,
    true_labels,
    truth_sets,
)
from tempoblocks.present.words.method import repeating_flags

SEEDS = range(4)
SIX = ("primary-school", "high-school-2013", "workplace-2013", "hospital", "utah-elementary", "nations")
SPARSE = ("disputes", "copenhagen-texts", "enron")
UNTOUCHED = ("Email-Eu-2", "CollegeMsg", "Bitcoin")  # no constant was set on these


@cache
def fitted(name, seed):
    """Return the model and its seconds."""
    return timed(tb.fit, read_set(name), seed=seed, **kind_of(name))


def scales_of(model):
    """Return each scale as a dict from node to group."""
    scales = model.nesting.partition_by("scale")
    return [dict(scale.select("node", "group").iter_rows()) for scale in scales] or [groups_of(model)]


def rows_of(name):
    events = read_set(name)
    ends = (events.names.gather(end) for end in (events.source, events.target))
    return [row for row in zip(*ends, events.time.tolist(), strict=True) if row[0] != row[1]]


def weights_of(name):
    _, seen, hidden = unseen.split_pairs(rows_of(name), seed=0)
    return seen | hidden


def labelled():
    """The adjusted Rand index against known labels, as the mean of four seeds."""
    rows = []
    for name in (*SIX, "email-eu"):
        labels, weights = true_labels(name), weights_of(name)
        models, seconds = zip(*(fitted(name, seed) for seed in SEEDS), strict=True)
        best = mean(max(adjusted_rand(scale, labels) for scale in scales_of(model)) for model in models)
        row = {
            "set": name,
            "labels": len(set(labels.values())),
            "chosen": ", ".join(str(model.n_groups) for model in models),
            "tempoblocks": round(mean(adjusted_rand(groups_of(model), labels) for model in models), 2),
            "its best scale": f"{best:.2f}",
        }
        row |= {tool: round(adjusted_rand(found, labels), 2) for tool, found in unseen.peers(weights).items()}
        leiden = timed(unseen.leiden, unseen.as_graph(weights))[1]
        rows.append(row | {"seconds": f"{mean(seconds):.1f}", "Leiden's seconds": f"{leiden:.2f}"})
    markdown(rows)
    for tool in ("tempoblocks", "Leiden", "Infomap"):
        print(f"{tool}: a mean of {mean(row[tool] for row in rows[: len(SIX)]):.2f} over the first six.")
    print()


def unseen_pairs():
    """The gain on 15% of the pairs, which no tool saw: the mean of three splits."""
    rows = []
    for name in (*SPARSE, *UNTOUCHED):
        gains, sizes = defaultdict(list), []
        for seed in range(3):
            kept, seen, hidden = unseen.split_pairs(rows_of(name), seed)
            model = tb.fit(pl.DataFrame(kept, ["source", "target", "time"], orient="row"))
            sizes.append(str(model.n_groups))
            found = {"tempoblocks": [groups_of(model)], "its best scale": scales_of(model)}
            for tool, scales in (found | {tool: [own] for tool, own in unseen.peers(seen).items()}).items():
                gains[tool].append(max(unseen.pairs_gain(scale, seen, hidden) for scale in scales))
        rows.append(
            {"set": name, "chosen": ", ".join(sizes)} | {t: f"{mean(g):.3f}" for t, g in gains.items()}
        )
    markdown(rows)


def as_sets(groups):
    members = defaultdict(set)
    for node, group in groups.items():
        members[group].add(node)
    return members


def sure_groups(model):
    """Return the members of each group whose mean confidence is at least 90%."""
    confidence = model.memberships.group_by("group").agg(pl.mean("confidence"))
    members = as_sets(groups_of(model))
    return [members[group] for group, sure in confidence.iter_rows() if sure >= 0.9 and group in members]


def comes_back(members, model):
    """Whether a group of some scale shares at least half of their joint members with this one."""
    others = (other for scale in scales_of(model) for other in as_sets(scale).values())
    return any(2 * len(members & other) >= len(members | other) for other in others)


def steadiness():
    """Seeds 0 to 3: their mean index, and how many sure groups come back under two of the other three."""
    rows = []
    for name in (*SIX[:3], *truth_sets(), *UNTOUCHED):
        models = [fitted(name, seed)[0] for seed in SEEDS]
        index = mean(adjusted_rand(*map(groups_of, pair)) for pair in combinations(models, 2))
        back = [
            sum(comes_back(members, other) for other in models if other is not model) >= 2
            for model in models
            for members in sure_groups(model)
        ]
        chosen = ", ".join(str(model.n_groups) for model in models)
        rows.append(
            {"set": name, "chosen": chosen, "index": round(index, 2), "sure": len(back), "back": sum(back)}
        )
    markdown(rows)
    sure, back = (sum(row[column] for row in rows) for column in ("sure", "back"))
    print(f"A mean index of {np.mean([row['index'] for row in rows]):.2f}; {back} of {sure} come back.\n")


def repeated():
    """The index between a fit and another with the flags that it gives under "To repeat"."""
    rows = []
    for name in (*SPARSE, "hospital", "conference", "email-eu"):
        flags = repeating_flags(model := fitted(name, 0)[0])
        with TemporaryDirectory() as folder:
            command = [
                "-m",
                "tempoblocks",
                "fit",
                file_of(name)[0],
                *flags.split(),
                "--out",
                f"{folder}/again",
            ]
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            index = adjusted_rand(groups_of(model), groups_of(tb.load(f"{folder}/again/model.json")))
        rows.append({"set": name, "flags": flags, "index": f"{index:.2f}"})
    markdown(rows)


if __name__ == "__main__":
    run_sections(labelled, unseen_pairs, steadiness, repeated)
