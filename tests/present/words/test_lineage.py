import numpy as np
import pytest

from tempoblocks.likelihood.spells import Spells
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.present.words.lineage import lineage
from tests.present.examples import drawn


def model_with(rows):
    """Two groups of ten from time 0 to 1000, and a third that has only the given spells."""
    spells = Spells(*map(np.array, zip(*sorted(rows), strict=True)))
    return drawn([0, 1000], [0], groups=np.arange(20) // 10, rates=np.ones((1, 3, 3)), spells=spells)[0]


def moving(nodes, time, into):
    return [
        spell
        for k, node in enumerate(nodes)
        for spell in (
            (node, 0, time + k, node // 10 if into else 2),
            (node, time + k, 1000, 2 if into else node // 10),
        )
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (moving(range(5), 600, True), "About time 602, group 2 splits off from group 0, with 5 nodes."),
        (moving(range(10, 15), 300, False), "About time 302, group 2 merges into group 1, with 5 nodes."),
        (
            moving(range(8, 12), 600, True),
            "About time 601, group 2 is born, with 4 nodes: 2 from group 0 and 2 from group 1.",
        ),
        ([(node, 700, 1000, 2) for node in range(3)], "About time 700, group 2 is born, with 3 nodes."),
        ([(node, 0, 700, 2) for node in range(3)], "About time 700, group 2 ends, with 3 nodes."),
    ],
)
def test_each_turn_in_the_life_of_a_group_is_told_with_its_date(rows, words):
    assert lineage(model_with(rows).parameters) == [words]


def test_a_group_whose_members_all_change_neither_begins_nor_ends():
    rows = moving(range(5), 500, False) + moving(range(10, 15), 500, True)
    assert lineage(model_with(rows).parameters) == []


def test_sizes_are_those_at_the_start_and_at_the_end():
    groups = describe_groups(model_with(moving(range(5), 600, True)), 3)
    assert [group.nodes for group in groups] == [
        "10 nodes: 10 at the start, 5 at the end",
        "10 nodes",
        "5 nodes: 0 at the start, 5 at the end",
    ]
    assert sorted(groups[2].members) == [f"n{node:03}" for node in range(5)]
