"""The public data, which lives outside the repository."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("TEMPOBLOCKS_DATA", Path(__file__).parents[2] / "shared" / "data"))

needs_shared = pytest.mark.skipif(
    not (DATA / "catalog.json").exists(), reason="no public data here: set TEMPOBLOCKS_DATA"
)
