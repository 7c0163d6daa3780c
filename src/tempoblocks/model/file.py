"""model.json: writing it, and reading it whole or not at all."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import polars as pl

from tempoblocks.errors import InputError
from tempoblocks.forks import refuse_if_forked
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import Scores
from tempoblocks.model.findings import Findings, read_findings
from tempoblocks.model.validation import DamageError, read_parameters, read_scores

FORMAT_VERSION = 2
FORMAT_2_FIELDS = (
    "resolution",
    "spells",
)  # they change what the others mean, so an earlier version must refuse them
HEAD_BYTES = 4096
BLANKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space and byte order marks, in UTF-8 or UTF-16


def document_text(
    parameters: Parameters, scores: Scores, provenance: Mapping[str, Any], findings: Findings | None
) -> str:
    """Write one field on each line, in the earliest format that can hold the model."""
    document = {
        "format_version": FORMAT_VERSION,
        **{field.name: getattr(parameters, field.name) for field in fields(parameters)},
        "spells": parameters.spells and parameters.spells.rows(),
        **scores._asdict(),
        "segment_fit": scores.segment_fit and scores.segment_fit._asdict(),
        **({"findings": findings} if findings else {}),
        "provenance": _without_infinities(dict(provenance)),
    }
    unused = [name for name in FORMAT_2_FIELDS if not document[name]]
    document = {name: value for name, value in document.items() if name not in unused}
    if len(unused) == len(FORMAT_2_FIELDS):
        document["format_version"] = 1
    lines = (
        f'  "{name}": {json.dumps(value, default=_plain, allow_nan=False)}'
        for name, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _without_infinities(value: Any) -> Any:
    """Write null for a number that strict JSON has no word for, rather than lose a fit to it."""
    return json.loads(json.dumps(value, default=_plain), parse_constant=lambda _: None)


def _plain(value: Any) -> Any:
    if isinstance(value, pl.Series):
        return value.to_list()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    raise TypeError(f"cannot write a {type(value).__name__} to model.json")


def read_file(path: str | os.PathLike[str]) -> tuple[Parameters, Scores, dict[str, Any], Findings | None]:
    refuse_if_forked()
    document = _read_object(Path(path))
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path}: this is not a tempoblocks model: it has no valid format_version. "
            "Give a saved model.json."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: the model has format {version}, and this version reads up to {FORMAT_VERSION}. "
            "Upgrade tempoblocks to a newer version."
        )
    try:
        parameters = read_parameters(document)
        provenance = document.get("provenance") or {}
        if not isinstance(provenance, dict):
            raise DamageError("provenance", "must be an object")
        scores = read_scores(document, len(parameters.levels))
        return parameters, scores, provenance, read_findings(document, parameters)
    except DamageError as error:
        raise InputError(f"{path}: the model is damaged: {error}. Restore the file, or fit again.") from None


def _read_object(path: Path) -> dict[str, Any]:
    """Return the JSON object in a file, or an empty one if it holds something else."""
    try:
        with path.open("rb") as file:
            # Look before reading on, as this may be gigabytes of events given in the model's place.
            head = file.read(HEAD_BYTES)
            if head.lstrip(BLANKS)[:1] not in (b"{", b""):
                return {}
            document = json.loads(head + file.read(), parse_constant=_refuse)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a saved model.json.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a whole JSON file ({error}). Give a saved model.json, or fit again."
        ) from None
    return document if isinstance(document, dict) else {}


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a JSON number")
