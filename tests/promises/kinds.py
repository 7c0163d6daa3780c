"""How the saved models were made: each is a fit of simulated events, kept with the tables that it gave.

`python -m tests.promises.kinds` writes those that are missing. One that exists is never written again, since
users hold files like it.
"""

import json
from pathlib import Path

import numpy as np

import tempoblocks as tb
from tests.strategies import with_spells

MODELS = Path(__file__).with_name("models")
SIZES = {"groups": 2, "segments": 3, "levels": 2}
DAYS = {"start": "2024-03-04T00:00", "end": "2024-03-07T00:00", "exclude": ["2024-03-05..2024-03-05T08:00"]}

# For each kind: the options of the simulation, and those of the fit.
KINDS = {
    "plain": ({}, SIZES),
    "directed": ({"directed": True}, SIZES | {"directed": True}),
    "bipartite": ({"bipartite": True, "groups": 4}, SIZES | {"bipartite": True, "groups": 4}),
    "self-loops": ({"self_loops": True}, SIZES | {"self_loops": True}),
    "degree-corrected": ({"degree_corrected": True}, SIZES | {"degree_corrected": True}),
    "directed-degree-corrected": (
        {"directed": True, "degree_corrected": True},
        SIZES | {"directed": True, "degree_corrected": True},
    ),
    "known-groups": ({}, {"segments": 3, "levels": 2}),
    "dates-and-gaps": (DAYS, SIZES | DAYS | {"merge_repeats": "1m", "min_duration": "1h"}),
    "chosen-sizes": ({}, {}),
    "segmented": ({}, {"segments": 3}),
    "applied": ({}, SIZES),
}
FORMAT_2 = {
    "resolution": ({"resolution": 20}, SIZES | {"exclude": ["300..400"]}),
    "months": ({"start": "2021-01-01", "end": "2024-01-01", "resolution": "month"}, SIZES),
    "spells": (
        {"degree_corrected": True},
        SIZES | {"degree_corrected": True, "turnover": True, "switching": True},
    ),
}
KINDS |= FORMAT_2
SCALARS = ("n_groups", "n_segments", "n_levels", "n_events")
SCORES = ("log_likelihood", "normalized_log_likelihood", "gain_per_event")
TABLES = ("groups", "segments", "rates")


def shown(model):
    """Return what a user sees of a model, as JSON values."""
    tables = {
        f"{table}.{column.name}": [str(v) if column.dtype.is_temporal() else v for v in column]
        for table in TABLES
        for column in getattr(model, table)
    }
    return {name: getattr(model, name) for name in SCALARS + SCORES} | tables


def _make(kind):
    simulated, options = KINDS[kind]
    events, truth = tb.simulate(**{"nodes": 10, "events": 2000, **SIZES, **simulated})
    if kind == "spells":
        events, _ = tb.simulate(
            tb.Model(with_spells(truth.parameters, np.random.default_rng(0))), events=4000
        )
    if kind in ("known-groups", "segmented"):
        teams = {node: ("Äänet", "5B")[group] for node, group in truth.groups.iter_rows()}
        options = options | {"known_groups": teams}
    model = (tb.segment if kind == "segmented" else tb.fit)(events, **options)
    return tb.apply(model, tb.simulate(truth, seed=1)[0]) if kind == "applied" else model


if __name__ == "__main__":
    for name in KINDS:
        if not (MODELS / f"{name}.json").exists():
            made = _make(name)
            made.save(MODELS / f"{name}.json")
            lines = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in shown(made).items())
            (MODELS / f"{name}.shown.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
