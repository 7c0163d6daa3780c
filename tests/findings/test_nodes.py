import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tests.findings.logs import DAY, MONDAY, TEAMS, day_of, fitted, frame, office, steady
from tests.large import in_chunks

ROWS = frame(office(70, per_hour=60))


def during(first, stop):
    return pl.col("time").is_between(MONDAY + first * DAY, MONDAY + stop * DAY, "left")


def of(node):
    return (pl.col("source") == node) | (pl.col("target") == node)


def only_finding(rows):
    model = fitted(rows)
    (found,) = model.findings.node_findings
    name = model.parameters.nodes[found.node]
    assert (
        found.events
        == rows.filter(of(name), pl.col("time").is_between(found.start, found.end, "left")).height
    )
    return name, found, [day_of(found.start), day_of(found.end)]


def test_a_silence_is_dated_and_its_end_is_no_surge():
    name, found, days = only_finding(ROWS.filter(~(of("n03") & during(29, 46))))
    assert (name, found.kind, found.events, days) == ("n03", "fewer", 0, [29, 46])
    assert found.expected == pytest.approx(ROWS.filter(of("n03"), during(29, 46)).height, rel=0.2)
    assert "n03 has no events, where" in found.description


def test_a_node_that_only_stops_sending_is_told_so():
    name, found, _ = only_finding(ROWS.filter(~((pl.col("source") == "n03") & during(29, 32))))
    assert name == "n03"
    assert "no events as a source" in found.description


def test_one_end_is_not_named_if_both_fall_in_a_log_without_direction():
    lost = (pl.col("source") == "n03") | ((pl.col("target") == "n03") & (pl.col("time") % 8 > 0))
    _, found, _ = only_finding(ROWS.filter(~(lost & during(29, 39))))
    assert f"has only {found.events} events, where" in found.description


def test_a_surge_is_of_one_node_and_makes_no_other_look_quiet():
    own = ROWS.filter(pl.col("source") == "n04", during(36, 38))
    more = [own.with_columns(pl.col("time") + k, target=pl.lit(f"n{5 + k % 19:02}")) for k in range(1, 20)]
    name, found, days = only_finding(pl.concat([ROWS, *more]))
    assert (name, found.kind, days) == ("n04", "more", [36, 38])


def test_other_partners_are_found_and_named():
    swapped = (pl.col("source") == "n04") & during(42, 56)
    rows = ROWS.with_columns(target=pl.when(swapped).then(pl.lit("stranger")).otherwise("target"))
    model = tb.fit(tb.read_events(rows, time_unit="s"), groups=1, segments=1, levels=1)
    (found,) = model.node_findings.filter(kind="partners").iter_rows(named=True)
    assert found["node"] == "n04"
    assert "are with stranger, against 0% before" in found["description"]


def test_a_holiday_is_nobodys_own():
    assert fitted(ROWS.filter(~during(29, 32) | (pl.col("time") % 20 == 0))).node_findings.is_empty()


@pytest.mark.parametrize("repeats", [0, 5])
def test_a_steady_log_has_none(repeats):
    assert fitted(frame(steady(100), repeats=repeats)).node_findings.is_empty()


def test_one_message_to_a_hundred_is_one_occasion():
    names = pl.Series([f"m{k:02}" for k in range(100)])
    rng, rows = np.random.default_rng(0), frame(steady(40))
    rows = rows.with_columns(target=names.gather(rng.integers(100, size=len(rows))))
    mailing = pl.DataFrame({"source": "n00", "target": names}).with_columns(
        time=pl.lit(MONDAY + 30 * DAY + 77, pl.Int64)
    )
    model = tb.fit(tb.read_events(pl.concat([rows, mailing]), time_unit="s"), groups=1, segments=1, levels=1)
    assert model.surprises.is_empty()
    assert model.node_findings.is_empty()


def test_chunks_change_nothing_and_the_file_keeps_it_all(tmp_path):
    events = tb.read_events(ROWS.filter(~(of("n03") & during(29, 32))), time_unit="s")
    whole = tb.fit(events, known_groups=TEAMS, segments=1, levels=1)
    tb.fit(in_chunks(events, 3000), known_groups=TEAMS, segments=1, levels=1).save(tmp_path / "model.json")
    for table in ("node_findings", "pairs", "group_names"):
        assert len(getattr(whole, table))
        assert getattr(tb.load(tmp_path / "model.json"), table).equals(getattr(whole, table))
        assert getattr(tb.Model(whole.parameters), table).schema == getattr(whole, table).schema
        assert getattr(tb.Model(whole.parameters), table).is_empty()
