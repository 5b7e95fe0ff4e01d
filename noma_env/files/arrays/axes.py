"""The ways in which the axes of stored gains can be named."""

import math
import re
import reprlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np

from noma_env.files.questions import Choice
from noma_env.support.checks import all_known

AXES = ("draw", "carrier", "station", "user")  # in the order of a network's gains
_NEEDED = ("station", "user")
DRAWS_FIRST = ("draw", "station", "user")
USUAL = (_NEEDED, DRAWS_FIRST, ("station", "user", "draw"))
_MOST_STORED_AXES = 32  # those of length 1 included. The ways to leave them out grow as a power of this.
_ORDERS = tuple(dict.fromkeys([_NEEDED, _NEEDED[::-1], *USUAL, *permutations(DRAWS_FIRST)]))
# These are taken only where they are stated. The likeliest come first.
CARRIER_ORDERS = tuple(
    dict.fromkeys([AXES, (*_NEEDED, "carrier", "draw"), *permutations(AXES), *permutations(AXES[1:])])
)


@dataclass(frozen=True)
class Reading:
    """One way to take a file's gains."""

    axes: tuple[str, ...]
    shape: tuple[int, ...]  # the stored shape, with axes of length 1 added or removed to match `axes`
    first_station: int = 0  # what `cell` calls the first station: 0 or 1

    def length(self, axis: str) -> int:
        """Return the length of an axis, which is 1 if the gains lack it."""
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def stations(self) -> int:
        """The number of stations, idle ones included."""
        return self.length("station")

    @property
    def long_axes(self) -> tuple[str, ...]:
        """The axes that are longer than 1. Orders that differ only in the others give the same network."""
        return tuple(axis for axis in self.axes if self.length(axis) > 1)

    @property
    def axes_of_a_carrier(self) -> tuple[str, ...]:
        """The axes other than that of the carriers."""
        return tuple(axis for axis in self.axes if axis != "carrier")

    @property
    def is_usual(self) -> bool:
        """Whether the long axes are in one of the `USUAL` orders."""
        return any(self.long_axes == tuple(a for a in order if a in self.long_axes) for order in USUAL)

    @property
    def order(self) -> str:
        """The axes as a user types them."""
        return ",".join(self.axes)

    @property
    def sizes(self) -> str:
        """The lengths in words, such as "2 stations × 3 users"."""
        return " × ".join(counted(self.length(axis), axis) for axis in self.axes)

    @property
    def choice(self) -> Choice:
        """The keyword that states this order, for a message to offer."""
        return Choice({"axes": self.order}, self.sizes)

    def arranged(self, stored: Any) -> Any:
        """Return the stored values, taken row by row, in the order of `AXES` and with an axis for stations."""
        gain = stored.reshape(self.shape).transpose([self.axes.index(axis) for axis in AXES if axis in self.axes])
        return gain if "station" in self.axes else gain[..., None, :]


def distinct(readings: Iterable[Reading]) -> list[Reading]:
    """Return the first reading of each order of the long axes, since the others give the same network."""
    found: dict[tuple[str, ...], Reading] = {}
    for reading in readings:
        found.setdefault(reading.long_axes, reading)
    return list(found.values())


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1 user" or "3 users"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def stated_axes(value: Any, name: str = "gain_axes") -> tuple[str, ...]:
    """Return the axes that a file's `gain_axes`, or the keyword `name`, lists."""
    text = np.asarray(value)
    words = re.findall(r"\w+", " ".join(text.astype(str).flat).lower()) if text.dtype.kind in "US" else []
    axes = tuple(word.removesuffix("s") for word in words)
    all_known(f"axis in {name}", axes, AXES)
    if "user" not in axes or len(set(axes)) < len(axes):
        raise ValueError(
            f"{name} must be text that names user, and any of station, draw and carrier, once each, such as "
            f"'station,user,draw', got {reprlib.repr(text.tolist())}."
        )
    return axes


def possible_readings(shape: tuple[int, ...], stated: tuple[str, ...] | None) -> Iterator[Reading]:
    """Yield each way to name the axes of a shape, or to fit the stated ones to it. Usual orders come first."""
    orders = [stated] if stated else [axes for axes in _ORDERS if len(axes) >= min(len(shape), len(DRAWS_FIRST))]
    if 0 in shape or len(shape) > _MOST_STORED_AXES:
        return
    for axes in orders:
        # Restore the trailing axes of length 1, which MATLAB drops, or leave out spare ones in each possible way.
        padded = shape + (1,) * (len(axes) - len(shape))
        for kept in dict.fromkeys(combinations(padded, len(axes))):
            if math.prod(kept) == math.prod(shape):
                yield Reading(axes, kept)
