from tempoblocks.present.shapes.palette import level_colour


def test_levels_have_colours_of_their_own():
    assert len({level_colour(level) for level in range(60)}) == 60
