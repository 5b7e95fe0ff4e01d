"""Loading what a table names as `module:name`. Tables hold names, so that shared code imports no task."""

import functools
import pkgutil
from typing import Any


@functools.cache
def named(place: str) -> Any:
    """Return the thing at `module:name`, and import its module if need be."""
    return pkgutil.resolve_name(place)
