import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import tempoblocks as tb
from tempoblocks.cli.app import app
from tempoblocks.cli.flags.model import read_range
from tests.cli.running import finish, launch, refusal, succeed

PROGRAM = typer.main.get_command(app)
MANUAL = Path(__file__).parents[2] / "docs" / "commands.md"


def flags(name):
    options = [p for p in PROGRAM.commands[name].params if p.param_type_name == "option"]
    return {flag for option in options for flag in option.opts + option.secondary_opts}


def keywords(*functions):
    parameters = [p for function in functions for p in inspect.signature(function).parameters.values()]
    return {p.name for p in parameters if p.kind == p.KEYWORD_ONLY} - {"progress"}


def parse(example):
    name, *arguments = shlex.split(example, comments=True)[1:]
    return PROGRAM.commands[name].make_context(name, arguments)


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_help_shows_every_flag_whole_and_examples_that_parse(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    page = succeed(name, "--help").out
    assert flags(name) <= set(re.findall(r"-[\w-]+", page))
    examples = page.partition("Examples:")[2].strip().splitlines()
    assert {parse(example).info_name for example in examples} == {name}


def test_the_manual_has_every_flag_and_examples_that_parse():
    text = MANUAL.read_text(encoding="utf-8")
    assert set().union(*map(flags, PROGRAM.commands)) <= set(re.findall(r"-[\w-]+", text))
    examples = re.findall(r"^tempoblocks .*", text, re.MULTILINE)
    assert {parse(example).info_name for example in examples} == set(PROGRAM.commands)


@pytest.mark.parametrize("name", ["fit", "sweep", "apply", "simulate"])
def test_each_flag_is_a_keyword_of_the_library(name):
    functions = [getattr(tb, name)] + [tb.read_events] * (name != "simulate")
    options = {p.name for p in PROGRAM.commands[name].params} - {
        "files",
        "model",
        "out",
        "json",
        "no_report",
        "title",
        "verbose",
        "parquet",
    }
    assert options == keywords(*functions)


def test_help_loads_no_heavy_library():
    first = (
        "import atexit, sys\n"
        "from tempoblocks.cli.app import run\n"
        f"for name in {list(PROGRAM.commands)}: run([name, '--help'])\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    )
    status, out, modules = finish(launch("--help", first=first))
    assert (status, out.count("Examples:")) == (0, len(PROGRAM.commands) + 1)
    assert "typer" in modules.split()
    assert not {"numba", "polars", "numpy", "matplotlib"} & set(modules.split())


def test_the_module_runs_and_knows_its_version():
    printed = subprocess.check_output([sys.executable, "-m", "tempoblocks", "--version"], text=True)
    assert printed == f"tempoblocks {tb.__version__}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fitt", "fitt"),
        ("fit", "FILE"),
        ("fit absent.csv", "absent.csv"),
        ("fit absent.csv --grops 2", "--groups"),
        ("fit absent.csv -R two", "integer"),
        ("fit absent.csv -R 0", "--groups"),
        ("fit absent.csv -K 1000000000000", "memory"),
        ("fit absent.csv --effort nan", "--effort"),
        ("fit absent.csv --solver fast", "smawk"),
        ("fit absent.csv --out ''", "--out"),
        ("apply absent.json absent.csv", "absent.json"),
        ("report absent.json absent.csv", "--out"),
        ("simulate", "--out"),
        ("demo --seed -1", "--seed"),
        ("sweep absent.csv -H 1-20", "1:20"),
        ("sweep absent.csv -H 5:1", "--levels"),
        ("sweep absent.csv -R 0:3", "--groups"),
        ("sweep absent.csv -K 1:9:0", "--segments"),
        ("sweep absent.csv -K 1:999999999999", "step"),
    ],
)
def test_bad_usage_gives_one_message(line, message):
    assert message in refusal(*shlex.split(line))


@pytest.mark.parametrize(
    ("text", "sizes"),
    [("5", [5]), ("1:3", [1, 2, 3]), ("2:7:2", [2, 4, 6]), ("4, 1,2", [1, 2, 4]), ("1:2,2,8", [1, 2, 8])],
)
def test_ranges_include_their_last_size(text, sizes):
    assert read_range(text, "--levels") == sizes
