"""How notebooks show the package's objects, by class name.

The package's front fills this in, so that an object need know nothing of its presentation.
"""

from collections.abc import Callable
from typing import Any

HTML_VIEWS: dict[str, Callable[[Any], str]] = {}
