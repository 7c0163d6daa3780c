"""The three solvers of the segment step.

python -m benchmarks.solvers [ratio] [vectors] [scaling]
"""

import re
from collections import Counter

import numba
import numpy as np
from matplotlib.figure import Figure

import tempoblocks as tb
from benchmarks.common import IMAGES, markdown, run_sections, timed
from tempoblocks.kernels.compilation import best_mode
from tempoblocks.kernels.translation import translate
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.solvers.placing import solve
from tempoblocks.solvers.segments import advance

SOLVERS = ("linear", "smawk", "quadratic")
MAX_QUADRATIC = 32_000  # events


def ratio():
    """One segment step on 500,000 ticks with K = 20 and H = 8: the best of five runs."""
    n_ticks, sizes = 500_000, Sizes(groups=1, segments=20, levels=8)
    prefix, latest = planted_prefix(n_ticks, sizes), np.arange(-1, n_ticks)
    runs = {name: [timed(solve, [prefix], latest, sizes, name) for _ in range(5)] for name in SOLVERS[:2]}
    seconds = {name: min(took for _, took in results) for name, results in runs.items()}
    gains = np.diff(prefix, axis=0)
    markdown(
        {
            "solver": name,
            "score": f"{gains[np.arange(n_ticks), runs[name][0][0]].sum():.3f}",
            "seconds": f"{took:.4f}",
            "times linear": f"{took / seconds['linear']:.1f}",
        }
        for name, took in seconds.items()
    )


def planted_prefix(n_ticks, sizes, n_blocks=6):
    """Score a random sequence of events, drawn from changing levels, in each level."""
    rng = np.random.default_rng(0)
    rates = rng.uniform(0.1, 1.9, (sizes.levels, n_blocks))
    true = rates[np.repeat(np.arange(sizes.segments) % sizes.levels, n_ticks // sizes.segments)]
    waits = rng.exponential(1 / true)
    gains = np.log(rates.T)[waits.argmin(axis=1)] - np.outer(waits.min(axis=1), rates.sum(axis=1))
    return np.vstack((np.zeros(sizes.levels), gains.cumsum(axis=0)))


def vectors():
    """The packed instructions in the machine code of the linear solver."""
    compiled = translate(advance, best_mode())
    fresh = numba.jit(**compiled.targetoptions)(compiled.py_func)  # cached code cannot be inspected
    fresh.compile(compiled.signatures[0])
    code = fresh.inspect_asm(fresh.signatures[0])
    found = Counter(re.findall(r"^\s*(v?(?:add|sub|cmp|blend)\w*pd)\s.*%([xyz]mm)", code, re.MULTILINE))
    markdown({"instruction": name, "register": kind, "count": n} for (name, kind), n in found.most_common())


def scaling():
    """The paper's loop with R = 3, K = 5 and H = 3 on 30 nodes: seconds for one iteration."""
    rows = []
    for n_events in 1000 * 2 ** np.arange(1, 12):
        sizes = {"groups": 3, "segments": 5, "levels": 3}
        events, _ = tb.simulate(nodes=30, **sizes, events=int(n_events))
        rows.append({"events": len(events)})
        for name in SOLVERS[: 3 if n_events <= MAX_QUADRATIC else 2]:
            model, seconds = timed(tb.fit, events, **sizes, search="published", solver=name)
            rows[-1][name] = seconds / (model.provenance["iterations"] + 1)
    markdown(
        {"events": f"{r['events']:,}"} | {n: f"{r[n]:.4f}" if n in r else "" for n in SOLVERS} for r in rows
    )

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.subplots()
    for name, colour in zip(SOLVERS, ("#0072B2", "#E69F00", "#009E73"), strict=True):
        points = [(row["events"], row[name]) for row in rows if name in row]
        ax.loglog(*zip(*points, strict=True), "o-", color=colour, label=name, markersize=4)
    ax.set(xlabel="events", ylabel="seconds for one iteration")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(IMAGES / "scaling.png", dpi=120)


if __name__ == "__main__":
    run_sections(ratio, vectors, scaling)
