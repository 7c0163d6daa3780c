import shlex
from dataclasses import replace

from tempoblocks.present.words import method
from tests.present.examples import example


def test_the_command_repeats_the_options_as_a_shell_reads_them():
    provenance = {
        "call": "fit",
        "input": {"files": ["my trips.csv"], "options": {"separator": ";", "day_first": False}},
        "options": {"groups": 3, "directed": True, "start": -5, "exclude": ["1..2", "4..6"]},
    }
    assert shlex.split(method.command(replace(example("week")[0], provenance=provenance))) == [
        *("tempoblocks", "fit", "my trips.csv", "--separator", ";", "--month-first", "-R", "3"),
        *("--directed", "--start=-5", "--exclude", "1..2", "--exclude", "4..6"),
    ]


def test_a_fit_to_data_in_memory_is_repeated_in_python():
    model = replace(example("week")[0], provenance={"call": "fit", "options": {"groups": 3}})
    assert method.command(model) == "tempoblocks.fit(events, groups=3)"
