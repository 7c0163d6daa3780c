"""How often the findings about single nodes are right.

    python -m benchmarks.nodes [SECTION ...]

`TEMPOBLOCKS_SEEDS=300:310` gives the seeds, from the first up to the second. Findings about nodes owe nothing
to the groups, so each log is fitted once, and `apply` makes the findings of each planted copy.
"""

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks.common import markdown, public, run_sections
from benchmarks.findings import DAY, SEEDS, lifelike, seconds

PLANTED = 5  # in each copy of a log


def rows_of(name):
    rows = pl.read_csv(public("truth", name, "events.csv.gz"), try_parse_dates=True)
    return rows.with_columns(pl.col("source", "target").cast(str), time=seconds(rows["time"]))


def busiest(rows, most):
    return rows["source"].value_counts().sort("count", "source", descending=True)["source"][:most].to_numpy()


def findings_of(model, rows):
    return tb.apply(model, tb.read_events(rows, time_unit="s"), segments=1).node_findings


def n_found(findings, kind, first, planted):
    listed = findings.filter(kind=kind).head(first)
    start, end = seconds(listed["start"]), seconds(listed["end"])
    return sum(
        ((listed["node"] == node).to_numpy() & (start < b) & (end > a)).any() for node, a, b in planted
    )


def quickly_fitted(rows, groups):
    events = tb.read_events(rows, time_unit="s")
    return tb.fit(events, groups=groups, segments=1, levels=1, degree_corrected=True, effort=0.2, jobs=1)


def closures():
    """three-day closures of the 20 busiest bike stations, among the first 15 findings of their kind"""
    table = []
    for name in ("bay-bikes", "jersey-bikes"):
        rows = rows_of(name)
        model, days = quickly_fitted(rows, 3), np.unique(rows["time"] // DAY)
        for closed, ends in {"wholly": ["source", "target"], "for departures": ["source"]}.items():
            found = 0
            for rng in map(np.random.default_rng, SEEDS):
                starts = rng.choice(days[7:-3], PLANTED) * DAY
                planted = list(
                    zip(rng.choice(busiest(rows, 20), PLANTED, False), starts, starts + 3 * DAY, strict=True)
                )
                lost = [
                    (pl.col(end) == node) & pl.col("time").is_between(a, b, "left")
                    for node, a, b in planted
                    for end in ends
                ]
                found += n_found(
                    findings_of(model, rows.filter(~pl.any_horizontal(lost))), "fewer", 15, planted
                )
            table.append({"log": name, "closed": closed, "planted": PLANTED * len(SEEDS), "found": found})
    markdown(table)


def swaps():
    """the 100 busiest senders of `email-eu` with another's partners for three weeks, among the first 50"""
    rows = rows_of("email-eu")
    model, busy = quickly_fitted(rows, 10), busiest(rows, 100)
    source, time, found, found_of_all = rows["source"].to_numpy(), rows["time"].to_numpy(), 0, 0
    for rng in map(np.random.default_rng, SEEDS):
        target, planted = rows["target"].to_numpy().copy(), []
        for node, other in rng.choice(busy, (PLANTED, 2), False):
            # The stretch begins at one of its own mails, so that it is not away then.
            start = rng.choice(time[(source == node) & (time > 42 * DAY) & (time < 500 * DAY)])
            swapped = (source == node) & (start <= time) & (time < start + 21 * DAY)
            target[swapped] = rng.choice(target[(source == other) & (target != node)], swapped.sum())
            planted.append((node, start, start + 21 * DAY))
        findings = findings_of(model, rows.with_columns(target=pl.Series(target, dtype=pl.String)))
        found += n_found(findings, "partners", 50, planted)
        found_of_all += n_found(findings.head(50), "partners", 50, planted)
    markdown(
        [{"planted": PLANTED * len(SEEDS), "found": found, "among the first 50 of all kinds": found_of_all}]
    )


def steady():
    """findings about nodes in steady years, all of them false"""
    table = []
    for habit in ("plain", "weekly", "daily", "bursts", "ties", "broadcasts", "sittings", "office"):
        logs = (lifelike("steady-year", habit, seed, time_unit="s")[0] for seed in SEEDS)
        counts = [
            len(tb.fit(log, groups=4, segments=1, levels=1, effort=0.1, jobs=1).node_findings) for log in logs
        ]
        table.append(
            {"habit": habit, "logs": len(counts), "mean": f"{np.mean(counts):.1f}", "most": max(counts)}
        )
    markdown(table)


if __name__ == "__main__":
    run_sections(closures, swaps, steady)
