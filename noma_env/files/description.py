"""What a user says about a channel file."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from noma_env.support.arrays import FloatArray
from noma_env.support.checks import one_of

VALUES = ("power", "db", "loss-db", "amplitude")
RULES = ("strongest", "diagonal")


@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    """The keywords of `load_network` that say what a file holds. `None` leaves that to the file.

    Attributes:
        variable: the name or path of the gains.
        shape: the shape to give them, as it was typed.
        axes: the order of their axes, as it was typed.
        cell: each user's station, or one of `RULES`.
        values: one of `VALUES`.
        max_power: the budgets in watts, which the rule `strongest` counts.
    """

    variable: str | None = None
    shape: Any = None
    axes: str | Sequence[str] | None = None
    cell: Any = None
    values: str | None = None
    max_power: FloatArray | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.variable, str | None):
            raise ValueError(f"variable must be a name or a path, as text, got {reprlib.repr(self.variable)}.")
        if self.values is not None:
            one_of("kind of values", self.values, VALUES)
        if isinstance(self.cell, str):
            one_of("rule for a cell that is not a list", self.cell, RULES)

    @property
    def rule(self) -> str | None:
        """The rule that gives each user its station, if `cell` names one."""
        return self.cell if isinstance(self.cell, str) else None
