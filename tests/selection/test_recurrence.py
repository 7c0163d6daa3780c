"""The paper's question, answered from tables that are made up."""

import polars as pl
import pytest

from tempoblocks.selection.recurrence import recurrence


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
