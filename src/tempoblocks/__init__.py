"""Find which nodes behave alike, when a network changes, and which regimes come back."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tempoblocks import forks  # noqa: F401 - it must see every fork from now on
from tempoblocks.display import HTML_VIEWS
from tempoblocks.errors import InputError, Notice
from tempoblocks.version import __version__

if TYPE_CHECKING:
    from tempoblocks import plots
    from tempoblocks.api.applying import apply
    from tempoblocks.api.comparing import compare
    from tempoblocks.api.fitting import fit
    from tempoblocks.api.segmenting import segment
    from tempoblocks.api.sweeping import sweep
    from tempoblocks.data.events import Events
    from tempoblocks.data.reading import read_events
    from tempoblocks.model import Model, load
    from tempoblocks.simulation import simulate
    from tempoblocks.watching import watch

__all__ = [
    "Events",
    "InputError",
    "Model",
    "Notice",
    "__version__",
    "apply",
    "compare",
    "fit",
    "load",
    "plots",
    "read_events",
    "segment",
    "simulate",
    "sweep",
    "watch",
]

# Each is imported on first use, so that `--help` does not wait for Numba or Polars.
_HOMES = {
    "Events": "data.events",
    "Model": "model",
    "apply": "api.applying",
    "compare": "api.comparing",
    "fit": "api.fitting",
    "load": "model",
    "read_events": "data.reading",
    "segment": "api.segmenting",
    "simulate": "simulation",
    "sweep": "api.sweeping",
    "watch": "watching",
}
HTML_VIEWS["Model"] = lambda model: import_module(f"{__name__}.present.notebook").as_html(model)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
