import pytest

from tempoblocks.present.shapes.palette import level_colour
from tempoblocks.present.words import sentences
from tests.present.examples import MAKERS, MARKUP, example


@pytest.mark.parametrize("name", MAKERS)
def test_a_notebook_shows_the_sizes_and_the_colours(name):
    model, _ = example(name)
    html = model._repr_html_()
    assert sentences.sizes(model) in html
    assert level_colour(model.parameters.levels[0]) in html
    assert len(html) < 40_000


def test_a_notebook_shows_markup_as_text():
    html = example("odd text")[0]._repr_html_()
    assert "&lt;b id=made&gt;" in html
    assert MARKUP not in html
    assert "\x1b" not in html
