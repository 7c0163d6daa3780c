"""Recompute a saved model's log-likelihood from the raw events, without tempoblocks.

python -m benchmarks.audit model.json events.txt.gz [--columns 1,2,3] [--header]

It follows docs/model-file.md and needs only NumPy. It reads clean files with numeric times;
--columns gives the positions of source, target, time and, optionally, count.
"""

import argparse
import gzip
import json
import sys
from pathlib import Path

import numpy as np


def read_rows(path, columns=(1, 2, 3), header=False):
    """Return the source, target, time and count arrays of a clean edge list."""
    opener = gzip.open if str(path).endswith(".gz") else open
    with opener(path, "rt") as lines:
        rows = [line.replace(",", " ").split() for line in lines if line.strip()][int(header) :]
    source, target, time, *count = (np.array([row[c - 1] for row in rows]) for c in columns)
    return source, target, time.astype(float), count[0].astype(float) if count else np.ones(len(rows))


def pair_mass(model, groups, out, into, size):
    """Sum out[u] * into[v] over the node pairs that may interact, for each pair of groups."""
    if model.get("sides") is not None:
        left = np.array(model["sides"]) == 0
        return np.outer(np.bincount(groups, out * left, size), np.bincount(groups, into * ~left, size))
    own = np.diag(np.bincount(groups, out * into, size))
    distinct = np.outer(np.bincount(groups, out, size), np.bincount(groups, into, size)) - own
    return (distinct if model["directed"] else distinct / 2) + own * model["self_loops"]


def node_indices(model, names, side):
    """Return the positions of named nodes in the model. The two sides may use the same name."""
    sides = model.get("sides") or [side] * len(model["nodes"])
    index = {name: i for i, (name, s) in enumerate(zip(model["nodes"], sides, strict=True)) if s == side}
    return np.array([index[name] for name in names.tolist()])


def burst_starts(model, u, v, time):
    """Mark the events that are not repeats of their pair within the model's merge_repeats."""
    if not model["directed"]:
        u, v = np.minimum(u, v), np.maximum(u, v)
    order = np.lexsort((time, v, u))
    new_pair = (np.diff(u[order]) != 0) | (np.diff(v[order]) != 0)
    starts = np.zeros(len(time), bool)
    starts[order] = np.r_[True, new_pair | (np.diff(time[order]) > model["merge_repeats"])]
    return starts


def groups_over_time(model):
    """Return the times at which anything changes, and each node's group between them (-1 if away)."""
    spells = model.get("spells") or []
    edges = np.unique([*model["boundaries"], *(time for spell in spells for time in spell[1:3])]).astype(
        float
    )
    groups = np.tile(np.array(model["groups"], np.int16), (len(edges) - 1, 1))
    groups[:, [spell[0] for spell in spells]] = -1
    for node, start, end, group in spells:
        groups[np.searchsorted(edges, start) : np.searchsorted(edges, end), node] = group
    return edges, groups


def observed_durations(model, edges):
    """Return the observed time between each edge and the next."""
    starts, ends = np.array(model["observed"], float).T
    return np.diff(np.clip(edges[:, None], starts, ends).sum(axis=1))


def check(model):
    """Raise a ValueError if the model breaks a rule of the file format."""
    rates, boundaries = np.array(model["rates"], float), np.array(model["boundaries"], float)
    if (observed_durations(model, boundaries) <= 0).any():
        raise ValueError("a segment has no observed duration")
    if boundaries[0] != model["observed"][0][0] or boundaries[-1] != model["observed"][-1][1]:
        raise ValueError("the segments do not span the observed time")
    undirected = not model["directed"] and model.get("sides") is None
    if undirected and not np.allclose(rates, rates.transpose(0, 2, 1), rtol=1e-9, atol=0):
        raise ValueError("the rates of an undirected model are not symmetric")


def counted_rows(model, source, target, time, count):
    """Return the rows that the model describes, with their nodes as positions and their repeats merged."""
    starts, ends = np.array(model["observed"], float).T
    before_end = np.less if model.get("resolution") else np.less_equal
    keep = ((time[:, None] >= starts) & before_end(time[:, None], ends)).any(axis=1)
    if not model["self_loops"] and model.get("sides") is None:
        keep &= source != target
    u, v = node_indices(model, source[keep], 0), node_indices(model, target[keep], 1)
    time, count = time[keep], count[keep]
    if model.get("merge_repeats") is not None:
        count = burst_starts(model, u, v, time).astype(float)
    return u, v, time, count


def score(model, source, target, time, count):
    """Return the log-likelihood, its ratio to that of one constant rate, and the number of events used.

    The log-likelihood is the sum of the log of the rate at each event, less the number of events expected.
    """
    check(model)
    u, v, time, count = counted_rows(model, source, target, time, count)
    rates, levels = np.array(model["rates"], float), np.array(model["levels"])
    boundaries, ones = np.array(model["boundaries"], float), np.ones(len(model["groups"]))
    out = np.array(model.get("activity") or ones)
    into = np.array(model.get("in_activity") or out)
    edges, groups = groups_over_time(model)

    piece = np.searchsorted(edges[1:-1], time, "right")
    level = levels[np.searchsorted(boundaries[1:-1], time, "right" if model.get("resolution") else "left")]
    if (groups[piece, u] < 0).any() or (groups[piece, v] < 0).any():
        raise ValueError("a node has an event while it is away")
    fired = (count * np.log(rates[level, groups[piece, u], groups[piece, v]] * out[u] * into[v])).sum()

    durations, expected = observed_durations(model, edges), 0.0
    piece_levels = levels[np.searchsorted(boundaries, edges[:-1], "right") - 1]
    for duration, level, now in zip(durations, piece_levels, groups, strict=True):
        present = now >= 0
        mass = pair_mass(model, np.maximum(now, 0), out * present, into * present, rates.shape[1])
        expected += duration * (rates[level] * mass).sum()

    total = count.sum()
    exposure = pair_mass(model, np.zeros(len(ones), int), ones, ones, 1).sum() * durations.sum()
    baseline = total * np.log(total / exposure) - total
    return fired - expected, (fired - expected) / baseline, int(total)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("events", type=Path)
    parser.add_argument("--columns", default="1,2,3")
    parser.add_argument("--header", action="store_true")
    arguments = parser.parse_args()
    model = json.loads(arguments.model.read_text())
    rows = read_rows(arguments.events, [int(c) for c in arguments.columns.split(",")], arguments.header)
    likelihood, normalized, events = score(model, *rows)
    print(f"{events} events, log-likelihood {likelihood:.3f}, normalized {normalized:.6f}")
    claimed = model.get("log_likelihood", likelihood)
    if not np.isclose(claimed, likelihood, rtol=1e-8):
        sys.exit(f"the model claims {claimed:.3f}")


if __name__ == "__main__":
    main()
