"""A radio map: each station's long-term gain at each pixel of a site."""

import hashlib
import math
import reprlib
from typing import Any

import numpy as np

from noma_env.support.arrays import FloatArray
from noma_env.support.checks import positive, real_array, require, whole
from noma_env.support.limits import MAX_CELLS

MAX_MAP_GAINS = 50_000_000  # stations × pixels: 400 MB of float64, which each worker holds
_SAME_SIDE = 1e-3  # Sides that come from positions in float32 differ by their rounding.
IF_GREY = (
    "If these are a picture's grey levels, scale them to run from 0 to 1, and use 10 ** ((black_db + (white_db - "
    "black_db) * grey) / 10), with the gains in dB that black and white stand for."
)


class RadioMap:
    """Checked gains, with what their file says of them. Two maps are equal if their gains are.

    Attributes:
        name: the path as it was given, a shipped map's name, or `IN_MEMORY`.
        gain: `(B, Y, X)` linear power gains, read-only.
        digest: the SHA-256 of the gains and their shape.
        pixel_m: the side of a pixel in metres, if the file gives it.
        site: `(B, 2)` the stations' `[x, y]` in pixels from the map's corner. If the file gives none, each is the
            centre of the pixel where that station's gain is highest.
    """

    IN_MEMORY = "<array>"

    def __init__(self, name: str, gain: Any, pixel_m: Any = None, station_m: Any = None) -> None:
        self.name, self.gain = name, _checked_gain(gain)
        digest = hashlib.sha256(str(self.gain.shape).encode())
        digest.update(self.gain.astype("<f8", copy=False).data)
        self.digest = digest.hexdigest()
        self.pixel_m = None if pixel_m is None else checked_pixel("pixel_m", pixel_m)
        self.site = self._peaks() if station_m is None else self._in_pixels(station_m)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.gain.flags.writeable = False  # A pickle forgets this, and the hash must stay true.

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RadioMap) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"RadioMap({self.name!r}, shape={self.gain.shape}, sha256={self.digest[:12]!r})"

    def _peaks(self) -> FloatArray:
        y, x = np.divmod(self.gain.reshape(len(self.gain), -1).argmax(axis=1), self.gain.shape[2])
        return np.stack((x, y), axis=1) + 0.5

    def _in_pixels(self, station_m: Any) -> FloatArray:
        site = np.atleast_2d(real_array("station_m", station_m))
        if site.shape != (len(self.gain), 2):
            raise ValueError(f"station_m must hold [x, y] for {len(self.gain)} stations, got shape {site.shape}.")
        if self.pixel_m is None:
            raise ValueError("station_m is in metres, so the file must hold pixel_m too.")
        return site / self.pixel_m


def checked_pixel(name: str, value: Any) -> float:
    """Return the side of a pixel in metres, from one number or from the pair `[x, y]` that ray tracers give."""
    sides = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(sides, list | tuple) and len(sides) == 2:
        value, other = (positive(name, side, 10**4) for side in sides)
        if not math.isclose(value, other, rel_tol=_SAME_SIDE):
            raise ValueError(f"{name} must be square, got {value:g} m by {other:g} m. Resample the map.")
    return positive(name, value, 10**4)


def check_map_size(shape: tuple[int, ...]) -> None:
    """Refuse a map that is too large to hold."""
    if math.prod(shape) > MAX_MAP_GAINS:
        raise ValueError(
            f"radio_map may hold at most {MAX_MAP_GAINS:,} gains, got shape {shape}. Crop it, or use larger pixels."
        )


def _checked_gain(value: Any) -> FloatArray:
    if np.ma.is_masked(value):
        raise ValueError("radio_map is a masked array. Write 0 where a station is not heard, with gain.filled(0).")
    try:
        raw = np.asarray(value)
    except ValueError:
        raise ValueError(f"radio_map must be a rectangular array, got {reprlib.repr(value)}.") from None
    if raw.ndim == 0 or raw.dtype.kind not in "iufc":
        raise ValueError(f"radio_map must be a file's path or an array of numbers, got {reprlib.repr(value)}.")
    _check_shape(raw.shape)
    if raw.dtype.kind != "c":
        remedy = "Write 0 where a station is not heard, as np.nan_to_num(gain) does."
        require("radio_map", raw, ~np.isnan(raw), "free of NaN", remedy)
        rule = "linear power gains from 0 to 1"
        require("radio_map", raw, raw >= 0, rule, "If these are dB, use 10 ** (gain / 10).")
        require("radio_map", raw, raw <= 1, rule, f"If these are losses in dB, use 10 ** (-loss / 10). {IF_GREY}")
    gain = real_array("radio_map", raw)
    if not gain.any():
        raise ValueError("radio_map covers no pixel: every gain is 0. Users stand only where a station is heard.")
    gain.flags.writeable = False
    return gain


def _check_shape(shape: tuple[int, ...]) -> None:
    rule = f"radio_map must have the axes (station, y, x), got shape {shape}."
    if len(shape) != 3 or 0 in shape:
        raise ValueError(f"{rule} Join the stations' (y, x) maps with np.stack, even if there is only one.")
    if 1 < shape[2] < min(shape[:2]):
        raise ValueError(
            f"{rule} If the stations come last, use np.moveaxis(gain, -1, 0). If the map really is narrower than "
            "its number of stations, pad it with zeros."
        )
    whole("the number of stations in radio_map", shape[0], 1, MAX_CELLS)
    check_map_size(shape)
