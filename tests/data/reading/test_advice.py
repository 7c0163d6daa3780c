import re
import shutil
import subprocess

import pytest

from tests.cli.running import attempt
from tests.data.reading.helpers import CSV, notices, read
from tests.data.reading.test_faults import FAULTS

# A flag and its value, as far as a reader would select them.
FLAG = r"""--(?:(?:day-first|month-first|skip-bad-rows|numeric-ids)|[a-z-]+ (?:'[^']*'|"[^"]*"|[^\s'"])+)"""
AWKWARD = ["sent at", "$when", "it's", 'the "time"', "a\\b", "`t`", "t!", "#t", "-t", "t;u", "t*", "é" * 70]


def with_header(*names):
    return (
        "\t".join(names) + "\n" + "".join(f"n{n % 5}\tn{n % 3}\t{n * 7 % 9}\t{n * 5 % 9}\n" for n in range(9))
    )


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
@pytest.mark.parametrize(
    "content",
    [
        *(FAULTS / name for name in ("backslash_n.csv", "several_recipients.csv", "serial_timestamp.csv")),
        *(FAULTS / name for name in ("strays.csv", "comment.jsonl", "long_digits.csv", "zeek_conn.log")),
        *(FAULTS / name for name in ("station-zero-lost.csv", "offsets-dst.csv")),
        *(CSV + f"{word},ann,5\n" for word in ("NA", "<NA>", "#N/A", "-")),
        *(CSV + f"ann,bo,{word}\n" for word in ("\\N", "<NA>", "#N/A")),
        *(with_header("from", "to", f"{name} time", "other time") for name in AWKWARD),
        with_header("from", "to", "time", "n $"),
        CSV + "ann,bo|cy,5\n",
        CSV + "ann,\"['bo', 'cy']\",5\n",
        "from,to,time\na,b,3/4/2024\n a,b,3/5/2024\n",
        "from,to,time\na,b,24-03-05 10:00\na,b,24-03-09 10:00\n",
        "from,to,time\na,b,20240305\na,b,20240309\n",
        "from;to;time\na;b;1,234\na;b;2,500\n",
        "from,to,time\n" + "".join(f"a,b,{-n / 7}\n" for n in (*range(30), 1e9, -1e9)),
    ],
    ids=lambda content: getattr(content, "name", None) or ascii(content[8:60]),
)
def test_advice_can_be_pasted(content, tmp_path):
    path = tmp_path / "log"
    path.write_bytes(content.encode() if isinstance(content, str) else content.read_bytes())
    before = attempt("inspect", path)
    advice = re.search(rf"[Pp]ass ({FLAG}(?: {FLAG})*)", before.err + before.out)
    shell = subprocess.run(["sh", "-c", rf"printf '%s\0' {advice[1]}"], capture_output=True, cwd=tmp_path)
    after = attempt("inspect", path, *shell.stdout.decode().split("\0")[:-1])
    assert after.status == 0, after.err
    assert advice[1] not in after.err + after.out


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("weight", ["0.5", "2"], "Real-valued"),
        ("rating", ["-1", "2"], "signed"),
        ("Duration (s)", ["5", "9"], "Durations"),
        ("ended_at", ["5", "9"], "Durations"),
        ("layer", ["sms", "call"], "Layers"),
    ],
)
def test_a_column_that_is_not_modelled_gets_a_line(name, values, words):
    events = read(f"from,to,time,{name}\na,b,1,{values[0]}\nb,c,2,{values[1]}\n")
    (hint,) = events.origin.hints
    assert (len(events), words in hint, "not modelled" in hint, name in hint) == (2, True, True, True)


def test_names_that_may_be_one_node():
    assert "form of their characters" in notices(read(CSV + "ann\u200b,bo,5\n"))
    assert "whole records" in notices(read('{"source": {"ip": "a", "port": 1}, "target": "b", "time": 1}'))


@pytest.mark.parametrize("targets", [["Lee, Ann", "Kim, Bo"], ["Mill St", "Park Lane"], ["a;b", "cy"]])
def test_a_name_with_a_mark_in_it_is_not_taken_for_a_list(targets):
    assert notices(read("from\tto\ttime\n" + "".join(f"x\t{target}\t1\n" for target in targets))) == ""


@pytest.mark.parametrize(
    ("kept", "reshaped", "node"),
    [
        ("0012", "12", "12"),
        ("4100.10", "4100.1", "4100.1"),
        ("+4470", "4470", "4470"),
        ("1,234", "1234", "1234"),
    ],
)
def test_ids_that_a_spreadsheet_reshaped_are_named_with_the_flag_that_joins_them(kept, reshaped, node):
    content = f"from;to;time\n{kept};100;1\n{reshaped};a.10;2\n0;{kept};3\n"
    assert all(word in notices(read(content)) for word in (f'"{kept}"', f'"{reshaped}"', "--numeric-ids"))
    events = read(content, numeric_ids=True)
    assert (set(events.names), notices(events)) == ({node, "100", "a.10", "0"}, "")


@pytest.mark.parametrize(
    ("sources", "targets", "names"),
    [
        ("1.0 2.0 3.0", "2 3 4", "1 2 3 4"),
        ("1 2 3", "2.00 3.00 nan", "1 2 3 nan"),
        ("1.0 2.0 1.0", "2.0 1.0 2.0", "1.0 2.0"),
        ("1 2 1", "1.0 1.5 2.0", "1 1.0 1.5 2 2.0"),
    ],
)
def test_a_column_of_whole_floats_takes_the_spelling_of_the_other(sources, targets, names):
    body = "".join(f"{u},{v},1\n" for u, v in zip(sources.split(), targets.split(), strict=True))
    assert read("from,to,time\n" + body).names.to_list() == names.split()


def test_ids_that_a_spreadsheet_took_for_dates():
    assert '"2-Sep" look like ids' in notices(read(CSV + "2-Sep,bo,5\n"))
