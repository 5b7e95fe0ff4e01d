"""The look of every figure, and saving one. Nothing here needs a screen or changes matplotlib's settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from noma_env.support.atomic import atomic_write
from noma_env.support.checks import one_of
from noma_lab.presentation.tables import printable

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
}


@contextmanager
def new_figure(width_in: float, height_in: float) -> Iterator[Figure]:
    """Yield a figure in the project's style. Draw and save it inside the block."""
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def figure_format(path: str | os.PathLike[str]) -> str:
    """Return the picture format that a file's name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    return one_of("picture format", suffix, list(FigureCanvasBase.get_supported_filetypes()))


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically, in the format of its file's suffix."""
    kind = figure_format(path)
    with atomic_write(path) as file:
        figure.savefig(file, format=kind)


def plain_label(text: str) -> str:
    """Return a user's label so that matplotlib shows it as typed, and never as mathematics."""
    return printable(text).replace("$", r"\$")
