"""Long histories, in which the members of a group change: planted ones, and real ones.

python -m benchmarks.histories [planted] [seasons] [careers] [subsample]
"""

import lzma
from statistics import mean

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks import unseen
from benchmarks.common import adjusted_rand, markdown, public, run_sections

SEEDS = range(501, 506)


def churning(n_nodes, n_groups, n_periods, share, seed):
    """Return `group[period, node]`, where this share of the nodes swap their groups after each period."""
    rng, groups = np.random.default_rng(seed), [np.arange(n_nodes) % n_groups]
    for _ in range(n_periods - 1):
        groups.append(groups[-1].copy())
        movers = rng.permutation(n_nodes)[: round(share * n_nodes)]
        groups[-1][movers] = groups[-1][np.roll(movers, 1)]
    return np.array(groups)


def drawn(group, events_each, seed, between=0.1):
    """Draw the events of periods of length 1, about this share of them between groups. Group -1 is away."""
    rng, rows = np.random.default_rng(seed), []
    activity = rng.lognormal(0, 0.3, group.shape[1])
    for period, own in enumerate(group):
        weight = np.triu(np.outer(*[activity * (own >= 0)] * 2), 1)
        within = weight * (own[:, None] == own)
        chances = (
            (1 - between) * within / within.sum() + between * (weight - within) / (weight - within).sum()
        ).ravel()
        pairs = rng.choice(len(chances), rng.poisson(events_each * (own >= 0).sum() / 2), p=chances)
        rows.append([*np.divmod(pairs, len(own)), period + rng.random(len(pairs))])
    return tb.Events.from_arrays(*map(np.concatenate, zip(*rows, strict=True)))


def scored(found, true):
    """Return the mean adjusted Rand index of `[period, node]`, and the precision and recall of the moves."""
    there = true >= 0
    index = mean(
        adjusted_rand(ours[own], theirs[own]) for ours, theirs, own in zip(found, true, there, strict=True)
    )
    said, made = ((groups[1:] != groups[:-1])[there[1:] & there[:-1]] for groups in (found, true))
    return index, (said & made).sum() / max(said.sum(), 1), (said & made).sum() / max(made.sum(), 1)


def groups_at(model, times):
    """Return `[time, node]`. A node that is away counts in its last group."""
    spells, nodes = model.parameters.memberships, np.arange(len(model.parameters.nodes))
    return np.array([spells.group[spells.latest_begun(nodes, np.full(len(nodes), time))] for time in times])


def by_period(model, group):
    return scored(
        groups_at(model, np.arange(len(group)) + 0.5), group[:, model.parameters.nodes.cast(int).to_numpy()]
    )


def row_of(scores):
    return {
        name: f"{score:.3f}" for name, score in zip(("index", "precision", "recall"), scores, strict=True)
    }


def planted():
    """A share of the nodes swap groups after each of 60 periods, in which each has 30 events. Five seeds."""
    rows = []
    for n_nodes, n_groups, share, between in [(100, 4, 0.2, 0.1), (100, 4, 0.1, 0.25), (240, 8, 0.2, 0.2)]:
        truths = [churning(n_nodes, n_groups, 60, share, seed) for seed in SEEDS]
        models = [tb.fit(drawn(group, 30, seed, between)) for group, seed in zip(truths, SEEDS, strict=True)]
        case = {
            "nodes": n_nodes,
            "swapping": share,
            "events between groups": between,
            "true groups": n_groups,
        }
        found = {"found": ", ".join(str(model.n_groups) for model in models)}
        rows.append(case | found | row_of(np.mean(list(map(by_period, models, truths)), axis=0)))
    markdown(rows)


def seasons():
    """Each club's tier and each team's conference, as of 1 November. Independents are not scored."""
    rows = []
    for name in ("english-league", "college-football"):
        model, labels = (
            tb.fit(public("truth", name, "events.csv.gz")),
            pl.read_csv(public("truth", name, "groups.csv")),
        )
        labels = labels.filter(~pl.col("group").cast(str).str.contains("Independent"))
        number, years = (
            {node: i for i, node in enumerate(model.parameters.nodes)},
            sorted(set(labels["season"])),
        )
        true = np.full((len(years), len(number)), -1)
        for node, season, group in labels.select("node", "season", pl.col("group").rank("dense")).iter_rows():
            if node in number:
                true[years.index(season), number[node]] = group
        found = groups_at(model, [model.parameters.time.instant(f"{year}-11-01", "") for year in years])
        rows.append({"log": name, "groups": model.n_groups} | row_of(scored(found, true)))
    markdown(rows)


def careers():
    """Tennis: the gain of the groups on pairs that the fit did not see, within single years."""
    matches = pl.read_csv(_unpacked("tennis"), infer_schema=False).rows()
    kept, _, hidden = unseen.split_pairs([row for row in matches if row[0] != row[1]], seed=0)
    model, rows = tb.fit(pl.DataFrame(kept, ["source", "target", "time"], orient="row")), []
    for year in (1975, 1985, 1995, 2005, 2015, 2023):
        pairs = pl.DataFrame(
            [sorted(row[:2]) for row in matches if row[2].startswith(str(year))], orient="row"
        )
        weights = {(a, b): np.log2(1 + n) for a, b, n in pairs.group_by(pairs.columns).len().rows() if a != b}
        seen, own = (
            {pair: w for pair, w in weights.items() if (pair in hidden) == kind} for kind in (False, True)
        )
        groups = groups_at(model, [model.parameters.time.instant(f"{year}-07-01", "")])[0]
        gain = unseen.pairs_gain(dict(zip(model.parameters.nodes, groups, strict=True)), seen, own)
        rows.append({"year": year, "groups": model.n_groups, "gain on unseen pairs": f"{gain:.3f}"})
    markdown(rows)


def subsample():
    """Baseball: the groups of all rows against those of a random 750,000, weighting players by rows."""
    plays = pl.read_csv(_unpacked("baseball"), infer_schema=False)
    whole, part = (tb.fit(rows, bipartite=True) for rows in (plays, plays.sample(750_000, seed=0)))
    players = pl.concat([plays.select(node=end) for end in ("source", "target")]).sample(200_000, seed=0)
    both = players.join(whole.groups, "node").join(part.groups, "node")
    confidence = players.join(whole.memberships.group_by("node").agg(pl.mean("confidence")), "node")[
        "confidence"
    ]
    row = {"groups": whole.n_groups, "of the part": part.n_groups, "confidence": f"{confidence.mean():.2f}"}
    markdown(
        [row | {"index": f"{adjusted_rand(both['group'].to_numpy(), both['group_right'].to_numpy()):.2f}"}]
    )


def _unpacked(name):
    return lzma.decompress(public("large", f"{name}.csv.xz").read_bytes())


if __name__ == "__main__":
    run_sections(planted, seasons, careers, subsample)
