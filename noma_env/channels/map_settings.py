"""What a scenario's settings mean on a radio map: which follow from the map, and which have no meaning there."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from noma_env.channels.field_checks import listed
from noma_env.channels.radio_map import RadioMap, checked_pixel
from noma_env.channels.stations import AREA_FIELDS, Station, Tier, records

DIGEST = "radio_map_sha256"

# Turns the setting `radio_map` into a map. Its second argument is the hash that the settings expect, if any.
MapOpener = Callable[[Any, str | None], RadioMap]

# The only values that these settings can have on a map, and why.
FIXED: dict[str, Any] = {
    "shadowing_db": 0.0,
    "shadowing_distance_m": 50.0,
    "association": "strongest",
    "wrap_m": None,
}
_SHADOWED = "its gains already hold the path loss and the shadowing"
_SERVED = "users stand wherever their station is the strongest"
_REASONS = {"association": _SERVED, "radius_m": _SERVED, "min_distance_m": _SERVED, "wrap_m": "it does not repeat"}


def refuse_area_settings(settings: Mapping[str, Any], tiers: tuple[Tier, ...]) -> None:
    """Raise for the first setting that has no meaning on a map."""
    given = [key for key, fixed in FIXED.items() if not np.array_equal(settings.get(key, fixed), fixed)]
    given += [f"tiers.{tier.name}.{key}" for tier in tiers for key in AREA_FIELDS if getattr(tier, key) is not None]
    if given:
        reason = _REASONS.get(given[0].rpartition(".")[2], _SHADOWED)
        raise ValueError(
            f"{given[0]} has no meaning on a radio map: {reason}. Leave it out. "
            "For a map, start from the preset 'city'."
        )


def inherited(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return what still holds of a map's settings under some overrides, whose `radio_map` is already open."""
    kept = dict(base)
    if kept.get("radio_map") is None:
        return kept
    new = overrides.get("radio_map")
    if "radio_map" in overrides and (new is None or new.digest != kept.get(DIGEST)):
        # The hash and the stations belong to the map that is replaced, and so does the number of cells.
        kept.pop(DIGEST, None)
        kept.pop("stations", None)
        for key in ("users", "min_rate"):
            if (values := listed(kept.get(key))) and values.count(values[0]) == len(values):
                kept[key] = values[0]
        if new is not None and new.pixel_m is not None:
            kept.pop("pixel_m", None)
    elif overrides.get("pixel_m") is not None and kept.get("pixel_m") is not None and "stations" in kept:
        scale = checked_pixel("pixel_m", overrides["pixel_m"]) / checked_pixel("pixel_m", kept["pixel_m"])
        stations = records("stations", kept["stations"], Station)
        kept["stations"] = [replace(old, x_m=old.x_m * scale, y_m=old.y_m * scale) for old in stations]
    return kept


def completed(settings: Mapping[str, Any], open_map: MapOpener) -> dict[str, Any]:
    """Return the fields of a `Scenario` on a map: the map opened and checked, and what follows from it."""
    filled: dict[str, Any] = FIXED | dict(settings)
    digest = filled.pop(DIGEST, None)
    radio_map = filled["radio_map"] = open_map(filled["radio_map"], digest)
    if digest not in (None, radio_map.digest):
        raise ValueError(
            f"radio_map {radio_map.name} holds other gains than these settings were made with. Restore that map, "
            f"or remove {DIGEST} to accept this one."
        )
    if filled.get("pixel_m") is None:
        if radio_map.pixel_m is None:
            raise ValueError(f"radio_map {radio_map.name} needs pixel_m, the side of its pixels in metres.")
        filled["pixel_m"] = radio_map.pixel_m
    if "stations" not in filled and "tiers" in filled:
        tiers = records("tiers", filled["tiers"], Tier, AREA_FIELDS)
        refuse_area_settings({}, tiers)
        if len(tiers) != 1:
            names = ", ".join(tier.name for tier in tiers)
            raise ValueError(f"With the tiers {names}, give stations too, to say which station has which.")
        places = (radio_map.site * checked_pixel("pixel_m", filled["pixel_m"])).round(6).tolist()
        filled["stations"] = [Station(tier=tiers[0].name, x_m=x, y_m=y) for x, y in places]
    return filled
