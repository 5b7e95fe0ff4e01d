"""Budgets, noise and minimum rates, from a file and from the keywords that complete or replace them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from noma_env.files.contents import Contents, Labels, misspelling, to_linear
from noma_env.files.questions import flag
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real_array, require

KEYWORDS = {"max_power": "max_power_dbm", "noise": "noise_dbm", "min_rate": "min_rate"}  # by `Network`'s field
_MOST_NAMED = 10


def filled(stored: Contents, kept: Contents, keywords: Mapping[str, Any]) -> Contents:
    """Return `kept`, which is `stored` without its idle stations, with all three quantities and notes on them."""
    given = {
        field: _spread(keyword, value, stored)
        for field, keyword in KEYWORDS.items()
        if (value := keywords.get(keyword)) is not None
    }
    for field, keyword in KEYWORDS.items():
        if field in kept.unclear and field not in given:
            raise ValueError(f"{kept.unclear[field]} Or give {keyword}= in Python, or {_flag(field)}.")
    shared = {**kept.shared, **given}
    if lacking := [field for field in KEYWORDS if field not in shared]:
        raise ValueError(_lack(lacking, kept))
    notes = [f"{_flag(field)} replaces the file's {field}." for field in given if field in kept.shared]
    notes += [_assignment(f, keywords[KEYWORDS[f]], stored.labels, kept.labels) for f in given if given[f].ndim]
    return replace(kept, shared=shared, notes=[*kept.notes, *notes])


def in_network_units(keyword: str, value: Any) -> FloatArray:
    """Return a keyword's value in watts or bit/s/Hz."""
    values = np.squeeze(real_array(keyword, value))
    if keyword.endswith("_dbm"):
        require(keyword, values, abs(values) <= 300, "from -300 to 300 dBm")
    return to_linear(keyword, values)


def _flag(field: str) -> str:
    return flag(KEYWORDS[field])


def _assignment(field: str, value: Any, stored: Labels, kept: Labels) -> str:
    """Say who got which of a list's values, since text labels are in the order of the file's rows."""
    values = np.ravel(value)
    owners = [("station", stored.stations), ("station", kept.stations), ("user", kept.users)]
    kind, names = next(owner for owner in owners if len(owner[1]) == values.size)
    pairs = [f"{kind} {name}: {number:g}" for name, number in zip(names[:_MOST_NAMED], values, strict=False)]
    return f"{_flag(field)} gives {', '.join(pairs)}{', ...' * (values.size > _MOST_NAMED)}"


def _lack(fields: list[str], contents: Contents) -> str:
    keywords = ", ".join(f"{KEYWORDS[field]}=" for field in fields)
    hints = "".join(misspelling([field, KEYWORDS[field]], contents.unused) for field in fields)
    return (
        f"The file lacks {', '.join(fields)}. Give {keywords} in Python, or "
        f"{', '.join(map(_flag, fields))} on the command line.{hints}"
    )


def _spread(keyword: str, value: Any, contents: Contents) -> FloatArray:
    """Return a keyword's value in `Network`'s units, and in a shape that it takes."""
    values = in_network_units(keyword, value)
    if values.ndim == 0:
        return values
    cells, users = len(contents.labels.stations), len(contents.labels.users)
    # A list may cover all of the file's stations, or leave out those with no users.
    serving, cell = np.unique(contents.cell, return_inverse=True)
    if keyword == "max_power_dbm":
        if values.shape not in ((cells,), serving.shape):
            raise ValueError(f"{keyword} must have one value for all or one a cell ({cells}), got {values.size}.")
        return values[serving] if values.size == cells else values
    owners = [(cells, contents.cell), (serving.size, cell), (users, np.arange(users))]
    readings = [values[owner] for count, owner in owners if values.shape == (count,)]
    if not readings:
        raise ValueError(
            f"{keyword} must have one value for all, one a cell ({cells}) or one a user ({users}), "
            f"got shape {values.shape}."
        )
    if not np.array_equal(readings[0], readings[-1]):
        raise ValueError(
            f"{keyword} could be one value a cell or one a user: there are {users} of each, in different "
            "orders. Put the values in the file, or list its users in the order of their stations."
        )
    return readings[0]
