import numpy as np
import pytest

from tempoblocks.watching import forward
from tempoblocks.watching.hypotheses import Departure, tabulate


@pytest.mark.parametrize("seed", range(5))
def test_scores_and_starts_are_those_of_a_plain_viterbi_pass(seed):
    rng, penalty, n_bins = np.random.default_rng(seed), 3.0, 60
    rates, mass = rng.gamma(2, 0.5, (9, 2, 2)), np.ones((2, 2))
    hypotheses = tabulate(rates, 0, [Departure(np.eye(2, dtype=bool), 4)], mass)
    rates = np.concatenate([rates, rates[:1] * [[4, 1], [1, 4]]])
    edges, offset = rng.exponential(0.5, n_bins + 1).cumsum(), np.r_[0, rng.poisson(2, n_bins).cumsum()]
    source, target = rng.integers(2, size=(2, offset[-1]), dtype=np.int32)
    bins = forward.Bins(edges, offset, source, target, rng.random(offset[-1]))
    paths, group = forward.new_paths(hypotheses, 0, edges[0], penalty), np.arange(2, dtype=np.int32)
    rest = forward.new_surges(np.ones(2), 16, 9.0), forward.Thresholds(2.0, 0.0, 0.0), forward.ONE_STEP

    score, since = np.r_[0, np.full(9, -np.inf)], np.full(10, edges[0])
    for b in range(n_bins):
        forward.run_until_settled(bins, b, b + 1, group, hypotheses, paths, *rest)
        rows = slice(offset[b], offset[b + 1])
        since[score < score.max() - penalty] = edges[b]
        score = np.maximum(score, score.max() - penalty)
        score += np.log(rates[:, source[rows], target[rows]]) @ bins.weight[rows]
        score -= rates.sum(axis=(1, 2)) * (edges[b + 1] - edges[b]) / 2
        assert paths.trellis.running[0, :10] == pytest.approx(score - score.max())
        assert list(paths.since[:10]) == list(since)
