"""Time and memory on large planted networks. Linux only, for the peak memory.

python -m benchmarks.scale [command] [threads] [cluster] [quality] [spells] [compilation] [largest]
    [passes] [billion]
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import product
from statistics import mean, median
from unittest.mock import patch

import numpy as np
import polars as pl

import tempoblocks as tb
from benchmarks import lifelike
from benchmarks.common import (
    ROOT,
    SCRATCH,
    adjusted_rand,
    groups_of,
    markdown,
    plant,
    run_sections,
    timed,
)
from benchmarks.spells import over_node_and_time
from tempoblocks.data.chunks import Chunks
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.present.matching import match

REPEATS = 3
RESTLESS = ((1500, 3 * 10**6), (100_000, 10**7))  # nodes and events
SIZES = ("-R8", "-K20", "-H4")
# A child's peak memory starts from that of its parent, so the command is started by a small one.
LAUNCHER = """
import os, subprocess, sys, time
began, child = time.perf_counter(), subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, 1024 * usage.ru_maxrss)
sys.exit(bool(status))
"""
READ = """
import polars, sys, time
began = time.perf_counter()
polars.read_csv(sys.argv[1])
print(time.perf_counter() - began)
"""


def python(code, *arguments, **environment):
    """Run Python with its bytecode kept, as in an installed package, and return the numbers it prints."""
    kept = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(SCRATCH / "bytecode")}
    words = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(
        words, capture_output=True, text=True, env=os.environ | kept | environment, check=False
    )
    if done.returncode:
        raise SystemExit(f"Failed: {words[3:]}\n{done.stderr}")
    return [float(word) for word in done.stdout.split()]


def run(*arguments, **environment):
    """Run the command, and return its seconds and its peak memory in bytes."""
    return python(LAUNCHER, sys.executable, "-m", "tempoblocks", *arguments, **environment)


def fit(data, *flags, repeats=REPEATS):
    """Return the model of the whole command, and the medians of its seconds and its peak memory."""
    with tempfile.TemporaryDirectory() as out:
        runs = [run("fit", data, *flags, "--out", out) for _ in range(repeats)]
        return tb.load(f"{out}/model.json"), *map(median, zip(*runs, strict=True))


def true_likelihood(case):
    with opened(case.file, FitOptions(memory="4GB")) as events:
        return match(case.truth(), events).model.log_likelihood


def is_same(model, other):
    return model.log_likelihood == other.log_likelihood and model.memberships.equals(other.memberships)


def sizes_of(model):
    return f"{model.n_groups}, {model.n_segments}, {model.n_levels}"


def whole_commands(name, variants, repeats):
    case, first = plant(name), None
    read, truth = median(python(READ, case.file)[0] for _ in range(REPEATS)), true_likelihood(case)
    for flags in variants:
        model, seconds, peak = fit(case.file, *flags, repeats=repeats)
        first = first or model
        yield {
            "case": name,
            "flags": f"`{' '.join(flags)}`" if flags else "none",
            "R, K, H": sizes_of(model),
            "recovered": ("the same model" if model is not first and is_same(model, first) else "yes")
            if model.log_likelihood >= truth
            else "no",
            "seconds": f"{seconds:.1f}",
            "`read_csv`, seconds": f"{read:.2f}",
            "times `read_csv`": f"{seconds / read:.1f}",
            "peak MB": f"{peak / 1e6:,.0f}",
        }


def command():
    """The whole `fit --out`, report included: medians of three runs."""
    capped = (*SIZES, "--memory", "700MB")
    markdown(
        [*whole_commands("1m", [SIZES, ()], REPEATS), *whole_commands("10m", [SIZES, (), capped], REPEATS)]
    )


def largest():
    """The same, once, on 100 million events. The file takes 2.5 GB."""
    markdown(whole_commands("100m", [(*SIZES, "--memory", "2GB")], 1))


def passes():
    """What each kind of pass over `100m` costs on one thread, and the bytes that its tasks bring back."""
    case, costs, make_task = plant("100m"), defaultdict(Counter), Chunks._task

    def metered_task(chunks, indices, function, *arguments):
        task = make_task(chunks, indices, function, *arguments)
        work = arguments[0] if function.__name__ == "_on_each" else function
        cost = costs[f"{work.__module__.partition('.')[2]}.{work.__name__}"]

        def metered(*given):
            result, seconds = timed(task.function, *given)
            n_rows = sum(chunks.outlines[i].n_rows for i in indices)
            cost.update(tasks=1, rows=n_rows, seconds=seconds, bytes=len(pickle.dumps(result)))
            return result

        return task._replace(function=metered)

    with patch.object(Chunks, "_task", metered_task):
        n_rows = tb.fit(case.file, **case.sizes, memory="2GB", jobs=1).n_events
    markdown(
        {
            "pass": f"`{name}`",
            "passes": f"{cost['rows'] / n_rows:.1f}",
            "ns a row": f"{1e9 * cost['seconds'] / cost['rows']:.1f}",
            "kB from a task": f"{cost['bytes'] / cost['tasks'] / 1e3:,.0f}",
        }
        for name, cost in sorted(costs.items(), key=lambda item: -item[1]["seconds"])
        if cost["rows"] > n_rows / 2
    )


def billion():
    """A billion events among 100,000 nodes, once. It takes 50 GB of disk."""
    folder = SCRATCH / "billion"
    try:
        drawing = run("simulate", "--nodes", 10**5, *SIZES, "--events", 10**9, "--parquet", "--out", folder)
        model, *fitting = fit(folder / "events", *SIZES, "--memory", "2GB", repeats=1)
        truth = tb.load(folder / "truth.json")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    row = {
        "R, K, H": sizes_of(model),
        "over the true log-likelihood": f"{model.log_likelihood - truth.log_likelihood:+.0f}",
    }
    row["ARI"] = f"{adjusted_rand(groups_of(model), groups_of(truth)):.4f}"
    for work, (seconds, peak) in (("simulate", drawing), ("fit", fitting)):
        row |= {f"`{work}`, seconds": f"{seconds:.0f}", f"`{work}`, peak MB": f"{peak / 1e6:,.0f}"}
    markdown([row | {"passes of the search": model.provenance["iterations"]}])


def threads():
    """`fit` of events that have been read, on one thread and on two in turn: the means of seven seeds."""
    rows = []
    for name in ("1m", "10m"):
        events, sizes = plant(name).read(), plant(name).sizes
        tb.fit(events, **sizes)
        runs = [[timed(tb.fit, events, **sizes, jobs=n, seed=seed)[1] for n in (1, 2)] for seed in range(7)]
        one, two = map(mean, zip(*runs, strict=True))
        rows.append({"case": name, "one": f"{one:.2f}", "two": f"{two:.2f}", "ratio": f"{one / two:.2f}"})
    markdown(rows)


def cluster():
    """`10m` as 20 Parquet shards, on two workers of one thread on this machine."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with tempfile.TemporaryDirectory() as shards, LocalCluster(**options) as local, Client(local) as client:
        for n, part in enumerate(pl.read_csv(plant("10m").file).iter_slices(500_500)):
            part.write_parquet(f"{shards}/part-{n:02}.parquet")
        expected = fit(shards, *SIZES, repeats=1)[0]
        model, seconds, peak = fit(shards, *SIZES, "--scheduler", local.scheduler_address)
        theirs = client.run(lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))  # noqa: PTH123, SIM115
    row = {"the local model": "yes" if is_same(model, expected) else "no", "seconds": f"{seconds:.1f}"}
    row |= {"client, peak MB": f"{peak / 1e6:,.0f}"}
    markdown([row | {"workers, peak MB": ", ".join(f"{kb * 1024 / 1e6:,.0f}" for kb in theirs.values())}])


def quality():
    """Nothing given, on lifelike logs of 1,500 nodes whose true R, K and H are 4, 8 and 3."""
    rows = []
    for habit, occasions in {"plain": 3e6, "daily": 3e6, "ties": 3e6, "bursts": 3.4e5, "office": 7e5}.items():
        if not (folder := SCRATCH / f"large-{habit}").exists():
            shape = lifelike.SHAPES["regimes"]._replace(occasions=int(occasions))
            lifelike.write(shape, lifelike.HABITS[habit], folder, 0, 1500)
        truth = {
            node: group for node, _, _, group in json.loads((folder / "truth.json").read_text())["spells"]
        }
        model, seconds = timed(tb.fit, folder / "events.csv")
        row = {"habit": habit, "events": f"{model.n_events:,}", "R, K, H": sizes_of(model)}
        rows.append(
            row | {"ARI": f"{adjusted_rand(groups_of(model), truth):.2f}", "seconds": f"{seconds:.0f}"}
        )
        print(rows[-1], model.provenance.get("sample"), file=sys.stderr)
    markdown(rows)


def restless(habit, nodes, events, seed=5):
    """Write a log of lifelike.py's `regimes` by `simulate`, which can draw many nodes. Return its folder."""
    if (folder := SCRATCH / f"restless-{habit}-{nodes}-{events}-{seed}").exists():
        return folder
    shape, rng = lifelike.SHAPES["regimes"], np.random.default_rng(seed)
    days, levels, rates = lifelike.draw_regimes(shape, rng)
    rows = list(lifelike.spells(lifelike.draw_memberships(shape, lifelike.HABITS[habit], nodes, rng)))
    names, start, end, group = map(np.array, zip(*rows, strict=True))
    true = Spells(np.array([int(name[1:]) for name in names]), 1.0 * start, 1.0 * end, group)
    bounds, activity = lifelike.START + 86400.0 * days, np.exp(rng.normal(0, 0.5, nodes))
    steady = (
        pl.Series(names[true.firsts]),
        group[true.firsts],
        bounds[None, [0, -1]],
        bounds,
        np.array(levels),
    )
    drawn, _ = tb.simulate(
        tb.Model(Parameters(*steady, rates, activity=activity, spells=true)), events=events, seed=seed
    )
    folder.mkdir()
    ends = {"source": drawn.names[drawn.source], "target": drawn.names[drawn.target]}
    pl.DataFrame(ends | {"time": drawn.time}).write_csv(folder / "events.csv")
    (folder / "truth.json").write_text(json.dumps({"boundaries": bounds.tolist(), "spells": rows}))
    return folder


def spells():
    """Nothing given, where half of the nodes join or leave, or 15% move. R, K and H are 4, 8 and 3."""
    rows = []
    for (nodes, events), habit in product(RESTLESS, ("plain", "turnover", "movers")):
        folder = restless(habit, nodes, events)
        model, seconds, peak = fit(folder / "events.csv", "--memory", "700MB", repeats=1)
        index = over_node_and_time(model, json.loads((folder / "truth.json").read_text()), 40)
        row = {"nodes": f"{nodes:,}", "events": f"{events:,}", "habit": habit, "R, K, H": sizes_of(model)}
        rows.append(
            row | {"index": f"{index:.3f}", "seconds": f"{seconds:.0f}", "peak MB": f"{peak / 1e6:.0f}"}
        )
    markdown(rows)


def compiling(checkout):
    """Return the seconds that a checkout compiles for in the demo, and then in a first large log."""
    with tempfile.TemporaryDirectory() as cache:
        where = {"PYTHONPATH": f"{checkout}/src", "NUMBA_CACHE_DIR": cache}
        for work in (["demo"], ["fit", plant("10m").file, *SIZES]):
            first, second = (run(*work, **where)[0] for _ in range(2))
            yield first - second


def compilation():
    """A first run less a second, here and in the checkout in TEMPOBLOCKS_OTHER in turn: medians of three."""
    checkouts = [ROOT, *filter(None, [os.environ.get("TEMPOBLOCKS_OTHER")])]
    for checkout in checkouts:  # so that Python's own bytecode is not counted
        run("demo", PYTHONPATH=f"{checkout}/src")
    seconds = np.median(
        [[list(compiling(checkout)) for checkout in checkouts] for _ in range(REPEATS)], axis=0
    )
    markdown(
        {"checkout": checkout, "the demo": f"{demo:.1f}", "more for a large log": f"{large:.1f}"}
        for checkout, (demo, large) in zip(checkouts, seconds, strict=True)
    )


if __name__ == "__main__":
    run_sections(command, threads, cluster, quality, spells, compilation, largest, passes, billion)
