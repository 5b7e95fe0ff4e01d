"""From the setting `radio_map`, be it a file, a shipped map's name or an array, to a `RadioMap`."""

import os
import reprlib
import weakref
from functools import cache
from importlib import resources
from pathlib import Path
from posixpath import basename, dirname, join
from typing import Any

import numpy as np

from noma_env.channels.radio_map import RadioMap, check_map_size
from noma_env.files.formats import open_arrays
from noma_env.files.guards import naming

SHIPPED_MAPS = ("munich",)
_BESIDE = ("pixel_m", "station_m")

# Settings name a map that came as an array by its hash alone. While a scenario holds it, it is found here.
_arrays: weakref.WeakValueDictionary[str, RadioMap] = weakref.WeakValueDictionary()


def open_map(given: Any, digest: str | None = None) -> RadioMap:
    """Return the map that a setting gives. `digest` is the hash beside it in the settings, if there is one."""
    if isinstance(given, RadioMap):
        return given
    if not isinstance(given, str | os.PathLike):
        made = RadioMap(RadioMap.IN_MEMORY, given)
        return _arrays.setdefault(made.digest, made)
    if given in SHIPPED_MAPS:
        return _shipped(given)
    if given != RadioMap.IN_MEMORY:
        return _read(Path(given), Path(given).as_posix())
    if (held := _arrays.get(str(digest))) is None:
        raise ValueError(
            "These settings were made with an array as radio_map, and hold only its hash. Give that array, or a "
            "file of it, as radio_map."
        )
    return held


def names_a_file(given: Any) -> bool:
    """Return whether a value of `radio_map` in JSON or TOML is a path."""
    return isinstance(given, str) and given not in (*SHIPPED_MAPS, RadioMap.IN_MEMORY)


@cache
def _shipped(name: str) -> RadioMap:
    with resources.as_file(resources.files("noma_env.channels") / "maps" / f"{name}.npz") as path:
        return _read(path, name)


def _read(path: Path, name: str) -> RadioMap:
    """Read a file's `gain`, or else its only array, with the `pixel_m` and `station_m` that may lie beside it."""
    with naming(path):
        if not path.suffix:
            raise ValueError(f"radio_map must be a file, an array or a shipped map: {', '.join(SHIPPED_MAPS)}.")
        variables = open_arrays(path).walk()
        arrays = [key for key, each in variables.items() if each.is_array and basename(key) not in _BESIDE]
        named = ["gain"] if "gain" in variables else [key for key in arrays if basename(key) == "gain"]
        if len(named or arrays) != 1:
            raise ValueError(
                f"A radio map's file must hold one numeric array, or one named gain. It has {reprlib.repr(arrays)}."
            )
        (chosen,) = named or arrays
        # What lies in the array's own group comes before what lies at the top of the file.
        places = [*_BESIDE, *(join(dirname(chosen), key) for key in _BESIDE)]
        beside = {basename(key): key for key in places if key in variables}
        for key in (chosen, *beside.values()):
            check_map_size(variables[key].shape)  # Before anything is unpacked.
        extras = {setting: np.squeeze(variables[key].read(key)).tolist() for setting, key in beside.items()}
        return RadioMap(name, variables[chosen].read(chosen), **extras)
