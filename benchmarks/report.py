"""The size of the report, the time to write it, and the time that Chromium takes to open it.

python -m benchmarks.report [real] [large]
"""

import tempfile
from pathlib import Path
from statistics import median

import tempoblocks as tb
from benchmarks.common import SCRATCH, kind_of, markdown, plant, read_set, run_sections, timed
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.present.matching import explain
from tempoblocks.present.report.page import page_of
from tests.present.report.browsers import Reader, chromium

REAL = ("hospital", "college-football", "bay-bikes", "enron", "nations", "numpy-commits", "MathOverflow")
REPEATS = 5


def model_of(name, events, **options):
    """Fit a log, unless its model is there from an earlier run."""
    if not (file := SCRATCH / f"report-{name}.json").exists():
        SCRATCH.mkdir(parents=True, exist_ok=True)
        tb.fit(events, **options).save(file)
    return tb.load(file)


def seconds_to_open(page):
    """From the request until the script has drawn the page, in a browser that is already running."""
    from selenium import webdriver

    with chromium(webdriver) as driver, tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "report.html").write_text(page, encoding="utf-8")
        return median(
            Reader(driver).open(file).run("return performance.now()") / 1000 for _ in range(REPEATS)
        )


def measured(name, model, events):
    matched = explain(model, events)
    pages, seconds = zip(*(timed(page_of, matched, events) for _ in range(REPEATS)), strict=True)
    return {
        "log": name,
        "nodes": f"{len(model.groups):,}",
        "MB": f"{len(pages[0].encode()) / 1e6:.1f}",
        "seconds to write": f"{median(seconds):.1f}",
        "seconds to open": f"{seconds_to_open(pages[0]):.1f}",
    }


def real():
    """real logs, fitted with no options"""
    markdown(measured(name, model_of(name, read_set(name), **kind_of(name)), read_set(name)) for name in REAL)


def large():
    """ten million events, in chunks as `fit` holds them"""
    case = plant("10m")
    with opened(case.file, FitOptions()) as events:
        markdown([measured("10m", model_of("10m", events, **case.sizes), events)])


if __name__ == "__main__":
    run_sections(real, large)
