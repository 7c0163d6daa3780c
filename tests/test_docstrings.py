"""`help()` is the reference: each public docstring is complete, and its example runs."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import tempoblocks as tb
from tempoblocks import report
from tests.promises.surface import INTERNAL

MANUAL = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
CLASSES = {"Model": tb.Model, "Events": tb.Events}
OFFERED = {
    f"{module.__name__}.{name}": thing
    for module in (tb, tb.plots, report)
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
FUNCTIONS = {name: thing for name, thing in OFFERED.items() if not inspect.isclass(thing)} | {
    f"tempoblocks.{title}.{name}": method
    for title, kind in CLASSES.items()
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_")
}


def section(thing, title):
    found = re.search(rf"^{title}:\n((?:(?: .*)?\n)+)", f"{inspect.getdoc(thing)}\n", re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    return re.findall(r"^ {4}\**(\w+): \S", section(thing, title), re.MULTILINE)


def lacks(function):
    """List what the docstring of a function leaves unexplained, or explains though it is not there."""
    signature = inspect.signature(function)
    parameters = set(signature.parameters) - {"self"}
    wanted = ["Raises", "Examples"] + ["Returns|Yields"] * (signature.return_annotation not in (None, "None"))
    absent = [title for title in wanted if not section(function, f"(?:{title})").strip()]
    return sorted(parameters.symmetric_difference(entries(function, "Args"))) + absent


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_parameters_result_and_errors(name):
    assert lacks(FUNCTIONS[name]) == []


def test_a_gap_is_caught():
    def scale(value, *, factor) -> float:
        """Multiply.

        Args:
            value: A number.
            offset: No longer taken.
        """

    assert lacks(scale) == ["factor", "offset", "Raises", "Examples", "Returns|Yields"]


@pytest.mark.parametrize("title", CLASSES)
def test_a_class_explains_its_attributes(title):
    kind, (events, model) = CLASSES[title], tb.simulate(nodes=6, events=50)
    names = {name for name in dir(model if kind is tb.Model else events) if not name.startswith("_")}
    own = {name for name, member in vars(kind).items() if hasattr(member, "__get__") and member.__doc__}
    assert {f"{title}.{name}" for name in names - own - set(entries(kind, "Attributes"))} <= INTERNAL


@pytest.mark.parametrize("name", OFFERED | FUNCTIONS)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    test = doctest.DocTestParser().get_doctest(inspect.getdoc((OFFERED | FUNCTIONS)[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    plt.close("all")
    assert not outcome.failed


def test_the_manual_shows_every_public_name():
    assert OFFERED.keys() - set(re.findall(r"^::: (\S+)", MANUAL, re.MULTILINE)) == set()
