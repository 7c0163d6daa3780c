"""`apply`, `sweep` and `report` on a log that is never taken whole."""

from dataclasses import replace

import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.chunks import Chunks
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.sweeping import sweep_rows
from tempoblocks.search.tuning import SampleSizes
from tests.cli.running import succeed
from tests.fits import as_lists
from tests.large import as_if_large, frame_of, restless


@pytest.mark.parametrize("options", [{}, {"segments": 3}, {"min_duration": 250}], ids=str)
def test_apply_gives_the_same_model_from_chunks_on_disk(options, tmp_path, monkeypatch):
    events, truth = restless(nodes=40, events=20_000)
    frame_of(events).with_columns(pl.col("source", "target").replace("7", "new")).write_csv(
        file := tmp_path / "events.csv"
    )
    expected = tb.apply(truth, file, **options)
    monkeypatch.setattr(Chunks, "whole", None)
    with as_if_large():
        model = tb.apply(truth, file, memory="600MB", **options)
    assert as_lists(model.parameters) == as_lists(expected.parameters)
    assert model.n_segments > 1


def test_sweep_searches_a_sample_and_scores_all_events(monkeypatch):
    events = tb.simulate(nodes=200, groups=3, segments=4, levels=2, events=40_000)[0]
    options = FitOptions(groups=3, segments=4, levels=2, effort=0.3, jobs=1)
    ((*_, whole, _, _, _),) = sweep_rows(events, [options])
    monkeypatch.setattr(Chunks, "whole", None)
    with as_if_large():
        ((*_, sampled, _, _, _),) = sweep_rows(events, [replace(options, samples=SampleSizes(*[8000] * 3))])
    assert sampled == pytest.approx(whole, abs=1)


def test_the_report_is_the_same_under_a_cap(tmp_path):
    events, truth = restless(nodes=40, events=20_000)
    frame_of(events).write_csv(file := tmp_path / "events.csv")
    truth.save(model := tmp_path / "model.json")
    succeed("report", model, file, "--out", tmp_path / "free")
    with as_if_large():
        succeed("report", model, file, "--memory", "600MB", "--out", tmp_path / "capped")
    assert (tmp_path / "free/report.html").read_text() == (tmp_path / "capped/report.html").read_text()
