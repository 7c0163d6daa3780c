"""The page's templates, styles and scripts."""

import base64
import hashlib
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from tempoblocks.data.events import plural
from tempoblocks.present.report import charts
from tempoblocks.present.report.links import address
from tempoblocks.present.shapes import palette
from tempoblocks.present.words import method, sentences
from tempoblocks.version import __version__
from tempoblocks.wording.text import percent, plain

STYLES = ("page", "bar", "lists", "panel", "figures", "timeline", "network", "print")
IMPORT = re.compile(r'^import [^;]* from "\./([\w-]+\.js)";\n', re.MULTILINE)
EXPORT = re.compile(r"^export ", re.MULTILINE)


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # each template runs once, so folding its constants only costs time
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scripts = {"early": _read("scripts", "early.js"), "main": _script()}
    made.globals.update(
        address=address,
        charts=charts,
        method=method,
        palette=palette,
        plural=plural,
        sentences=sentences,
        version=__version__,
        style="".join(_read("styles", f"{name}.css") for name in STYLES),
        scripts=scripts,
        script_hashes=" ".join(map(_hash, scripts.values())),
    )
    made.filters.update(percent=percent, plain=plain, place="{:.3%}".format, commas="{:,}".format)
    return made


def _script() -> str:
    """Join the modules into one, each after those that it imports. They then share their top-level names."""
    sources, waiting = {}, ["main.js"]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _read("scripts", name)
            waiting += IMPORT.findall(sources[name])
    order = TopologicalSorter({name: IMPORT.findall(source) for name, source in sources.items()})
    return "".join(EXPORT.sub("", IMPORT.sub("", sources[name])) for name in order.static_order())


def _hash(script: str) -> str:
    """Name a script for the page's security policy, which lets no other run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _read(folder: str, name: str) -> str:
    return (files(__package__) / folder / name).read_text(encoding="utf-8")
