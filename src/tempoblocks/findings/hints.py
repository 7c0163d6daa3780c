"""Flags that the data seem to call for."""

from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.likelihood.parameters import Parameters

TIERED = 0.5  # the share of the variance in log activity that the groups explain
WIDE = 3  # times the scatter that chance gives, which is about 1 for each node
BURSTY = 0.5  # the share of the events that come both soon and early after one of their pair
ROUND_SECONDS = (3600, 900, 300, 60, 10, 1)
EARLY = 0.25  # of the pair's mean wait
MANY_ROWS = 20
MAX_SAMPLE = 200_000


def hints_for(network: Network, parameters: Parameters) -> list[str]:
    hints = (
        _about_sides(network),
        _about_activity(network, parameters),
        _about_copies(network),
        None if parameters.echoes else _about_repeats(network),
    )
    return [hint for hint in hints if hint]


def _about_sides(network: Network) -> str | None:
    sent, received = network.degrees()
    if (
        network.sides is not None
        or np.any((sent > 0) & (received > 0))
        or len(network.time) < 5 * network.n_nodes
    ):
        return None
    return "No node is both a source and a target. If they are two kinds of thing, try --bipartite."


def _about_copies(network: Network) -> str | None:
    if network.count is None or len(network.count) < MANY_ROWS or "count" in network.origin.columns:
        return None
    if (copies := int(np.gcd.reduce(list(network.chunks.map(_common_count))))) < 2:
        return None
    return (
        f"Every row stands {copies:,} times, and the counts and rates include the copies. "
        "If the log was saved more than once, --merge-repeats 0 takes each row once."
    )


def _common_count(chunk: Chunk) -> int:
    counts = np.asarray(chunk.count)
    return 1 if counts.min() < 2 else int(np.gcd.reduce(counts.astype(np.int64)))


def _about_activity(network: Network, parameters: Parameters) -> str | None:
    sides = np.zeros(network.n_nodes, int) if network.sides is None else network.sides
    if parameters.activity is not None or parameters.group_labels or parameters.n_groups <= sides.max() + 1:
        return None
    degree = np.add(*network.degrees())
    # Each node weighs as its events do in the likelihood, or a crowd of one-event nodes would hide the tiers.
    within_sides, within_groups = (
        _scatter(np.log1p(degree), degree, by) for by in (sides, parameters.groups)
    )
    # Groups with rates of their own differ in activity anyway. Tiers lie far apart, and each is still wide.
    if WIDE * network.n_nodes < within_groups < (1 - TIERED) * within_sides:
        return (
            f"The groups mostly follow activity: they explain {1 - within_groups / within_sides:.0%} of how "
            "busy the nodes are. Try --degree-corrected, to group nodes by whom they meet and when."
        )
    return None


def _scatter(values: Floats, weights: Floats, labels: Ints) -> float:
    means = np.bincount(labels, weights * values) / np.maximum(np.bincount(labels, weights), 1)
    return float((weights * (values - means[labels]) ** 2).sum())


def _about_repeats(network: Network) -> str | None:
    """Compare the repeats within a short time with what each pair's own rate would give."""
    if network.merge_repeats is not None:
        return None
    sample = network.select(slice(MAX_SAMPLE))
    span, axis = float(sample.time[-1] - sample.time[0]), network.axis
    short = _round_down(span / 200, PER_SECOND[axis.unit] if axis.unit else None)
    if len(sample.time) < 100 or not short:
        return None
    waits = sample.since_last_of_pair()
    if (soon := (waits >= 0) & (waits <= short)).mean() < BURSTY:
        return None
    # Counted in events, a wait knows no rush hours. By chance about a fifth of them would be this early.
    ranked = replace(sample, time=np.arange(len(waits))).since_last_of_pair()
    _, pair, sizes = np.unique(sample.pair_keys(), return_inverse=True, return_counts=True)
    early = ranked * sizes[pair] < EARLY * len(waits)
    if (soon & early).mean() < BURSTY:
        return None
    length = axis.show_duration(short).replace(",", "")
    return (
        f"{soon.mean():.0%} of the events follow another of the same pair within {length}. If those "
        f"are one contact logged many times, try --echoes, or --merge-repeats {length}."
    )


def _round_down(duration: float, per_second: int | None) -> float:
    """Return a round duration of at most an hour, or a power of ten if the unit is unknown."""
    if per_second and duration >= per_second:
        return next(seconds * per_second for seconds in ROUND_SECONDS if seconds * per_second <= duration)
    return float(duration and 10 ** np.floor(np.log10(duration)))
