"""Roles are found where they are, in every kind of log, and nowhere else."""

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from benchmarks import commuters, lifelike
from benchmarks.lifelike import DAY, START
from tests.findings.roles.logs import ONLY_ROLES, agreement, draw, fitted, frame, hints_direction, tidal
from tests.large import as_if_large, fit_sampled


def test_a_default_fit_finds_roles_that_cross_the_groups_and_is_otherwise_unchanged():
    log = draw(days=14, events=4000)
    model, without = (tb.fit(frame(log), effort=0.1, roles=roles) for roles in (None, False))
    assert agreement(log.role, model.roles) == 1
    assert model.groups.equals(without.groups)
    assert model.rates.equals(without.rates)
    assert without.roles.is_empty()
    assert without.flows.schema == model.flows.schema


def test_given_all_sizes_a_fit_looks_for_roles_only_if_asked():
    assert fitted(frame(draw()), roles=None).roles.is_empty()
    assert tidal().roles.columns == ["node", "role"]


def test_the_roles_owe_nothing_to_the_groups():
    assert fitted(frame(draw()), groups=12).flows.equals(tidal().flows)


@pytest.mark.parametrize("n_roles", [2, 3, 4])
def test_shifts_are_roles_with_no_direction(n_roles):
    log = draw(commuters.shifts(n_roles, 4), events=10_000)
    model = fitted(frame(log))
    assert agreement(log.role, model.roles) == 1
    assert not hints_direction(model)
    assert (model.flows["source_role"] <= model.flows["target_role"]).all()


@pytest.mark.parametrize("days", [4, 70])
def test_days_or_weeks_are_held_out(days):
    log = draw(days=days)
    assert agreement(log.role, fitted(frame(log)).roles) == 1


def test_three_days_are_too_few():
    assert fitted(frame(draw(days=3))).roles.is_empty()


@pytest.mark.parametrize("habit", ["weekly", "office", "turnover"])
def test_habits_are_no_roles(habit, tmp_path):
    lifelike.write(lifelike.Shape(4, 8, 3, occasions=3000), lifelike.HABITS[habit], tmp_path, nodes=40)
    model = fitted(tmp_path / "events.csv")
    assert model.roles.is_empty()
    assert model.flows.is_empty()


def test_one_couple_that_keeps_its_own_hours_is_no_role():
    log, nights = draw(commuters.tides(2, 1)), START + np.repeat(np.arange(28), 10) * DAY + np.arange(280)
    couple = pl.DataFrame({"source": "ann", "target": "bob", "time": pl.from_epoch(pl.Series(nights))})
    assert fitted(pl.concat([frame(log), couple])).roles.is_empty()


def test_nodes_of_two_eras_are_no_roles_though_the_clock_shifts_between_them():
    log = draw(commuters.tides(2, 1), days=70)
    late = log.time >= START + 35 * DAY
    log = log._replace(source=log.source + 24 * late, target=log.target + 24 * late, role=np.zeros(48))
    assert fitted(frame(log._replace(time=log.time + 6 * 3600 * late))).roles.is_empty()


def test_direction_is_noticed_and_hinted_at_unless_it_was_asked_for():
    directed = fitted(frame(draw()), directed=True)
    assert hints_direction(tidal())
    assert not hints_direction(directed)
    assert directed.flows.equals(tidal().flows)


@pytest.mark.parametrize("order", ["by name", "by role", "at random"])
def test_ends_in_an_order_that_means_nothing_give_no_direction(order):
    log = draw(commuters.shifts(3, 4))
    u, v, chance = log.source, log.target, np.random.default_rng(0).random(len(log.time))
    rank = log.role * 100 + np.arange(24)
    swap = {"by name": u > v, "by role": rank[u] > rank[v], "at random": chance < 0.5}[order]
    model = fitted(frame(log._replace(source=np.where(swap, v, u), target=np.where(swap, u, v))))
    assert agreement(log.role, model.roles) == 1
    assert not hints_direction(model)


@pytest.mark.parametrize("visitors", ["regular", "passing"])
def test_the_sides_share_no_role(visitors):
    log = draw(commuters.shifts(2, 4))
    rows = frame(log)
    if visitors == "passing":
        rows = rows.with_columns(source=pl.format("n{}", pl.int_range(pl.len()) % 3000))
    roles = fitted(rows, bipartite=True, groups=2).roles
    assert agreement(log.role, roles.filter(side="target")) == 1
    assert roles.group_by("role").agg(pl.col("side").n_unique())["side"].max() == 1


def test_a_node_with_no_events_or_too_few_takes_the_commonest_role():
    rows = frame(draw(sizes=[0.7, 0.3]))
    rare = rows.filter(pl.col("time").dt.hour() == 17).head(1).with_columns(source=pl.lit("rare"))
    model = fitted(pl.concat([rows, rare]), roster=["idle"])
    assert model.roles.filter(pl.col("node").is_in(["idle", "rare"]))["role"].to_list() == [0, 0]
    assert model.roles["role"].mean() < 0.5


def test_a_large_log_has_the_same_roles_on_any_threads_and_on_disk(tmp_path):
    log = draw(nodes=2200, events=100_000, habit=commuters.tides(2, 8))
    frame(log).write_parquet(path := tmp_path / "log.parquet")
    whole = fitted(path)
    assert agreement(log.role, whole.roles) > 0.95
    with as_if_large(chunk_rows=20_000):
        large = fit_sampled(path, 20_000, **ONLY_ROLES | {"jobs": 2, "memory": "8GB"})
    assert "sample" in large.provenance
    assert large.roles.equals(whole.roles)
    assert large.flows.equals(whole.flows)
