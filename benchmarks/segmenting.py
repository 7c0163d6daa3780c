"""The exact and the approximate `segment`: time, proven bound, and true loss.

python -m benchmarks.segmenting
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import tempoblocks as tb
from benchmarks.common import entry_of, groups_of, markdown, plant, read_set, timed, true_labels
from tempoblocks.solvers.joint import MAX_EXACT_TICKS

Groups = dict[Any, Any]
EPSILONS = (0.001, 0.0001)


def cases() -> Iterator[tuple[str, tb.Events, Groups, int]]:
    """Yield a name, events, known groups and a number of segments."""
    for name in ("Santander", "Email-Eu-1", "CollegeMsg", "MOOC"):
        events, sizes = read_set(name), entry_of(name)
        model = tb.fit(
            events, groups=sizes["groups"], segments=sizes["segments"], levels=sizes["levels"], resolution=0
        )
        yield name, events, groups_of(model), sizes["segments"]
    school = read_set("high-school-2013")
    yield "high-school-2013", school, true_labels("high-school-2013"), 12
    for name in ("1m", "10m"):
        case = plant(name)
        yield f"planted {name}", case.read(), groups_of(case.truth()), case.sizes["segments"]
    rng = np.random.default_rng(0)
    source = rng.integers(30, size=30_000)
    target = (source + rng.integers(1, 30, len(source))) % 30
    noise = tb.Events.from_arrays(source, target, rng.random(len(source)))
    yield "noise", noise, {node: node % 3 for node in range(30)}, 10


def row(name: str, events: tb.Events, groups: Groups, segments: int) -> dict[str, object]:
    n_ticks, exact = len(np.unique(events.time)), None
    cells = {"data": name, "distinct times": f"{n_ticks:,}", "R": len(set(groups.values())), "K": segments}
    cells["exact"] = "too long"
    if n_ticks <= MAX_EXACT_TICKS:
        exact, seconds = timed(tb.segment, events, known_groups=groups, segments=segments, resolution=0)
        cells["exact"] = f"{seconds:.2f} s"
    for epsilon in EPSILONS:
        model, seconds = timed(
            tb.segment, events, known_groups=groups, segments=segments, epsilon=epsilon, resolution=0
        )
        loss = f", loss {exact.log_likelihood - model.log_likelihood:,.0f}" if exact else ""
        cells[f"epsilon {epsilon}"] = f"{seconds:.2f} s, bound {model.provenance['bound']:,.0f}{loss}"
    return cells


def main() -> None:
    events, truth = tb.simulate(nodes=20, groups=2, segments=3, levels=3, events=2000)
    _, seconds = timed(tb.segment, events, known_groups=groups_of(truth), segments=3)
    print(f"Compiling or loading the kernels: {seconds:.1f} s\n")
    markdown(row(*case) for case in cases())


if __name__ == "__main__":
    main()
