"""What a figure or a table consists of. The picture and the CSV file are both made from this."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from noma_lab.paper.study import Mean
from noma_lab.presentation.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Curve:
    """Points that are exact values or means. `label` picks the colour and marker, and `variant` the dashes."""

    label: str
    x: Sequence[float]
    y: Sequence[float | Mean]
    variant: str = ""
    guide: bool = False  # a thin line to compare with, and not a result

    def points(self) -> list[tuple[float, float, float, int | None]]:
        """Return each point's x, y, standard error and number of draws."""
        return [
            (float(x), *y) if isinstance(y, Mean) else (float(x), float(y), math.nan, None)
            for x, y in zip(self.x, self.y, strict=True)
        ]


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One pair of axes. Its labels go in the figure's legend, unless it has its own."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    variants: str = ""  # what the curves' variants are values of
    own_legend: bool = False
    log: bool = False
    draw: Callable[["Axes"], None] | None = None  # in place of the lines


class Claim(NamedTuple):
    """A claim of the paper, the figure measured for it, and whether it holds: `None` if the draws cannot tell."""

    claim: str
    measured: str
    holds: bool | None


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """A figure made of `panels`, or a `table`, with the claims that rest on it."""

    title: str
    note: str
    settings: dict[str, Any]
    panels: Sequence[Panel] = ()
    columns: int = 3
    table: Table | None = None
    claims: Sequence[Claim] = ()
    solver_failures: dict[str, int] = field(default_factory=dict)

    def data(self) -> Table:
        """Return every number that is shown."""
        if self.table is not None:
            return self.table
        columns = ("panel", "curve", "variant", "x_name", "x", "y_name", "y", "standard_error", "draws")
        rows = []
        for letter, panel in zip("abcdefghijkl", self.panels, strict=False):
            for curve in panel.curves:
                names = (letter, curve.label, f"{panel.variants} {curve.variant}".strip())
                for x, y, error, draws in curve.points():
                    rows.append((*names, panel.x_label, x, panel.y_label, known(y), known(error), draws))
        return Table(columns, rows)


def known(value: float) -> float | None:
    """Return a number for a table, where NaN is an empty cell."""
    return None if math.isnan(value) else value
