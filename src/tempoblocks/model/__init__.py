"""The result of a fit: its tables, its provenance and its file."""

from tempoblocks.model.model import Model, as_json, load

__all__ = ["Model", "as_json", "load"]
