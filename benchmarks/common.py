"""What the benchmarks share: the public data, planted cases, scores and tables."""

import json
import os
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import comb

import tempoblocks as tb
from benchmarks import planted
from benchmarks.lifelike import SHAPES
from benchmarks.lifelike import write as write_lifelike
from tempoblocks.present.matching import match

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"
DATA = Path(os.environ.get("TEMPOBLOCKS_DATA", ROOT.parent / "shared" / "data"))
SCRATCH = Path(os.environ.get("TEMPOBLOCKS_SCRATCH", Path(tempfile.gettempdir()) / "tempoblocks-planted"))
SEEDS = range(5)
BIPARTITE = ("baseball", "MOOC", "numpy-commits", "nyc-flights")

warnings.simplefilter("ignore", tb.Notice)


class NoPublicData(SystemExit):
    """Skips a section, and ends a command that has no sections."""


def public(*parts):
    """Return the path of a file of the public data, which must be there."""
    if not (path := DATA.joinpath(*parts)).exists():
        raise NoPublicData(f"This needs public data: {path}. Set TEMPOBLOCKS_DATA; see docs/benchmarks.md.")
    return path


def catalog(kind):
    """Return the entries of the "paper" sets or of the "labelled" ones."""
    return json.loads(public("catalog.json").read_text())[kind]


def entry_of(name):
    return {entry["name"]: entry for entry in catalog("paper") + catalog("labelled")}[name]


def file_of(name):
    """Return the file of any real log, and the keywords that read it."""
    if name in ("tennis", "baseball"):
        return public("large", f"{name}.csv.xz"), {}
    if (DATA / "truth" / name).exists():
        return public("truth", name, "events.csv.gz"), {}
    columns = zip(("source", "target", "time"), entry_of(name)["columns"], strict=True)
    return public(entry_of(name)["file"]), dict(columns)


@cache
def read_set(name):
    file, columns = file_of(name)
    return tb.read_events(file, **columns)


def kind_of(name):
    """Return what a fit with no options must still be told."""
    return {"bipartite": True} if name in BIPARTITE else {}


def truth_sets():
    return sorted(folder.name for folder in public("truth").iterdir() if folder.is_dir())


def sizes_of(name):
    """Return the paper's R, K and H for one of its sets."""
    return {size: entry_of(name)[size] for size in ("groups", "segments", "levels")}


def true_labels(name):
    """Return each node's class or department. Teachers have none."""
    if (file := DATA / "truth" / name / "groups.csv").exists():
        return dict(pl.read_csv(file, infer_schema=False).select("node", "group").iter_rows())
    lines = public(entry_of(name)["labels"]).read_text().splitlines()
    rows = (line.split() for line in lines if line.strip())
    return {node: label for node, label, *_ in rows if label not in ("T0", "Teachers")}


class Planted(NamedTuple):
    """A network with a known model: `folder` holds events.csv and truth.json."""

    folder: Path
    sizes: dict  # the keywords of `fit`: groups, segments and levels
    options: dict  # the keywords that match its kind of network

    @property
    def file(self):
        return self.folder / "events.csv"

    def read(self):
        return tb.read_events(self.file)

    def truth(self):
        return tb.load(self.folder / "truth.json")


def plant(case, seed=0):
    """Write a case of planted.py, unless it is there from an earlier run."""
    spec, folder = planted.CASES[case], SCRATCH / f"{case}-{seed}"
    if not folder.exists():
        draft = folder.with_name(f"{folder.name}.{os.getpid()}")
        planted.write(spec, draft, seed)
        draft.rename(folder)
    sizes = {"groups": spec.groups, "segments": spec.segments, "levels": spec.levels}
    return Planted(folder, sizes, {"directed": spec.directed, "degree_corrected": spec.activity_spread > 0})


def lifelike(shape, habit, seed):
    """Write a log of lifelike.py, unless it is there from an earlier run, and return its folder."""
    folder = SCRATCH / "-".join(map(str, (shape, *habit, seed)))
    if not folder.exists():
        draft = folder.with_name(f"{folder.name}.{os.getpid()}")
        write_lifelike(SHAPES[shape], habit, draft, seed)
        draft.rename(folder)
    return folder


def recovers(model, case):
    """Say whether a model is at least as likely as the true one."""
    return model.log_likelihood >= match(case.truth(), case.read()).model.log_likelihood


def groups_of(model):
    return dict(model.groups.select("node", "group").iter_rows())


def _pair_counts(a, b):
    """Count the pairs of items that are together in both labellings, in each, and all pairs."""
    if isinstance(a, dict):
        shared = sorted(a.keys() & b.keys())
        a, b = [a[node] for node in shared], [b[node] for node in shared]
    a, b = (np.unique(labels, return_inverse=True)[1] for labels in (a, b))
    both = np.unique(a * (b.max() + 1) + b, return_counts=True)[1]
    return *(comb(sizes, 2).sum() for sizes in (both, np.bincount(a), np.bincount(b))), comb(len(a), 2)


def rand(a, b):
    both, in_a, in_b, total = _pair_counts(a, b)
    return 1 - (in_a + in_b - 2 * both) / total


def adjusted_rand(a, b):
    """Compare two sequences of labels, or two dicts on the nodes that they share."""
    both, in_a, in_b, total = _pair_counts(a, b)
    chance = in_a * in_b / total
    room = (in_a + in_b) / 2 - chance
    return (both - chance) / room if room else 1.0


def timed(function, *args, **keywords):
    """Return the result and the seconds."""
    began = time.perf_counter()
    result = function(*args, **keywords)
    return result, time.perf_counter() - began


def markdown(rows):
    """Print dicts as one table."""
    rows = list(rows)
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), end="\n\n", flush=True)


def warm_up():
    """Compile or load every kernel, so that no later timing includes that."""
    events, _ = tb.simulate(nodes=20, groups=2, segments=3, levels=2, events=2000)
    for solver in ("linear", "smawk", "quadratic"):
        tb.fit(events, groups=2, segments=3, levels=2, solver=solver)


def run_sections(*sections):
    """Run the functions named on the command line, or else all. Skip those that lack their data."""
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        raise SystemExit(f"No section {', '.join(unknown)}. Choose from {', '.join(by_name)}.")
    warm_up()
    for name in sys.argv[1:] or by_name:
        print(f"## {name}: {by_name[name].__doc__}\n", flush=True)
        try:
            by_name[name]()
        except NoPublicData as reason:
            print(f"Skipped. {reason}\n", flush=True)
