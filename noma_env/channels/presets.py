"""The preset scenarios, and building a scenario from settings."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from noma_env.channels.map_settings import DIGEST, MapOpener, completed, inherited
from noma_env.channels.scenario import Scenario
from noma_env.model.task import all_tasks, task_set_by
from noma_env.support.checks import all_known, one_of, positive, whole
from noma_env.support.limits import MAX_CELLS
from noma_env.support.loading import named

# Table II of the paper. Its other values are `Scenario`'s defaults.
_MACRO = {
    "max_power_dbm": 46.0,
    "radius_m": 500.0,
    "min_distance_m": 20.0,
    "path_loss_db": 128.1,
    "path_loss_slope_db": 37.6,
}
_FEMTO = {
    "max_power_dbm": 30.0,
    "radius_m": 40.0,
    "min_distance_m": 2.0,
    "path_loss_db": 140.7,
    "path_loss_slope_db": 36.7,
}

# N = i² + ij + j² hexagons tile the plane when shifted by i and j steps along the lattice's axes.
_WRAP_STEPS = {7: (2, 1), 19: (3, 2), 57: (7, 1)}
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def paper(distance_m: float = 200.0) -> dict[str, Any]:
    """One femto cell under a macro cell, `distance_m` from its station."""
    return _hetnet(2, distance_m) | {"min_rate": 1.0}


def mobile(distance_m: float = 200.0) -> dict[str, Any]:
    """The paper's network with moving users, and reports that are one slot old."""
    return paper(distance_m) | {"speed_mps": 3.0, "carrier_hz": 2e9, "slot_s": 0.01, "csi_delay": 1}


def _hetnet(cells: int = 7, distance_m: float = 200.0) -> dict[str, Any]:
    """Femto cells spread evenly, on a sunflower spiral, from `distance_m` out to the macro cell's edge."""
    edge = max(_MACRO["radius_m"] - _FEMTO["radius_m"], distance_m)
    stations = [{"tier": "macro", "x_m": 0.0, "y_m": 0.0}]
    for k in range(cells - 1):
        radius = math.sqrt(distance_m**2 + k / (cells - 1) * (edge**2 - distance_m**2))
        x, y = radius * math.cos(k * _GOLDEN_ANGLE), radius * math.sin(k * _GOLDEN_ANGLE)
        stations.append({"tier": "femto", "x_m": round(x, 6), "y_m": round(y, 6)})
    return {"tiers": {"macro": _MACRO, "femto": _FEMTO}, "stations": stations, "min_rate": 0.25}


def _hex(cells: int = 7, distance_m: float = 500.0) -> dict[str, Any]:
    """Macro stations on a hexagonal lattice, `distance_m` apart, nearest the centre first."""

    def point(a: int, b: int) -> list[float]:
        return [round(distance_m * (a + b / 2), 6), round(distance_m * b * math.sqrt(3) / 2, 6)]

    reach = range(-math.isqrt(cells) - 1, math.isqrt(cells) + 2)
    sites = [(a, b) for a in reach for b in reach]
    sites.sort(key=lambda s: (s[0] ** 2 + s[0] * s[1] + s[1] ** 2, math.atan2(*point(*s)[::-1]) % math.tau))
    wrap = None
    if cells in _WRAP_STEPS:
        i, j = _WRAP_STEPS[cells]
        wrap = point(i, j)
        distinct: dict[int, tuple[int, int]] = {}
        for a, b in sites:  # Two sites are images of each other exactly when this residue agrees.
            distinct.setdefault((i * b - j * a) % cells, (a, b))
        sites = list(distinct.values())
    return {
        "tiers": {"macro": _MACRO | {"radius_m": round(distance_m / math.sqrt(3), 6)}},
        "stations": [{"tier": "macro", "x_m": point(*s)[0], "y_m": point(*s)[1]} for s in sites[:cells]],
        "association": "strongest",
        "wrap_m": wrap,
        "min_rate": 0.25,
    }


def _city() -> dict[str, Any]:
    """A radio map, by default the shipped one of Munich. Its stations follow from the map."""
    tiers = {"macro": {"max_power_dbm": _MACRO["max_power_dbm"]}}
    return {"radio_map": "munich", "tiers": tiers, "min_rate": 0.25, "carrier_hz": 3.5e9}


def presets() -> dict[str, Callable[..., dict[str, Any]]]:
    """Return the function that gives each preset's settings, the tasks' own included."""
    shared: dict[str, Any] = {"paper": paper, "hetnet": _hetnet, "hex": _hex, "mobile": mobile, "city": _city}
    return {**shared, **{name: build for task in all_tasks() for name, build in task.presets.items()}}


def setting_names() -> list[str]:
    """Return the names of a scenario's settings, the tasks' own included."""
    of_tasks = [name for task in all_tasks() for name in task.settings]
    return list(dict.fromkeys([*(field.name for field in fields(Scenario)), *of_tasks, DIGEST]))


def build_scenario(base: Mapping[str, Any], overrides: Mapping[str, Any], open_map: MapOpener) -> Scenario:
    """Return the scenario of some settings, which may name a `preset`, with overrides."""
    if overrides.get("radio_map") is not None:
        overrides = {**overrides, "radio_map": open_map(overrides["radio_map"], overrides.get(DIGEST))}
    settings = _merge(inherited(base, overrides), _with_implied(dict(overrides)))
    # A task that the overrides pose also replaces the settings of the scenario that it is added to.
    settings |= {
        key: value for key, value in task_set_by(overrides).implied_settings.items() if key not in overrides
    }
    settings = {**task_set_by(settings).implied_settings, **settings}
    if (preset := settings.pop("preset", None)) is not None:
        build = presets()[one_of("preset", preset, presets())]
        layout = list(inspect.signature(build).parameters)
        all_known(f"setting of {preset!r}", settings, [*layout, *setting_names()])
        chosen = {key: _layout_value(key, settings.pop(key)) for key in layout if key in settings}
        if chosen and "stations" in settings:
            raise ValueError(f"stations and {' and '.join(chosen)} both place the stations. Give only one.")
        settings = _merge({"name": preset} | build(**chosen), _with_implied(settings))
    all_known("setting", settings, setting_names())
    if isinstance(tiers := settings.get("tiers"), Mapping):
        settings["tiers"] = [{**v, "name": k} if isinstance(v, Mapping) else v for k, v in tiers.items()]
    if settings.get("radio_map") is not None:
        settings = completed(settings, open_map)
    elif DIGEST in settings:
        raise ValueError(f"{DIGEST} is the hash of a radio map. Give radio_map too, or leave it out.")
    if missing := [key for key in ("tiers", "stations") if key not in settings]:
        raise ValueError(f"A scenario needs {' and '.join(missing)}, or a preset to start from.")
    kind = named(task_set_by(settings).scenario_class)
    known = {field.name for field in fields(kind)}  # Another task's setting can only be off here.
    result = kind(**{key: value for key, value in settings.items() if key in known})
    if isinstance(changed := overrides.get("tiers"), Mapping):
        all_known("tier", changed, sorted({station.tier for station in result.stations}))
    return result


def _with_implied(changes: dict[str, Any]) -> dict[str, Any]:
    """Return some changes of settings, with the others that they imply."""
    implied: dict[str, Any] = {}
    if "stations" in changes:  # A wrap-around belongs to its stations. Others must not be folded onto it unasked.
        implied["wrap_m"] = None
    for task in all_tasks():
        if task.settings and changes.get(next(iter(task.settings)), 0) is None:
            implied |= dict.fromkeys(task.settings)  # Its other settings, if inherited, would turn it on again.
    return implied | changes


def _layout_value(key: str, value: Any) -> float:
    return whole(key, value, 1, MAX_CELLS) if key == "cells" else positive(key, value, 10**6)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if both else value
    return merged
