import pytest

from tempoblocks.present.words import sentences
from tests.present.examples import drawn


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ([0, 1, 2], "none comes back"),
        ([0, 1, 0], "one of them comes back"),
        ([0, 1, 0, 1], "every one comes"),
    ],
)
def test_the_opening_says_how_many_levels_return(levels, words):
    assert words in sentences.returns(drawn(range(len(levels) + 1), levels)[0])
