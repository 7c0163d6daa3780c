"""The examples of README.md and docs/ run, and their links lead somewhere.

The blocks of a page run in order, in one new folder that holds the sample files of `samples`.

- The `python` blocks of a page share their variables.
- In an `sh` block, each `tempoblocks ...` line must succeed. Only a pipeline gets a shell.
  Other lines are not run, but the target of `make` and the module of `python -m benchmarks...` must exist.
- A block that mentions a scheduler, or stands right below `<!-- not run -->`, is only parsed.
- A page that names a file of the public data finds it in its folder, or is skipped where the data are absent.
"""

import gzip
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import matplotlib.pyplot as plt
import polars as pl
import pytest
import typer

import tempoblocks as tb
from tempoblocks.cli.app import app
from tests.cli.running import succeed
from tests.shared import DATA

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n+)? *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
PUBLIC_FILE = re.compile(
    r"[\w.-]*(?:primaryschool|High-School|InVS13|Hospital|CollegeMsg|santander)[\w.-]*\.\w+"
)
SHELL_SIGNS = {"|", "<", ">", ">>", "&", "&&", ";"}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """contacts.csv and next-week.csv have Unix times, and trips.csv (also .gz and .zip) day-first dates."""
    folder = tmp_path_factory.mktemp("samples")
    week = {"start": "2024-03-18", "end": "2024-03-25"}
    events, truth = tb.simulate(nodes=24, groups=3, segments=6, levels=3, events=3000, **week)
    _table(events).write_csv(folder / "contacts.csv")
    _table(tb.simulate(truth, seed=1)[0]).with_columns(pl.col("time") + 7 * 86_400).write_csv(
        folder / "next-week.csv"
    )
    trips = _table(events).with_columns(pl.from_epoch("time").dt.to_string("%d/%m/%Y %H:%M")).write_csv()
    (folder / "trips.csv").write_text(trips, encoding="utf-8")
    (folder / "trips.csv.gz").write_bytes(gzip.compress(trips.encode()))
    with zipfile.ZipFile(folder / "trips.csv.zip", "w") as archive:
        archive.writestr("trips.csv", trips)
    succeed("fit", folder / "contacts.csv", "-R", 3, "-K", 6, "-H", 3, "--out", folder / "result")
    return folder


def _table(events):
    ends = {"source": events.names.gather(events.source), "target": events.names.gather(events.target)}
    return pl.DataFrame(ends | {"time": events.time.astype(int)})


def examples(text):
    """Yield each block's language, its code at its own line numbers, and whether to run it."""
    for block in BLOCK.finditer(text):
        marked, language, code = block.groups()
        assert language not in ("bash", "shell", "console", "py"), "Mark examples as sh or python."
        if language in ("python", "sh"):
            lines_above = "\n" * text.count("\n", 0, block.start(3))
            yield language, lines_above + code, not marked and "scheduler" not in code


def run_examples(text, name):
    variables = {"__name__": "__main__"}
    for language, code, runs in examples(text):
        if language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(shlex.split(line, comments=True), runs)
        else:
            compiled = compile(code, name, "exec")
            if runs:
                exec(compiled, variables)


def run_command(words, runs):
    if runs and {"|", "tempoblocks"} <= set(words):
        line = " ".join(word if word in SHELL_SIGNS else shlex.quote(word) for word in words)
        program = f'tempoblocks() {{ {shlex.quote(sys.executable)} -m tempoblocks "$@"; }}'
        assert subprocess.run(["bash", "-o", "pipefail", "-c", f"{program}; {line}"]).returncode == 0
        return
    match words:
        case [program, *arguments] if Path(program).name == "tempoblocks":
            if runs:
                assert not SHELL_SIGNS & set(arguments), "This needs a shell: mark it <!-- not run -->."
                succeed(*arguments)
            else:
                command = typer.main.get_command(app).commands[arguments[0]]
                known = {flag for option in command.params for flag in option.opts + option.secondary_opts}
                assert {word.partition("=")[0] for word in arguments if word.startswith("--")} <= known
        case ["make", *targets]:
            rules = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
            assert {target for target in targets if "=" not in target} <= set(rules)
        case [_, "-m", module, *_] if module.startswith("benchmarks"):
            assert find_spec(module), module


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page.read_text("utf-8")))], ids=lambda page: page.name
)
def test_examples_run(page, samples, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    folder = shutil.copytree(samples, tmp_path / "folder")
    for name in set(PUBLIC_FILE.findall(" ".join(code for _, code, runs in examples(text) if runs))):
        if not DATA.exists():
            pytest.skip(f"{page.name} needs the public file {name}: set TEMPOBLOCKS_DATA")
        for file in DATA.glob(f"*/{name}"):
            shutil.copyfile(file, folder / name)
    monkeypatch.chdir(folder)
    plt.switch_backend("agg")
    try:
        run_examples(text, str(page))
    finally:
        plt.close("all")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n\n```python\n1 / x\n```", ZeroDivisionError),
        ("```sh\ntempoblocks inspect \\\n  absent.csv\n```", AssertionError),
        ("```sh\ntrue | tempoblocks watch absent.json - | cat\n```", AssertionError),
        ("```sh\nmake nothing\n```", AssertionError),
        ("```sh\npython -m benchmarks.nothing\n```", AssertionError),
        ("<!-- not run -->\n```sh\ntempoblocks fit big.csv --quickly\n```", AssertionError),
        ("<!-- not run -->\n```python\n1 /\n```", SyntaxError),
    ],
)
def test_a_wrong_example_is_caught(text, error):
    with pytest.raises(error):
        run_examples(text, "page")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, page):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    links = re.findall(r'(?:\]\(|(?:src|href)=")([^)\s"]+)', re.sub(r"`[^`\n]*`", "", prose(page)))
    assert [link for link in links if ":" not in link and not leads_somewhere(link, page)] == []
