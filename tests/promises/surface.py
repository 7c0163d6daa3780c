"""The public names as they are today, in the form of promised.json.

`python -m tests.promises.surface` promises what has been added. It refuses to drop or change a promise.
"""

import inspect
import json
from pathlib import Path

import typer

import tempoblocks as tb
from tempoblocks import report
from tempoblocks.cli.app import app

PROMISED = Path(__file__).with_name("promised.json")
# These hold the package's own classes, which may change.
INTERNAL = {"Model.parameters", "Model.scores", "Model.findings", "Events.axis"}


def surface():
    """Map each public name to what may not change about it."""
    events, model = tb.simulate(nodes=6, events=50)
    owners = {
        "tb": (tb, tb.__all__),
        "plots": (tb.plots, tb.plots.__all__),
        "report": (report, report.__all__),
        "Model": (model, _public(model)),
        "Events": (events, _public(events)),
        "Events.origin": (events.origin, _public(events.origin)),
    }
    found = {}
    for prefix, (owner, names) in owners.items():
        for name in names:
            if (path := f"{prefix}.{name}") not in INTERNAL:
                found |= _describe(path, getattr(owner, name))
    program = typer.main.get_command(app)
    found |= _describe_command("tempoblocks", program)
    for name, command in program.commands.items():
        found |= _describe_command(f"tempoblocks {name}", command)
    return found


def broken(promised, found):
    """List the promises that are gone or changed, and new arguments that earlier callers would lack."""
    changed = [
        f"{name}: was {what}, is {found.get(name, 'gone')}"
        for name, what in promised.items()
        if found.get(name) != what
    ]
    demanded = [
        f"{name}: is new and required"
        for name, what in found.items()
        if name not in promised and what.endswith("required") and name.rpartition(" ")[0] in promised
    ]
    return changed + demanded


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def _describe(path, thing):
    if inspect.isclass(thing):
        return {path: f"class({thing.__base__.__name__})"}
    if not callable(thing):
        return {path: "attribute"}
    found = {path: "function"}
    for position, (name, parameter) in enumerate(inspect.signature(thing).parameters.items()):
        kind = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {position}"
        default = "required" if parameter.default is parameter.empty else f"default {parameter.default!r}"
        found[f"{path} {name}"] = f"{kind}, {default}"
    return found


def _describe_command(path, command):
    found = {path: "command"}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"#{arguments.index(parameter) + 1}"]
            kind = "one value" if parameter.nargs == 1 else "many values"
        else:
            names = parameter.opts + parameter.secondary_opts
            kind = "switch" if parameter.is_flag else "repeatable" if parameter.multiple else "one value"
            kind = f"{kind} for {parameter.opts[0]}" if len(names) > 1 else kind
        default = "required" if parameter.required else f"default {parameter.default!r}"
        found |= {f"{path} {name}": f"{kind}, {default}" for name in names}
    return found


if __name__ == "__main__":
    today = surface()
    if faults := broken(json.loads(PROMISED.read_text(encoding="utf-8")), today):
        raise SystemExit("\n".join(faults))
    PROMISED.write_text(json.dumps(today, indent=2, sort_keys=True) + "\n", encoding="utf-8")
