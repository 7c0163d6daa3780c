import io

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import tempoblocks as tb
from tempoblocks import plots
from tempoblocks.present.shapes.palette import level_colour
from tests.present.examples import example


def blank():
    return Figure(figsize=(9, 4), dpi=60).subplots()


def colour_at(ax, x, y):
    """Return the colour that is drawn at a point given in shares of the axes."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    column, row = ax.transAxes.transform((x, y)).astype(int)
    return to_hex(pixels[len(pixels) - 1 - row, column, :3] / 255)


def sweep_table(rows):
    table = pl.DataFrame(rows, ["groups", "segments", "levels"], orient="row")
    return table.with_columns(log_likelihood=-100.0 / pl.col("levels") + pl.col("groups"), held_out=None)


@pytest.mark.parametrize("name", ["one of each", "crowded", "bipartite", "applied", "unscored", "one event"])
def test_pictures_draw_on_the_given_axes_and_open_no_figure(name):
    model, events = example(name)
    left, *others = Figure(figsize=(24, 5), dpi=30).subplots(1, 4)
    returned = [plots.pair_rates(model, events, ax=others[0]), plots.rates(model, ax=others[1])]
    assert [*returned, plots.groups(model, ax=others[2])] == others
    assert colour_at(plots.timeline(model, events, ax=left), 0.3, 0.96) != "#ffffff"
    assert pyplot.get_fignums() == []


def test_without_axes_a_picture_gets_a_figure():
    ax = plots.folded(example("week")[0])
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_the_timeline_fills_its_bars_with_the_colour_of_their_level():
    ax = plots.timeline(*example("week"), ax=blank())
    tuesday_afternoon = (24 + 15.5) / 168
    assert colour_at(ax, tuesday_afternoon, 0.2) == level_colour(1)
    assert colour_at(ax, tuesday_afternoon, 0.8) != level_colour(1)


def test_the_fold_has_a_row_for_each_day():
    ax = plots.folded(example("week")[0], ax=blank())
    assert [colour_at(ax, 12.5 / 24, 1 - (day + 0.5) / 7) for day in (0, 6)] == [
        level_colour(3),
        level_colour(0),
    ]


def test_all_levels_share_one_scale():
    model, _ = example("week")
    images = [panel.images[0] for panel in plots.rates(model, levels=[1, 3], ax=blank()).child_axes]
    assert images[0].get_clim() == images[1].get_clim()
    assert np.asarray(images[1].get_array()) == pytest.approx(model.parameters.rates[3] * 3600)


def test_pairs_are_named_as_in_the_tables():
    (panel,) = plots.pair_rates(*example("week"), pairs=[("design", "sales")], ax=blank()).child_axes
    assert panel.get_title("left") == "Events between groups sales and design"
    assert panel.lines[0].get_ydata().max() == pytest.approx(2.4)


def test_the_chosen_size_is_ringed():
    panel, _ = plots.selection(example("week")[0], ax=blank()).child_axes
    (place,) = panel.lines[-1].get_xdata()
    assert panel.get_xticklabels()[place].get_text() == "4"


@pytest.mark.filterwarnings("ignore:Glyph .* missing from font")
def test_names_are_drawn_as_they_are_written():
    model, events = example("odd text")
    left, middle, right = Figure(figsize=(18, 5)).subplots(1, 3)
    plots.groups(model, ax=left)
    plots.rates(model, ax=middle)
    plots.pair_rates(model, events, pairs=[model.parameters.group_labels[:2]], ax=right)
    with rc_context({"svg.fonttype": "none"}):
        left.figure.savefig(picture := io.StringIO(), format="svg")
    assert r">$\frac{$ and $x$<" in picture.getvalue()
    assert ">東京<" in picture.getvalue()
    assert "\x1b" not in picture.getvalue()


@pytest.mark.parametrize(
    ("rows", "across", "n_lines"),
    [
        ([(r, 20, h) for r in (2, 3) for h in range(1, 6)], "levels", 2),
        ([(2, k, k) for k in (4, 1, 2)], "segments", 1),
        ([(2, k, min(k, 3)) for k in range(1, 8)], "segments", 1),
        ([(r, 5, 3) for r in range(1, 5)], "groups", 1),
    ],
)
def test_a_sweep_is_drawn_against_the_size_that_varies(rows, across, n_lines):
    table = sweep_table(rows)
    ax = plots.sweep(table, ax=blank())
    assert ax.get_xlabel().startswith(across)
    assert len(ax.lines) == n_lines
    points = [tuple(point) for line in ax.lines for point in line.get_xydata()]
    assert sorted(points) == sorted(table.select(across, "log_likelihood").rows())


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: plots.folded(example("crowded")[0]), "time_unit"),
        (lambda: plots.selection(example("crowded")[0]), "no scores"),
        (lambda: plots.rates(example("week")[0], levels=[4]), "no level 4"),
        (lambda: plots.pair_rates(*example("week"), pairs=[("sales", "legal")]), "legal"),
        (lambda: plots.timeline(example("week")[0], "week.csv"), "read_events"),
        (lambda: plots.sweep(sweep_table([(1, 1, 1)]), score="aic"), "aic"),
        (lambda: plots.sweep(pl.DataFrame({"groups": [1]})), "sweep"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_a_reason(draw, words):
    with pytest.raises(tb.InputError, match=words):
        draw()
