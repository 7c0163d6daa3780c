"""What each constant of `tempoblocks.policy` earns: the same fits with that one constant made idle.

python -m benchmarks.ablation [constants]
"""

import json
from contextlib import contextmanager
from math import inf
from statistics import mean

import tempoblocks as tb
from benchmarks.common import (
    adjusted_rand,
    groups_of,
    lifelike,
    markdown,
    read_set,
    run_sections,
    true_labels,
)
from benchmarks.lifelike import HABITS
from tempoblocks.policy import POLICY

IDLE = {
    "overdispersed": inf,
    "significant": 0,
    "least_share": 0,
    "weight_dispersion": 1,
    "steady": 0,
    "full_agreement": 1,
    "agreement_power": 0,
    "block_model_discount": 1,
    "usual_silence": 0.01,
    "mixture_margin": -inf,
    "alike": 0,
}
LABELLED = ("workplace-2013", "hospital", "nations")
PLANTED = (("nothing", "ties"), ("groups", "office"), ("faint", "sittings"), ("groups", "movers"))
SEED = 201


@contextmanager
def idle(name):
    usual = getattr(POLICY, name)
    object.__setattr__(POLICY, name, IDLE[name])
    try:
        yield
    finally:
        object.__setattr__(POLICY, name, usual)


def scores():
    models = {name: tb.fit(read_set(name), roles=False) for name in LABELLED}
    right = 0
    for shape, habit in PLANTED:
        folder = lifelike(shape, HABITS[habit], SEED)
        model, truth = tb.fit(folder / "events.csv", roles=False), (folder / "truth.json").read_text()
        right += [model.n_groups, model.n_segments, model.n_levels] == json.loads(truth)["sizes"]
    index = mean(adjusted_rand(groups_of(model), true_labels(name)) for name, model in models.items())
    return {
        "index": f"{index:.2f}",
        "groups": ", ".join(str(model.n_groups) for model in models.values()),
        "spells": sum(len(model.memberships) for model in models.values()),
        "planted sizes right": right,
    }


def constants():
    """Three labelled logs and four lifelike ones, at one seed."""
    rows = [{"idle": "none"} | scores()]
    for name in IDLE:
        with idle(name):
            rows.append({"idle": f"`{name}`"} | scores())
    markdown(rows)


if __name__ == "__main__":
    run_sections(constants)
