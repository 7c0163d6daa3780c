"""Time and memory on large planted networks. Linux only, for the peak memory.

python -m benchmarks.scale [command] [threads] [cluster] [quality] [compilation] [largest] [billion]
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from statistics import median

import polars as pl

import tempoblocks as tb
from benchmarks.common import (
    LIFELIKE,
    SCRATCH,
    adjusted_rand,
    groups_of,
    markdown,
    plant,
    run_sections,
    timed,
)
from tempoblocks.api.opening import opened
from tempoblocks.api.options import FitOptions
from tempoblocks.present.matching import match

REPEATS = 3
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
    markdown([*whole_commands("1m", [SIZES], REPEATS), *whole_commands("10m", [SIZES, (), capped], REPEATS)])


def largest():
    """The same, once, on 100 million events. The file takes 2.5 GB."""
    markdown(whole_commands("100m", [(*SIZES, "--memory", "2GB")], 1))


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
    """`fit` of events that have been read, on one thread and on two: medians of three seeds."""
    rows = []
    for name in ("1m", "10m"):
        events, sizes = plant(name).read(), plant(name).sizes
        tb.fit(events, **sizes)
        one, two = (
            median(timed(tb.fit, events, **sizes, jobs=jobs, seed=seed)[1] for seed in range(REPEATS))
            for jobs in (1, 2)
        )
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
    for habit, occasions in {"plain": 3e6, "daily": 3e6, "ties": 3e6, "bursts": 3.4e5, "office": 2e5}.items():
        if not (folder := SCRATCH / f"large-{habit}").exists():
            shape = LIFELIKE["SHAPES"]["regimes"]._replace(occasions=int(occasions))
            LIFELIKE["write"](shape, LIFELIKE["HABITS"][habit], folder, 0, 1500)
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


def compilation():
    """The demo with nothing compiled, and again. Then what a first large log adds."""
    run("demo")  # so that Python's own bytecode is not counted
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run("demo", NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
        large = [run("fit", plant("10m").file, *SIZES, NUMBA_CACHE_DIR=cache)[0] for _ in range(2)]
    row = {"first run": f"{first:.1f}", "second": f"{second:.1f}", "compiling": f"{first - second:.1f}"}
    markdown([row | {"more for a large log": f"{large[0] - large[1]:.1f}"}])


if __name__ == "__main__":
    run_sections(command, threads, cluster, quality, compilation, largest, billion)
