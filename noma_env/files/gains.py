"""From the numbers in a file to linear power gains, and from those to each user's station."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from noma_env.files.contents import Labels
from noma_env.files.description import Description
from noma_env.files.questions import Choice, asking
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.units import from_db

GAINS = {"gain": "power", "gain_db": "db"}  # the names that say what their values are
MEANINGS = {
    "power": "linear power gains",
    "db": "gains in dB",
    "loss-db": "path losses in dB",
    "amplitude": "amplitudes h, whose gains are abs(h) squared",
}
_LIKE_DECIBELS = re.compile(r"(^|[\W_])(db|pl)($|[\W_])|loss|(?-i:dB)", re.IGNORECASE)


def linear_gains(
    name: str, stored: Any, values: str | None, place: Callable[[tuple[int, ...]], str]
) -> tuple[FloatArray, list[str]]:
    """Return stored numbers as linear power gains, and a warning if nothing said that they are such.

    Args:
        name: what the file calls them.
        stored: the array.
        values: what the user says that they are, which counts before the name.
        place: says where an index is in the file, as in "at gain[0, 1]".
    """
    said = values or GAINS.get(name)
    if stored.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be a numeric array, got values of type {stored.dtype}.")
    if stored.dtype.kind == "c" and said != "amplitude":
        raise asking(f"{name} must be real as {MEANINGS[said or 'power']}, got complex values.", _as("amplitude"))
    if said is None and _LIKE_DECIBELS.search(name):
        raise asking(f"The name {name} does not say what its values are.", _as("loss-db", "db", "power"))
    with np.errstate(over="ignore", invalid="ignore"):
        gain = _converted(stored, said)
    if not (valid := np.isfinite(gain) & (gain >= 0)).all():
        index = tuple(map(int, np.unravel_index(valid.argmin(), valid.shape)))
        got = f"got {stored[index]:.10g} {place(index)}."
        if not gain[index] < 0:
            raise ValueError(f"{name} must be finite as a linear gain, {got}")
        rename = "Or, if these are dB, name them gain_db." if name == "gain" else ""
        raise asking(f"{name} must be a linear power gain of at least 0, {got}", _as("db", "amplitude"), rename)
    doubt = (
        f"Nothing says what the values of {name} are, so they were taken as linear power gains. Confirm that with "
        "--values power (values='power' in Python), or give amplitude, db or loss-db."
    )
    return gain, [] if said else [doubt]


def cell_by_rule(
    description: Description, gain: FloatArray, shared: Mapping[str, FloatArray], labels: Labels
) -> IntArray:
    """Return each user's station under the description's rule, for `(..., B, U)` gains and the file's budgets.

    The strongest station is found in each draw, so that result has the shape `(..., U)`. If the labels name
    carriers, the gains are `(..., K, B, U)`, and their mean over the carriers counts.
    """
    stations, users = gain.shape[-2:]
    if description.rule == "diagonal":
        if stations != users:
            raise ValueError(
                f"cell 'diagonal' needs one user a station, got {stations} stations and {users} users."
            )
        return np.arange(users)
    budgets = np.ravel(shared.get("max_power", 1.0) if description.max_power is None else description.max_power)
    if budgets.size not in (1, stations):
        raise ValueError(
            f"cell 'strongest' needs one budget for all, or one for each of the file's {stations} stations, "
            f"got {budgets.size}."
        )
    with np.errstate(over="ignore", invalid="ignore"):  # `Network` refuses such budgets, and names them.
        whole_band = gain.mean(axis=-3, dtype=np.float64) if labels.carriers else gain
        return (whole_band * budgets[:, None]).argmax(axis=-2)


def _as(*kinds: str) -> list[Choice]:
    return [Choice({"values": kind}, MEANINGS[kind]) for kind in kinds]


def _converted(stored: Any, values: str | None) -> Any:
    """Convert in float64, since integers wrap round and the square of a small float32 is 0."""
    if values == "amplitude":
        return np.square(stored.real, dtype=np.float64) + np.square(stored.imag, dtype=np.float64)
    if values == "loss-db":
        return from_db(-stored.astype(np.float64))
    return from_db(stored) if values == "db" else stored
