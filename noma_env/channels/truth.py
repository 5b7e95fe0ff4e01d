"""The lowest layer of a source: its true channels. Reports and traffic lie over them, and ask for no more."""

from typing import Any, NamedTuple, Protocol

from numpy.random import Generator

from noma_env.support.arrays import BoolArray, FloatArray


class Truth(NamedTuple):
    """One slot of some networks' channels. The gains are as `frozen` gives them, and no array is written again."""

    gain: FloatArray  # (count, B, U), or (count, K, B, U) with carriers
    long_term: FloatArray | None  # the same without fading, where it is known and was asked for
    position: FloatArray | None  # (count, U, 2) metres, where they are known


class Trace(Protocol):
    """The channels of some parallel networks through time."""

    truth: Truth  # of the present slot

    def advance(self, rng: Generator) -> None:
        """Move on by one slot."""

    def replace(self, rows: BoolArray, other: Any) -> None:
        """Put the networks of another trace of this kind in the place of `rows`, from the next slot on."""


class TrueChannels(Protocol):
    """Where a source's gains come from."""

    has_dead_links: bool  # whether a gain can be 0

    def draw(self, rng: Generator, count: int, with_long_term: bool) -> Truth:
        """Draw `count` independent networks."""

    def begin(self, rng: Generator, count: int) -> Trace:
        """Begin `count` independent traces. Only a source that moves is asked."""
