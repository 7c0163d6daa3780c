import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempoblocks.model.provenance import Provenance
from tests.promises.kinds import KINDS, MODELS

KEYS = st.sampled_from(["input", "files", "search", "tasks", "selection", "scores", "notices", "bound", "x"])
LEAVES = st.none() | st.integers() | st.text(max_size=2)
ANYTHING = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=12)


@pytest.mark.parametrize("kind", KINDS)
def test_the_types_hold_all_that_a_fit_records(kind):
    saved = json.loads((MODELS / f"{kind}.json").read_text(encoding="utf-8"))["provenance"]
    assert Provenance.read(saved).as_mapping() == saved


@given(st.dictionaries(KEYS, ANYTHING))
def test_any_mapping_is_read_as_its_types_say(mapping):
    read = Provenance.read(mapping)
    assert all(isinstance(text, str) for text in [*read.notices, *(read.input.files if read.input else ())])
    assert isinstance(read.search.tasks if read.search else 0, int)
    assert Provenance.read(read.as_mapping()) == read


def test_a_part_of_the_wrong_type_costs_only_itself():
    read = Provenance.read({"call": 3, "hints": ["a", None], "input": {"files": 3, "rows_skipped": 2}})
    assert (read.call, read.hints, read.input.files, read.input.rows_skipped) == ("", ["a"], [], 2)
