"""Placing users on a radio map: each on a pixel that its own station serves, with that pixel's gains."""

import reprlib
import warnings
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from noma_env.channels.radio_map import IF_GREY, RadioMap
from noma_env.model.network import Network
from noma_env.support.arrays import FloatArray, IntArray

# No site has so little path loss at most of its pixels, and every grey level of 8 bits but black is above it.
_IMPLAUSIBLE_GAIN = 1e-3
_IMPLAUSIBLE_SNR = 1e8  # Below this, the noise has been normalised along with the gains.


class MapDrop(NamedTuple):
    """Where the users of some draws stand on a map."""

    position: FloatArray  # (draws, U, 2) metres from the corner of pixel [0, 0]
    row: IntArray  # (draws, U) each user's pixel along y
    column: IntArray  # (draws, U) and along x


class Coverage:
    """The `Placement` of a scenario with a radio map.

    Attributes:
        pixel_m: the side of a pixel, in metres.
        loudest: `(Y, X)` the power received from the strongest station at its full budget, in watts.
        covered: `(Y, X)` whether any station's gain is above 0.
        server: `(Y, X)` the station heard loudest at full power, the first on a tie. It counts only where covered.
    """

    normals_per_move = 0
    has_dead_links = True

    def __init__(self, radio_map: RadioMap, pixel_m: float, template: Network) -> None:
        self._gain, self.pixel_m, self._cell = radio_map.gain, pixel_m, template.cell
        heard = self._gain * template.max_power[:, None, None]
        self.loudest, self.server = heard.max(axis=0), heard.argmax(axis=0)
        self.covered = self.loudest > 0
        served = np.bincount(self.server[self.covered], minlength=template.num_cells)
        if idle := np.flatnonzero(served == 0).tolist():
            raise ValueError(
                f"No pixel of radio_map has station {reprlib.repr(idle)[1:-1]} as its strongest, counting budgets, "
                "so no user can join it. Remove it from the map, or give it more power. The map's axes must be "
                f"(station, y, x), and its shape is {self._gain.shape}."
            )
        gain = np.median(self._gain.max(axis=0)[self.covered])
        snr = np.median(self.loudest[self.covered]) / template.noise.max()
        if gain > _IMPLAUSIBLE_GAIN and snr > _IMPLAUSIBLE_SNR:
            warnings.warn(
                f"radio_map {radio_map.name} is taken as linear power gains. Its median gain of {gain:.2g} gives "
                f"SNRs near {10 * np.log10(snr):.0f} dB, which no real site has. {IF_GREY}",
                stacklevel=1,
            )
        # The covered pixels, station by station. Each user draws from its own station's stretch of the list.
        by_station = np.argsort(self.server[self.covered], kind="stable")
        self._rows, self._columns = (index[by_station] for index in np.nonzero(self.covered))
        self._first, self._count = (np.cumsum(served) - served)[self._cell], served[self._cell]

    def drop(self, rng: Generator, draws: int) -> MapDrop:
        """Place each cell's users independently and uniformly over the pixels that its station serves."""
        pick = self._first + rng.integers(self._count, size=(draws, len(self._cell)))
        row, column = self._rows[pick], self._columns[pick]
        position = (np.stack((column, row), axis=-1) + rng.random((*pick.shape, 2))) * self.pixel_m
        return MapDrop(position, row, column)

    def long_term_gain(self, drop: MapDrop) -> FloatArray:
        """Return the `(draws, B, U)` linear gains of the users' pixels."""
        stations, height, width = self._gain.shape
        pixel = drop.row * width + drop.column
        return self._gain.take(pixel[:, None] + height * width * np.arange(stations)[:, None])

    def move(self, drop: MapDrop, stride: FloatArray, noise: FloatArray) -> FloatArray:
        """Move each user straight on, or turn it round where its station's pixels end. It needs no noise."""
        height, width = self.server.shape
        ahead = drop.position + stride
        pixel = np.floor(ahead / self.pixel_m)
        nearest = pixel.clip(0, (width - 1, height - 1)).astype(np.int64)
        column, row = nearest[..., 0], nearest[..., 1]
        goes = (
            (pixel == nearest).all(axis=-1) & self.covered[row, column] & (self.server[row, column] == self._cell)
        )
        np.copyto(drop.position, ahead, where=goes[..., None])
        np.copyto(drop.row, row, where=goes)
        np.copyto(drop.column, column, where=goes)
        stride[~goes] *= -1
        return self.long_term_gain(drop)
