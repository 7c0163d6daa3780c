"""The weights of echoes, against sums over all earlier events."""

import numpy as np
import pytest

from tempoblocks.likelihood.echoes import (
    FADED,
    LADDER,
    MADE_UP_PAST,
    N_FAST,
    N_PREDICTORS,
    Echoes,
    EchoTracker,
)

N_NODES = 6


def some_echoes(rng):
    return Echoes(3.0, tuple(rng.dirichlet(np.ones(N_PREDICTORS))), 2, 1.5, N_NODES)


def some_rows(rng, n, distinct=True):
    source = rng.integers(N_NODES, size=n)
    target = (source + rng.integers(1, N_NODES, n)) % N_NODES
    gaps = 10 ** rng.uniform(-4, 1, n) * (distinct | (rng.random(n) < 0.3))
    return source, target, np.cumsum(gaps)


def slow_weights(echoes, source, target, time):
    scales, fast = echoes.reach * LADDER, np.arange(len(LADDER)) < N_FAST
    credit, weights = np.zeros((len(time), N_NODES, len(scales))), []
    for i, (u, v) in enumerate(zip(source, target, strict=True)):
        left = np.exp(-(time[i] - time[:i, None]) / scales)
        past = echoes.pace * LADDER.clip(max=MADE_UP_PAST) * np.exp(-(time[i] - time[0]) / scales)
        pairs = [{a, b} for a, b in zip(source[:i], target[:i], strict=True)]
        of_pair, whole = left[[pair == {u, v} for pair in pairs]].sum(axis=0), left.sum(axis=0)
        of_node = (credit[:i] * left[:, None]).sum(axis=0)
        share = of_node[:, -1] + 0.5 + past[N_FAST + 1] / N_NODES
        share /= share.sum()
        chance_of = {}
        for own, other in ((u, v), (v, u)):
            n = 1 + 2 * past[N_FAST + 1] / N_NODES + len({frozenset(pair) for pair in pairs if own in pair})
            chance_of[other] = (of_pair[-1] + n * share[other]) / (2 * of_node[own, -1] + n)
        overall = share[u] * chance_of[v] + share[v] * chance_of[u]
        traces = np.array([of_pair, of_node[u] * chance_of[v] + of_node[v] * chance_of[u]]) + past * overall
        chances = np.append((traces + FADED * overall) / (whole + past + FADED), overall)
        as_echo = np.append(traces * fast / (whole + past + FADED), 0)
        weights.append(1 - as_echo @ echoes.mixture / (chances @ echoes.mixture))
        credit[i, u] = np.where(fast, (of_node[u] + FADED / 2) / (of_node[u] + of_node[v] + FADED), 0.5)
        credit[i, v] = 1 - credit[i, u]
    return weights


@pytest.mark.parametrize("seed", range(4))
def test_weights_match_sums_over_all_earlier_events(seed):
    rng = np.random.default_rng(seed)
    echoes, rows = some_echoes(rng), some_rows(rng, 80)
    assert EchoTracker(echoes).weigh(*rows) == pytest.approx(slow_weights(echoes, *rows), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_weights_do_not_depend_on_the_batches(seed):
    rng = np.random.default_rng(seed)
    echoes, (source, target, time) = some_echoes(rng), some_rows(rng, 200, distinct=False)
    columns = source, target, time, rng.choice([1.0, 1.0, 2.0, 7.0], len(time))
    cuts = np.sort(rng.choice(np.flatnonzero(np.diff(time)) + 1, 12))
    tracker = EchoTracker(echoes)
    parts = [tracker.weigh(*batch) for batch in zip(*(np.split(c, cuts) for c in columns), strict=True)]
    whole = EchoTracker(echoes).weigh(*columns)
    assert np.concatenate(parts) == pytest.approx(whole, rel=1e-9)
    assert ((whole > 0) & (whole <= columns[3])).all()
