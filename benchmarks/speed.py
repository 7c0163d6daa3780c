"""The whole command on real logs, against planted ones and against another checkout. Each runs once.

python -m benchmarks.speed [real] [given] [older] [restricted] [tenth] [others]

`older` needs a checkout in TEMPOBLOCKS_OTHER. Linux only, for the peak memory.
"""

import lzma
import os
from functools import cache
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.common import SCRATCH, file_of, kind_of, markdown, plant, run_sections, timed, truth_sets
from benchmarks.scale import SIZES, run

LARGE = ("tennis", "baseball")


def command(*words, **environment):
    """Return the seconds and the peak bytes of a command, up to its files on disk."""
    with TemporaryDirectory() as out:
        return run(*words, "--out", out, **environment)


def words_of(name):
    return [plant(name).file] if name == "10m" else [file_of(name)[0], *["--bipartite"] * bool(kind_of(name))]


@cache
def fit(name, *flags):
    return command("fit", *words_of(name), *flags)


def real():
    """No options: real large logs against ten million planted events, and two threads against one."""
    command("fit", *words_of("10m"))  # compiles
    markdown(
        {
            "log": name,
            "seconds": f"{fit(name)[0]:.0f}",
            "times `10m`": f"{fit(name)[0] / fit('10m')[0]:.1f}",
            "peak MB": f"{fit(name)[1] / 1e6:,.0f}",
            "one thread over two": f"{fit(name, '--jobs', '1')[0] / fit(name)[0]:.2f}",
        }
        for name in ("10m", *LARGE)
    )


def given():
    """Ten million planted events with their sizes given, against the median of three `read_csv`."""
    read = median(timed(pl.read_csv, plant("10m").file)[1] for _ in range(3))
    seconds, peak = fit("10m", *SIZES)
    row = {"seconds": f"{seconds:.1f}", "times `read_csv`": f"{seconds / read:.0f}"}
    markdown([row | {"peak MB": f"{peak / 1e6:,.0f}"}])


def older():
    """Each log with a known answer, here and in the other checkout in turn."""
    other, rows = {"PYTHONPATH": f"{os.environ['TEMPOBLOCKS_OTHER']}/src"}, []
    command("fit", *words_of("hospital"), **other)  # compiles
    for name in truth_sets():
        ours, theirs = fit(name)[0], command("fit", *words_of(name), **other)[0]
        rows.append({"log": name, "seconds": f"{ours:.1f}", "times the other": f"{ours / theirs:.2f}"})
    markdown(rows)


def restricted():
    """Options that only restrict the model, against none."""
    cases = [
        ("nyc-flights", "--no-pair-effects --min-duration 1h"),
        ("bay-bikes", "--min-duration 1d"),
        ("enron", "-K 200"),
    ]
    markdown(
        {"log": name, "flags": flags, "times none": f"{fit(name, *flags.split())[0] / fit(name)[0]:.2f}"}
        for name, flags in cases
    )


def tenth():
    """A real large log against the last tenth of its time."""
    rows = []
    for name in LARGE:
        file, *flags = words_of(name)
        log, time = pl.read_csv(lzma.decompress(file.read_bytes()), try_parse_dates=True), pl.col("time")
        part = log.filter(time >= time.max() - (time.max() - time.min()) / 10)
        part.write_csv(path := SCRATCH / f"{name}-tenth.csv")
        seconds, peak = command("fit", path, *flags)
        ratios = {"rows": len(log) / len(part), "time": fit(name)[0] / seconds, "memory": fit(name)[1] / peak}
        rows.append({"log": name} | {what: f"{ratio:.1f}" for what, ratio in ratios.items()})
    markdown(rows)


def others():
    """The other commands on ten million planted events, under `--memory 700MB`."""
    case, rows = plant("10m"), []
    model = case.folder / "truth.json"
    for words in (
        ["apply", model, case.file],
        ["report", model, case.file],
        ["compare", case.file, "--at", pl.read_csv(case.file, n_rows=10**6)["time"].max()],
        ["sweep", case.file, "-R8", "-K20", "-H4"],
    ):
        seconds, peak = command(*words, "--memory", "700MB")
        rows.append({"command": words[0], "seconds": f"{seconds:.0f}", "peak MB": f"{peak / 1e6:,.0f}"})
    markdown(rows)


if __name__ == "__main__":
    run_sections(real, given, older, restricted, tenth, others)
