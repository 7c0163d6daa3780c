"""Imports run one way, wherever in a file they stand, and a class's name means one thing."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tempoblocks

PACKAGE = Path(tempoblocks.__file__).parent
FRONT = "tempoblocks"  # it offers the whole library, so to import it is to import the search
TOOLS = {
    "arrays",
    "atomic",
    "display",
    "errors",
    "forks",
    "memory",
    "policy",
    "shell",
    "spreadsheet",
    "version",
}

# Each part may import the tools, the parts listed, and whatever those may import.
BUILT_ON = {
    **{tool: [] for tool in TOOLS},
    "data": ["parallel"],
    "kernels": [],
    "parallel": [],
    "likelihood": ["data", "kernels"],
    "solvers": ["likelihood"],
    "search": ["solvers", "parallel"],
    "statistics": ["search"],
    "refinement": ["statistics"],
    "selection": ["refinement"],
    "grouping": ["statistics"],
    "spells": ["grouping"],
    "model": ["likelihood"],
    "simulation": ["model"],
    "demo": ["simulation"],
    "wording": ["likelihood"],
    "findings": ["model", "search", "wording"],
    "present": ["findings"],
    "plots": ["present"],
    "report": ["present"],
    "pipeline": ["selection", "spells", "findings"],
    "api": ["pipeline"],
    "watching": ["present"],
    FRONT: ["api", "watching", "simulation", "plots", "report"],
    "cli": [FRONT, "demo"],
    "__main__": ["cli"],
}


def allowed(part):
    return TOOLS.union([part], *map(allowed, BUILT_ON[part]))


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def part_of(module):
    return module.split(".")[1] if "." in module else FRONT


FILES = {module_of(path): path for path in PACKAGE.rglob("*.py")}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def modules_imported(tree, package):
    """Yield the modules of tempoblocks that a module in `package` imports."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [name if (name := f"{module}.{alias.name}") in FILES else module for alias in node.names]
        yield from (name for name in names if name in FILES)


IMPORTS = {
    module: set(modules_imported(tree, module_of(FILES[module].with_name("__init__.py"))))
    for module, tree in TREES.items()
}


def test_no_part_imports_one_above_it():
    wrong = {
        (module, used)
        for module, imports in IMPORTS.items()
        for used in imports
        if part_of(used) not in allowed(part_of(module))
    }
    assert wrong == set()


def test_no_module_imports_itself_by_way_of_others():
    try:
        TopologicalSorter(IMPORTS).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))


def test_no_class_name_stands_twice():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, times in names.items() if times > 1] == []


@pytest.mark.parametrize(
    ("source", "module"),
    [
        ("import tempoblocks.search.problem", "tempoblocks.search.problem"),
        ("from tempoblocks import search", "tempoblocks.search"),
        ("def late():\n    from ..search.problem import State", "tempoblocks.search.problem"),
        ("import tempoblocks as tb", FRONT),
        ("from tempoblocks import fit", FRONT),
    ],
)
def test_every_form_of_import_is_seen(source, module):
    assert list(modules_imported(ast.parse(source), "tempoblocks.present")) == [module]
