"""Draw the pictures of the demo and of docs/walkthrough.md. The latter need the public data.

python -m benchmarks.pictures
"""

from matplotlib.figure import Figure

import tempoblocks as tb
from benchmarks.common import IMAGES, entry_of, public
from tempoblocks.demo import demo_week

DAY_1_ENDS, DAY_2_STARTS = 62_300, 117_240


def draw_demo():
    events, _ = demo_week()
    model = tb.fit(events)
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    tb.plots.timeline(model, events, ax=figure.subplots())
    save(figure, "demo-timeline.png", model)


def draw_school():
    events = tb.read_events(public(entry_of("primary-school")["file"]), time_unit="s")
    day1 = tb.fit(events, end=DAY_1_ENDS)
    day2 = tb.apply(day1, events, start=DAY_2_STARTS)
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    for model, ax in zip((day1, day2), figure.subplots(2, sharey=True), strict=True):
        tb.plots.timeline(model, events, ax=ax)
    save(figure, "school-timeline.png", day1)
    figure = Figure(figsize=(10, 5), layout="constrained")
    tb.plots.rates(day1, ax=figure.subplots())
    save(figure, "school-rates.png", day1)


def save(figure, name, model):
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / name, dpi=160, metadata={"Software": None})
    print(f"Drew {model} in {IMAGES / name}")


if __name__ == "__main__":
    draw_demo()
    draw_school()
