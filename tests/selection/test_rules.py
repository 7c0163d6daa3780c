"""Reading curves of scores that are made up."""

import numpy as np
import polars as pl
import pytest
from scipy.linalg import hadamard

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.selection.recurrence import recurrence
from tempoblocks.selection.rules import GROUPS, LEVELS, Curve, beats
from tempoblocks.selection.trials import HeldOutFit, SizeCandidate
from tempoblocks.selection.walks import walk_up

N_NODES = 64


def trial(n, score, error=0.001):
    """Make a trial of size n whose score differs from any other's with exactly this standard error."""
    noise = hadamard(N_NODES)[n] * error / np.sqrt(4 * N_NODES)
    return HeldOutFit(SizeCandidate(Sizes(n, n, n), False), (), score / N_NODES + noise)


def curve(scores, error=0.001, size=LEVELS):
    return Curve(size, [trial(n, score, error) for n, score in enumerate(scores, 1)])


def test_one_trial_beats_another_by_more_than_its_standard_errors():
    better, worse = trial(1, 0.5, error=0.1), trial(2, 0.25, error=0.1)
    assert (better.score, better.error_against(worse)) == pytest.approx((0.5, 0.1))
    assert [beats(better, worse, errors) for errors in (1, 2, 3)] == [True, True, False]
    assert not beats(worse, better)
    assert not beats(better, better)


@pytest.mark.parametrize(
    ("scores", "error", "chosen", "reason"),
    [
        ([0.1], 0.001, 1, "no better"),
        ([0, 0, 0, 0], 0, 1, "no better"),
        ([0, -0.1, -0.2], 0.001, 1, "no better"),
        ([0, 0.5, 0.8, 0.79, 0.78], 0.001, 3, "the fewest"),
        ([0, 0.5, 0.8, 0.84, 0.83], 0.1, 3, "within half a standard error"),
        ([0, 0.5, 1], 0.001, 3, "fewer levels predict held-out pairs worse"),
        ([0, 0.8, 1, 1.01, 1.02, 1.03, 1.04], 0.001, 3, "plateau: it has about 96% of what up to 7 levels"),
        ([0, 0.8, 1, 1.01, 1.01, 1.01], 0.001, 4, "the fewest"),
    ],
    ids=[
        "alone",
        "flat",
        "falling",
        "peak",
        "noisy peak",
        "rising",
        "creeping",
        "a small but clear last step",
    ],
)
def test_the_choice_and_its_reason(scores, error, chosen, reason):
    read = curve(scores, error)
    assert LEVELS.of(read.choice) == chosen
    assert reason in read.reason


def test_a_further_group_must_gain_more_than_a_further_level():
    scores = [0, 1, 1.04, 1.08, 1.12]
    assert [size.of(curve(scores, size=size).choice) for size in (GROUPS, LEVELS)] == [2, 5]


def test_the_order_of_the_trials_does_not_matter():
    read = curve([0, 0.5, 0.8, 0.79, 0.78])
    assert Curve(LEVELS, read.trials[::-1]).choice is read.choice


class MadeUpTrials:
    def __init__(self, score):
        self.score, self.tried = score, []

    def run(self, stage, candidate, *after):
        self.tried.append(n := candidate.sizes.groups)
        return trial(n, self.score(n))


def walk(score, most=50):
    trials = MadeUpTrials(score)
    return GROUPS.of(walk_up(trials, GROUPS, SizeCandidate(Sizes(1, 1, 1), False), most).choice), trials.tried


@pytest.mark.parametrize("true", [1, 2, 7, 12, 13, 14, 15, 18, 21, 30])
def test_a_walk_finds_a_knee_even_between_its_steps_and_soon_stops(true):
    chosen, tried = walk(lambda n: min(n, true))
    assert chosen == true
    assert max(tried) <= 1.6 * true + 3
    assert len(tried) <= len(set(tried)) + 1  # only the size below the choice is searched twice


def test_a_walk_ends_at_its_limit_or_past_a_plateau():
    assert walk(float, most=15) == (15, [*range(1, 13), 14, 15, 14])
    assert walk(lambda n: min(n, 3) + n / 100) == (3, [*range(1, 8)])


def sweep_table(likelihoods, held_out=None, segments=6):
    columns = {"levels": list(likelihoods), "log_likelihood": list(likelihoods.values())}
    return pl.DataFrame(
        columns | {"held_out": held_out or columns["levels"], "groups": 2, "segments": segments}
    )


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        (
            sweep_table({1: -200, 3: -105, 6: -100}),
            "H = 3 keeps 95% of what H = 6 gains over H = 1: the network recurs.",
        ),
        (sweep_table({1: -200, 3: -150, 4: -101, 6: -100}), "its segments mostly do not recur."),
        (sweep_table({1: -200, 2: -100, 3: -99}), "Sweep up to H = 6 to see whether the network recurs."),
        (sweep_table({1: -200, 2: -101, 9: -100}), "what H = 6 gains over H = 1: the network recurs."),
        (sweep_table({1: -200, 6: -200}), "the network shows no change."),
        (sweep_table({1: -200, 2: -190, 6: -189}, held_out=[0, -1, -2]), "the network shows no change."),
    ],
)
def test_the_verdict_on_recurrence(table, verdict):
    (sentence,) = recurrence(table.reverse())
    assert sentence.startswith("With R = 2 and K = 6, ")
    assert sentence.endswith(verdict)


def test_recurrence_needs_one_level_and_more_for_each_curve():
    whole = {1: -200, 2: -100}
    silent = [
        sweep_table({1: -9}, segments=3),
        sweep_table({2: -9, 4: -8}, segments=4),
        sweep_table(whole, segments=1),
    ]
    sentences = recurrence(pl.concat([*silent, sweep_table(whole, segments=5), sweep_table(whole)]))
    assert [sentence.split(",")[0] for sentence in sentences] == [f"With R = 2 and K = {k}" for k in (5, 6)]
