"""Score groups and roles on what they were not fitted to, without labels and without tempoblocks.

python -m benchmarks.unseen EVENTS [--bipartite]

The command prints Leiden's and Infomap's gain on unseen pairs, and needs igraph.

`pairs_gain`: all rows of 15% of the pairs are taken out, and groups are found on the rest. The gain is how
much likelier the pairs taken out are under those groups than under the nodes' activities alone, in nats for
each unit of weight; a pair weighs log2(1 + its rows). A strong tie cannot earn it, since the pair is unseen.

`roles_gain`: roles are found on the even weeks. The gain is what the hour (of a weekday, or of a weekend)
then says about an event's pair of roles in the odd weeks, in nats for each event.
"""

import argparse
import csv
import gzip
import random
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

HELD_OUT = 0.15
SHRINKAGES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7)  # towards no groups; every method gets its best
PRIOR_EVENTS = 10  # added to what a pair of roles has in an hour, and to what it is expected to have
HOURS = 48  # those of a weekday, and then those of a weekend
DAY = 86_400


def read_log(path):
    """Return the (source, target, time as written) rows of a clean CSV, less self-loops."""
    opener = gzip.open if str(path).endswith(".gz") else open
    with opener(path, "rt", encoding="utf-8", newline="") as lines:
        return [tuple(row[:3]) for row in list(csv.reader(lines))[1:] if row[0] != row[1]]


def write_log(path, rows):
    """Write rows as a CSV with a header, and return its path."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("source", "target", "time"), *rows])
    return path


def split_pairs(rows, seed, bipartite=False):
    """Return the rows to fit, and the weights of their pairs and of the unseen ones."""

    def pair(row):
        return row[:2] if bipartite else tuple(sorted(row[:2]))

    counts = sorted(Counter(map(pair, rows)).items())
    seen, unseen = {}, {}
    for (ends, count), draw in zip(counts, np.random.default_rng(seed).random(len(counts)), strict=True):
        (unseen if draw < HELD_OUT else seen)[ends] = np.log2(1 + count)
    return [row for row in rows if pair(row) in seen], seen, unseen


def _as_arrays(pairs, index):
    """Return the two ends and the weight of those pairs whose nodes are both in the index."""
    known = [(index[a], index[b], weight) for (a, b), weight in pairs.items() if a in index and b in index]
    source, target, weight = np.array(known).T
    return source.astype(int), target.astype(int), weight


def pairs_gain(groups, seen, unseen, bipartite=False):
    """Return the gain on unseen pairs. `groups` maps each name to its group; two sides must share no name."""
    index = {name: i for i, name in enumerate(sorted({name for ends in seen for name in ends}))}
    source, target, weight = _as_arrays(seen, index)
    unseen_source, unseen_target, unseen_weight = _as_arrays(unseen, index)
    degree = np.bincount(np.r_[source, target], np.r_[weight, weight])
    side = np.isin(np.arange(len(index)), target) & bipartite

    def score(labels):
        group = np.unique(np.c_[labels, side], axis=0, return_inverse=True)[1].ravel()
        n = group.max() + 1
        counts = np.bincount(group[source] * n + group[target], weight, n * n).reshape(n, n)
        total, group_side = np.bincount(group, degree), np.bincount(group, side) > 0
        mass = np.outer(total, total) - np.diag(np.bincount(group, degree**2))
        mass *= (group_side[:, None] != group_side) | (not bipartite)
        rate = ((counts + counts.T) / np.maximum(mass, 1e-9))[group[unseen_source], group[unseen_target]]
        shrunk = ((1 - share) * rate + share * 2 * weight.sum() / mass.sum() for share in SHRINKAGES)
        return max(np.average(np.log(rates), weights=unseen_weight) for rates in shrunk)

    labels = np.unique([str(groups.get(name)) for name in index], return_inverse=True)[1]
    return score(labels) - score(np.zeros_like(labels))


def as_graph(weights):
    import igraph

    random.seed(0)  # igraph draws from Python's generator
    return igraph.Graph.TupleList(((*ends, weight) for ends, weight in weights.items()), weights=True)


def leiden(graph):
    """Return the best of three runs."""
    runs = [graph.community_leiden("modularity", weights="weight", n_iterations=-1) for _ in range(3)]
    return max(runs, key=lambda run: run.modularity)


def peers(seen):
    """Return Leiden's groups and Infomap's."""
    graph = as_graph(seen)
    found = {"Leiden": leiden(graph), "Infomap": graph.community_infomap("weight", trials=3)}
    return {name: dict(zip(graph.vs["name"], run.membership, strict=True)) for name, run in found.items()}


def _seconds(time):
    return float(time) if time.isdigit() else datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp()


def clock(rows):
    """Return each row's week, and its hour of a weekday (0 to 23) or of a weekend (24 to 47), as written."""
    seconds = np.array([_seconds(time) for *_, time in rows])
    week, weekday = np.divmod((seconds // DAY).astype(int) + 3, 7)  # 1970 began on a Thursday
    return week, (seconds % DAY // 3600).astype(int) + 24 * (weekday >= 5)


def even_weeks(rows):
    """Return the rows on which roles are to be found."""
    return [row for row, week in zip(rows, clock(rows)[0], strict=True) if week % 2 == 0]


def roles_gain(roles, rows):
    """Return the gain on the odd weeks. `roles` maps each name to its role, found on `even_weeks(rows)`."""
    named = [[str(roles.get(name)) for name in row[:2]] for row in rows]
    ends = np.unique(named, return_inverse=True)[1].reshape(-1, 2)
    (week, hour), n = clock(rows), ends.max() + 1
    cell = (hour * n + ends[:, 0]) * n + ends[:, 1]
    even, odd = (
        np.bincount(cell[week % 2 == half], minlength=HOURS * n * n).reshape(HOURS, -1) for half in (0, 1)
    )
    expected = even.sum(axis=1, keepdims=True) * even.sum(axis=0) / even.sum()
    usual = odd.sum(axis=0) / odd.sum() + 1e-12
    share = usual * (even + PRIOR_EVENTS) / (expected + PRIOR_EVENTS)
    return float((odd * np.log(share / share.sum(axis=1, keepdims=True) / usual)).sum() / odd.sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("events")
    parser.add_argument("--bipartite", action="store_true")
    arguments = parser.parse_args()
    rows, gains = read_log(arguments.events), {}
    for seed in range(3):
        _, seen, unseen = split_pairs(rows, seed, arguments.bipartite)
        for name, groups in peers(seen).items():
            gains.setdefault(name, []).append(pairs_gain(groups, seen, unseen, arguments.bipartite))
    print(*(f"{name} {np.mean(values):.3f}" for name, values in gains.items()), sep="; ")


if __name__ == "__main__":
    main()
