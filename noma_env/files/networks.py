"""`load_network` and `save_network`."""

import os
import pkgutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_env.arrays import FloatArray
from noma_env.atomic import atomic_write
from noma_env.checks import real_array, require
from noma_env.files.contents import Contents, misspelling, to_linear
from noma_env.files.guards import naming
from noma_env.network import Network, pack

# Each format's reader and writer. They load on first use, which keeps `import noma_env` quick.
_FORMATS = {
    ".npz": ("npz:read_npz", "npz:write_npz"),
    ".mat": ("mat:read_mat", "mat:write_mat"),
    ".csv": ("links:read_csv", "links:write_csv"),
}
_READ_AS_CSV = (".tsv", ".txt")
_KEYWORDS = {"max_power": "max_power_dbm", "noise": "noise_dbm", "min_rate": "min_rate"}
_MOST_NAMED = 10
_IMPLAUSIBLE_SNR = 1e13


def load_network(
    path: str | os.PathLike[str],
    *,
    max_power_dbm: ArrayLike | None = None,
    noise_dbm: ArrayLike | None = None,
    min_rate: ArrayLike | None = None,
) -> Network:
    """Read a network, or a batch of draws, from a `.npz`, `.mat` or `.csv` file.

    A keyword supplies what the file lacks, and replaces what it has. Each is one value for all or one a
    cell; `noise_dbm` and `min_rate` (bit/s/Hz) may also be one a user. `docs/file-formats.md` describes
    the files.
    """
    return load_with_contents(path, max_power_dbm=max_power_dbm, noise_dbm=noise_dbm, min_rate=min_rate)[0]


def save_network(path: str | os.PathLike[str], network: Network) -> None:
    """Write a network, or a batch, as `.npz`, `.mat` or `.csv`, so that `load_network` gives an equal one.

    A write that fails or is interrupted leaves the earlier file whole.
    """
    gain, _ = pack(network)
    with naming(path):
        _, writer = _format(Path(path).suffix.lower())
        if len(gain) == 0:
            raise ValueError("The batch has no draws to save.")
        with atomic_write(path) as file:
            pkgutil.resolve_name(f"noma_env.files.{writer}")(file, network)


def load_with_contents(path: str | os.PathLike[str], **keywords: ArrayLike | None) -> tuple[Network, Contents]:
    """Return what `load_network` does, and beside it the file's labels and notes."""
    suffix = Path(path).suffix.lower()
    with naming(path):
        reader, _ = _format(".csv" if suffix in _READ_AS_CSV else suffix)
        contents: Contents = pkgutil.resolve_name(f"noma_env.files.{reader}")(Path(path))
        given = {
            field: _spread(keyword, value, contents)
            for field, keyword in _KEYWORDS.items()
            if (value := keywords.get(keyword)) is not None
        }
        shared = {**contents.shared, **given}
        if lacking := [field for field in _KEYWORDS if field not in shared]:
            raise ValueError(_lack(lacking, contents))
        network = Network(gain=contents.gain, cell=contents.cell, **shared)
    _warn_of_units(path, network)
    notes = [f"{_flag(field)} replaces the file's {field}." for field in given if field in contents.shared]
    notes += [_assignment(field, keywords[_KEYWORDS[field]], contents) for field in given if given[field].ndim]
    return network, replace(contents, gain=network.gain, notes=[*contents.notes, *notes])


def _format(suffix: str) -> tuple[str, str]:
    if suffix not in _FORMATS:
        raise ValueError(f"A network file's name must end in one of {', '.join(_FORMATS)}, got {suffix!r}.")
    return _FORMATS[suffix]


def _flag(field: str) -> str:
    return "--" + _KEYWORDS[field].replace("_", "-")


def _assignment(field: str, value: Any, contents: Contents) -> str:
    """Say who got which of a list's values, since text labels are in the order of the file's rows."""
    values, labels = np.ravel(value), contents.labels
    kind, names = ("station", labels.stations) if values.size == len(labels.stations) else ("user", labels.users)
    pairs = [f"{kind} {name}: {number:g}" for name, number in zip(names[:_MOST_NAMED], values, strict=False)]
    return f"{_flag(field)} gives {', '.join(pairs)}{', ...' * (values.size > _MOST_NAMED)}"


def _lack(fields: list[str], contents: Contents) -> str:
    keywords = ", ".join(f"{_KEYWORDS[field]}=" for field in fields)
    hints = "".join(misspelling([field, _KEYWORDS[field]], contents.unused) for field in fields)
    return (
        f"The file lacks {', '.join(fields)}. Give {keywords} in Python, or "
        f"{', '.join(map(_flag, fields))} on the command line.{hints}"
    )


def _spread(keyword: str, value: Any, contents: Contents) -> FloatArray:
    """Return a keyword's value in `Network`'s units, and in a shape that it takes."""
    values = np.squeeze(real_array(keyword, value))
    if keyword.endswith("_dbm"):
        require(keyword, values, abs(values) <= 300, "from -300 to 300 dBm")
    values = to_linear(keyword, values)
    cell, cells, users = contents.cell, len(contents.labels.stations), len(contents.labels.users)
    if values.ndim == 0:
        return values
    if keyword == "max_power_dbm":
        if values.shape != (cells,):
            raise ValueError(f"{keyword} must have one value for all or one a cell ({cells}), got {values.size}.")
        return values
    if values.shape not in ((cells,), (users,)):
        raise ValueError(
            f"{keyword} must have one value for all, one a cell ({cells}) or one a user ({users}), "
            f"got shape {values.shape}."
        )
    if cells == users and not np.array_equal(values[cell], values):
        raise ValueError(
            f"{keyword} could be one value a cell or one a user: there are {cells} of each, in different "
            "orders. Put the values in the file, or list its users in the order of their stations."
        )
    return values[cell] if values.size == cells else values


def _warn_of_units(path: str | os.PathLike[str], network: Network) -> None:
    """Warn of path losses given as gains. Gains above 1 are right only if the noise is normalised too."""
    gain = pack(network)[0].max(axis=0)
    snr = (gain * network.max_power[:, None] / network.noise)[gain > 1].max(initial=0)
    if snr > _IMPLAUSIBLE_SNR:
        warnings.warn(
            f"{os.fspath(path)}: gains above 1 give an SNR of {10 * np.log10(snr):.0f} dB. Check the units: "
            "gain is linear, and a path loss of 90 dB is gain_db -90.",
            stacklevel=4,
        )
