"""What a stored `cell` can mean: a station for each user, one for each user in each draw, or a 0/1 matrix."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from noma_env.files.arrays.axes import Reading
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real_array, require


@dataclass(frozen=True, eq=False)
class Association:
    """One meaning of `cell`."""

    cell: FloatArray  # whole numbers, `(U,)` or `(draws, U)`
    lengths: dict[str, int] = field(default_factory=dict)  # of a matrix's two axes, in their stored order

    @property
    def users(self) -> int:
        """The number of users."""
        return self.cell.shape[-1]

    @cached_property
    def numbers(self) -> FloatArray:
        """The numbers of the stations that have users, rising."""
        return np.unique(self.cell)

    @property
    def is_one_hot(self) -> bool:
        """Whether it comes from a 0/1 matrix. That has a line for every station, and counts them from 0."""
        return "station" in self.lengths

    def idle_in(self, reading: Reading) -> int:
        """Return how many stations have no users, in a reading that it fits."""
        return reading.stations - self.numbers.size

    def fits(self, reading: Reading) -> bool:
        """Return whether the gains have an entry for each of its users, stations and draws."""
        if any(reading.length(axis) != length for axis, length in ({"user": self.users} | self.lengths).items()):
            return False
        is_square = len(set(self.lengths.values())) == 1  # Then its axes are in the order that the gains' are.
        if is_square and [axis for axis in reading.axes if axis in self.lengths] != list(self.lengths):
            return False
        return (
            0
            <= self.numbers[0] - reading.first_station
            <= self.numbers[-1] - reading.first_station
            < reading.stations
        )

    def can_fit(self, reading: Reading) -> bool:
        """Return whether it fits the reading with stations counted from 0, or from 1."""
        return any(self.fits(replace(reading, first_station=first)) for first in (0, 1))


def associations(value: Any) -> list[Association]:
    """Return each meaning that `cell` has by itself. The shape of the gains then decides among them."""
    cell = np.atleast_1d(np.squeeze(real_array("cell", value)))
    if cell.ndim > 2 or cell.size == 0:
        raise ValueError(
            "cell must be a vector of each user's station, one such vector a draw, or a 0/1 matrix of stations "
            f"and users, got shape {np.shape(value)}."
        )
    require("cell", cell, (cell == np.round(cell)) & (cell >= 0), "a whole station number, counted from 0 or 1")
    if cell.ndim == 1:
        return [Association(cell)]
    found = []
    for other in ("station", "draw"):
        for axes, by_user in (((other, "user"), cell), (("user", other), cell.T)):
            lengths = dict(zip(axes, cell.shape, strict=True))
            if other == "draw":
                found.append(Association(by_user, lengths))
            elif (by_user.sum(axis=0) == 1).all():
                found.append(Association(by_user.argmax(axis=0).astype(float), lengths))
    return found
