"""Networks as named arrays, which `.npz` and `.mat` files share."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.checks import all_known, real_array, require
from noma_env.files.contents import Contents, Labels, misspelling, spelling, to_linear
from noma_env.files.guards import FORMAT_VERSION, check_shape, check_version
from noma_env.limits import check_size
from noma_env.network import Network

GAINS = ("gain", "gain_db")
_SHARED = {"max_power": ("max_power", "max_power_dbm"), "noise": ("noise", "noise_dbm"), "min_rate": ("min_rate",)}
KNOWN = (*GAINS, "cell", *(name for names in _SHARED.values() for name in names), "gain_axes", "format_version")
_AXES = ("draw", "station", "user")


def variables_of(network: Network, *, matlab: bool) -> dict[str, Any]:
    """Return what an array file stores of a network."""
    return {
        "format_version": float(FORMAT_VERSION) if matlab else FORMAT_VERSION,
        "gain": network.gain,
        "gain_axes": ",".join(_AXES[-network.gain.ndim :]),
        "cell": network.cell + 1.0 if matlab else network.cell,  # MATLAB's integers round what they touch.
        **{field: getattr(network, field) for field in _SHARED},
    }


def contents_of(variables: Mapping[str, Any], names: Sequence[str], *, matlab: bool) -> Contents:
    """Interpret a file's known `variables`. `names` lists all that it has."""
    if "format_version" in variables:
        version = np.squeeze(variables["format_version"])
        check_version(version.tolist())
    unused = [name for name in names if name not in KNOWN]
    for needed in (GAINS, ("cell",)):
        if spelling(needed, variables) is None:
            hint = misspelling(needed, unused) or f" The file has {reprlib.repr(list(names))}."
            raise ValueError(f"There is no variable named {' or '.join(needed)}.{hint}")
    cell, base = _association(_vector("cell", variables["cell"]).reshape(-1), matlab)
    stations, users = int(cell.max()) + 1, cell.size
    name = "gain" if "gain" in variables else "gain_db"
    stored = np.asarray(variables[name])
    check_shape(name, stored.shape)
    stated = _stated_axes(variables["gain_axes"]) if "gain_axes" in variables else None
    axes = _axis_order(name, stored.shape, stations, users, stated, matlab)
    check_size(stored.size // (stations * users), stations, users)
    gain = _linear_gains(name, stored, matlab).reshape(_padded(stored.shape, len(axes)))
    gain = gain.transpose([axes.index(axis) for axis in _AXES if axis in axes])
    given = {field: spelling(spellings, variables) for field, spellings in _SHARED.items()}
    first = int(matlab)
    return Contents(
        gain=gain,
        cell=cell,
        shared={field: to_linear(key, _vector(key, variables[key])) for field, key in given.items() if key},
        labels=Labels(
            stations=range(base, base + stations),
            users=range(first, first + users),
            draws=range(first, first + len(gain)) if gain.ndim == 3 else (),
        ),
        unused=unused,
    )


def _vector(name: str, value: Any) -> FloatArray:
    """Return a scalar, a row or a column as a scalar or a flat array."""
    check_shape(name, np.shape(value))
    values = real_array(name, np.squeeze(value))
    if values.ndim > 1 or values.size == 0:
        raise ValueError(
            f"{name} must be a number or a vector, which all draws share, got shape {np.shape(value)}."
        )
    return values


def _association(cell: FloatArray, matlab: bool) -> tuple[IntArray, int]:
    """Return stations counted from 0, and the file's first number. Every station has a user, so that shows."""
    require("cell", cell, (cell == np.round(cell)) & (cell >= 0), "a whole station number, counted from 0 or 1")
    numbers = np.unique(cell)
    base = int(numbers[0]) if numbers[0] <= 1 else int(matlab)
    if (gaps := numbers != base + np.arange(numbers.size)).any():
        raise ValueError(
            f"cell must give every station a user, but station {base + gaps.argmax()} has none. "
            "A station with no users sends nothing: drop its gains, and number the rest without gaps."
        )
    return cell.astype(np.int64) - base, base


def _stated_axes(value: Any) -> tuple[str, ...]:
    text = np.asarray(value)
    words = re.findall(r"\w+", " ".join(text.astype(str).flat).lower()) if text.dtype.kind in "US" else []
    axes = tuple(word.removesuffix("s") for word in words)
    all_known("axis in gain_axes", axes, _AXES)
    if sorted(axes) not in (list(_AXES), list(_AXES[1:])):
        raise ValueError(
            "gain_axes must be text that names station, user and perhaps draw, once each, such as "
            f"'station,user,draw', got {reprlib.repr(text.tolist())}."
        )
    return axes


def _axis_order(
    name: str, shape: tuple[int, ...], stations: int, users: int, stated: tuple[str, ...] | None, matlab: bool
) -> tuple[str, ...]:
    """Return the names of gain's axes: as stated, or else in the only order that the sizes allow."""
    sizes = {"station": stations, "user": users}
    readings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for axes in [stated] if stated else [*permutations(_AXES[1:]), *permutations(_AXES)]:
        if len(shape) <= len(axes):
            lengths = dict(zip(axes, _padded(shape, len(axes)), strict=True))
            if sizes.items() <= lengths.items() and 0 not in shape:
                # Orders that differ only in axes of length 1 give the same network.
                readings.setdefault(tuple(axis for axis in axes if lengths[axis] > 1), axes)
    if not readings:
        order = f"gain_axes {','.join(stated)!r} and " if stated else ""
        raise ValueError(
            f"{name} has shape {shape}, which does not fit {order}the {stations} stations and {users} users of "
            "cell. It needs an axis for each, and may have one for draws. Every station must serve a user."
        )
    if len(readings) > 1:
        choices = " or ".join(repr(",".join(axes)) for axes in readings.values())
        how = (
            "gain_axes = '...'; save(file, 'gain_axes', '-append')"
            if matlab
            else "np.savez(file, **np.load(file), gain_axes='...')"
        )
        raise ValueError(
            f"{name} has shape {shape}, so with {stations} stations and {users} users its axis order is "
            f"ambiguous: {choices}. Store the right one in the file as gain_axes: {how}"
        )
    return next(iter(readings.values()))


def _padded(shape: tuple[int, ...], axes: int) -> tuple[int, ...]:
    """Restore the trailing axes of length 1, which MATLAB drops."""
    return shape + (1,) * (axes - len(shape))


def _linear_gains(name: str, stored: Any, matlab: bool) -> FloatArray:
    """Check the gains while an index in a message is still the file's own."""
    if stored.dtype.kind == "c":
        square = "abs(h).^2" if matlab else "abs(h) ** 2"
        raise ValueError(f"{name} must be a real power gain, got complex values. For amplitudes h, save {square}.")
    if stored.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a numeric array, got values of type {stored.dtype}.")
    gain = to_linear(name, stored)
    if not (valid := np.isfinite(gain) & (gain >= 0)).all():
        index = np.unravel_index(valid.argmin(), valid.shape)
        numbers = ", ".join(str(i + matlab) for i in index)
        place = f"{name}({numbers})" if matlab else f"{name}[{numbers}]"
        if gain[index] < 0:
            raise ValueError(
                f"gain must be a linear power gain of at least 0, got {stored[index]:.10g} at {place}. "
                "If these are dB, name the variable gain_db."
            )
        raise ValueError(f"{name} must be finite as a linear gain, got {stored[index]:.10g} at {place}.")
    return gain
