"""Roles and flows: their gain on unseen weeks, planted roles, logs with none, direction, dates and cost."""

import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks import commuters, scale, unseen
from benchmarks.common import adjusted_rand, groups_of, lifelike, markdown, public, read_set, run_sections
from benchmarks.lifelike import DAY, HABITS, START
from tempoblocks.findings.roles import find_roles
from tempoblocks.likelihood.echoes import occasions
from tempoblocks.present.matching import match

SEEDS = range(500, 503)
BIPARTITE = {"nyc-flights", "numpy-commits"}
REAL = ("bay-bikes", "jersey-bikes", "copenhagen-texts", "email-eu", "enron", "hospital", *sorted(BIPARTITE))
# Roles owe nothing to the groups and levels, so where only they are scored, those are not searched for.
ONLY_ROLES = {"groups": 1, "segments": 1, "levels": 1, "echoes": True, "roles": True, "effort": 0.1}


def file_of(name):
    return public("truth", name, "events.csv.gz")


def roles_of(model):
    return dict(model.roles.select("node", "role").iter_rows())


def events_of(log):
    return tb.Events.from_arrays(log.source, log.target, log.time)


def by_name(labels):
    return {str(node): label for node, label in enumerate(labels)}


def has_direction(model):
    return any("--directed" in hint for hint in model.provenance["hints"])


def gain():
    """With no options, roles are found on the even weeks, and scored in nats for each event of the odd."""
    rows = []
    for name in (name for name in REAL if name != "hospital"):  # which lasts five days
        log = unseen.read_log(file_of(name))
        with tempfile.TemporaryDirectory() as folder:
            even = unseen.write_log(Path(folder) / "even.csv", unseen.even_weeks(log))
            model = tb.fit(even, bipartite=name in BIPARTITE)
        roles = roles_of(model)
        score = unseen.roles_gain(roles, log)
        rows.append({"log": name, "roles": len(set(roles.values())), "gain": f"{score:z.3f}"})
    markdown(rows)


def planted():
    """Roles across four groups of 120 nodes, with 40,000 events in eight weeks: adjusted Rand indices."""
    habits = {f"tides, {n} roles": commuters.tides(n, 4) for n in (2, 3, 4, 5)}
    habits |= {f"shifts, {n} roles": commuters.shifts(n, 3) for n in (2, 3, 4, 6)}
    habits["faint tides, 2 roles"] = commuters.tides(2, 2)
    rows = []
    for name, habit in habits.items():
        scores = []
        for seed in SEEDS:
            log = commuters.draw(habit, seed=seed)
            model = tb.fit(events_of(log), jobs=1)
            roles = adjusted_rand(roles_of(model), by_name(log.role)) if len(model.roles) else 0
            scores.append((roles, adjusted_rand(groups_of(model), by_name(log.group))))
        ranges = [f"{min(column):.2f} to {max(column):.2f}" for column in zip(*scores, strict=True)]
        rows.append({"planted": name, "roles": ranges[0], "groups": ranges[1]})
    markdown(rows)


def none():
    """Logs of lifelike.py, with every habit, have no roles. Those of `regimes` change, but by no cycle."""
    rows = []
    for shape in ("groups", "steady-year", "regimes"):
        found = []
        for habit in HABITS:
            for seed in SEEDS:
                events = tb.read_events(lifelike(shape, HABITS[habit], seed) / "events.csv")
                found += [f"{habit} {seed}"] * (len(tb.fit(events, **ONLY_ROLES).roles) > 0)
        rows.append({"shape": shape, "logs": len(HABITS) * len(SEEDS), "with roles": ", ".join(found) or 0})
    for name, events in {
        "copenhagen-texts": file_of("copenhagen-texts"),
        "CollegeMsg": read_set("CollegeMsg"),
    }.items():
        found = [seed for seed in SEEDS if len(tb.fit(events, **ONLY_ROLES, seed=seed).roles)]
        rows.append({"shape": name, "logs": len(SEEDS), "with roles": len(found)})
    markdown(rows)


def direction():
    """Whether an undirected fit's flows get a direction, with each row's ends as written, sorted or mixed."""
    rows = []
    for name in ("bay-bikes", "jersey-bikes", "email-eu", "hospital"):
        events, row = tb.read_events(file_of(name)), {"log": name}
        source, target = events.source, events.target
        mixed = np.random.default_rng(0).random(len(source)) < 0.5
        for order, swap in {"as written": False, "sorted": source > target, "mixed": mixed}.items():
            ends = (events.names.gather(np.where(swap, *two)) for two in ((target, source), (source, target)))
            model = tb.fit(tb.Events.from_arrays(*ends, events.axis.series(events.time)), **ONLY_ROLES)
            row[order] = "no roles" if model.roles.is_empty() else ["none", "found"][has_direction(model)]
        rows.append(row)
    markdown(rows)


def dates():
    """Tides hold on some of 112 days: the error of the greatest flow's dates, in days."""
    rows = []
    for first, stop in ((0, 112), (0, 12), (0, 26), (0, 54), (56, 112), (28, 75)):
        errors = []
        for seed in SEEDS:
            log = commuters.draw(commuters.tides(2, 4), days=112, lasting=range(first, stop), seed=seed)
            found = tb.fit(events_of(log), **ONLY_ROLES).flows.select("start", "end").head(1).to_numpy()
            errors.append(
                f"{np.abs((found - START) / DAY - [first, stop]).max():.1f}" if len(found) else "none"
            )
        rows.append({"days": f"{first} to {stop}", "errors": ", ".join(errors)})
    markdown(rows)


def cost():
    """Processor time on one thread: a fit with no options but --no-roles, and then its roles."""
    logs = {name: tb.read_events(file_of(name)) for name in REAL}
    logs["3 million rows, 50,000 nodes"] = events_of(
        commuters.draw(commuters.tides(2, 4), nodes=50_000, events=3_000_000)
    )
    tb.fit(logs["jersey-bikes"], jobs=1)  # so that nothing is compiled on the clock
    rows = []
    for name, events in logs.items():
        began = time.process_time()
        model = tb.fit(events, bipartite=name in BIPARTITE, roles=False, jobs=1)
        rest, network = time.process_time() - began, match(model, events).network
        weighted, began = occasions(network, model.parameters.echoes), time.process_time()
        find_roles(model.parameters, network, weighted, 0)
        added = time.process_time() - began
        rows.append(
            {"log": name, "fit": f"{rest:.1f} s", "roles": f"{added:.2f} s", "added": f"{added / rest:.0%}"}
        )
    markdown(rows)


def large():
    """Five million rows among 50,000 nodes, by the command, under --memory 700MB. Linux only."""
    log, rows = commuters.draw(commuters.tides(2, 4), nodes=50_000, events=5_000_000), []
    with tempfile.TemporaryDirectory() as folder:
        columns = {"source": log.source, "target": log.target, "time": log.time}
        pl.DataFrame(columns).write_parquet(path := Path(folder) / "events.parquet")
        for flag in ("--no-roles", "--roles"):
            model, _, peak = scale.fit(path, "-R", 4, "-K", 8, "-H", 3, "--memory", "700MB", flag, repeats=1)
            score = f"{adjusted_rand(roles_of(model), by_name(log.role)):.2f}" if len(model.roles) else ""
            rows.append(
                {
                    "flag": flag,
                    "roles": score,
                    "direction": has_direction(model),
                    "peak MB": f"{peak / 1e6:.0f}",
                }
            )
    markdown(rows)


if __name__ == "__main__":
    run_sections(gain, planted, none, direction, dates, cost, large)
