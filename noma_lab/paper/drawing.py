"""Drawing an exhibit's panels, two journal columns wide."""

import math
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea, HPacker, TextArea
from matplotlib.ticker import MaxNLocator

from noma_lab.paper.exhibit import Exhibit, Panel
from noma_lab.presentation.plotting import COLOURS, MARKERS, new_figure, save_figure

_DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)))
_GUIDE: dict[str, Any] = {"color": "0.25", "linewidth": 0.8, "linestyle": "-."}
_KEY: dict[str, Any] = {"frameon": False, "columnspacing": 1.0, "handletextpad": 0.4}
_WIDTH_IN = 7.2
_NOTE_CHARACTERS_PER_IN = 18


def draw_exhibit(exhibit: Exhibit, paths: Iterable[Path]) -> None:
    """Draw the panels, lettered in reading order, and save the figure under each name."""
    columns, rows = exhibit.columns, math.ceil(len(exhibit.panels) / exhibit.columns)
    width, row_height = (_WIDTH_IN, 2.75) if columns > 1 else (_WIDTH_IN * 0.6, 3.7)
    with new_figure(width, rows * row_height + 0.55) as figure:
        figure.set_layout_engine("constrained", hspace=0.06, w_pad=0.06)
        shared = _styles([panel for panel in exhibit.panels if not (panel.own_legend or panel.draw)])
        for index, panel in enumerate(exhibit.panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            if panel.draw:
                panel.draw(axes)
            else:
                _draw_lines(axes, panel, _styles([panel]) if panel.own_legend else shared)
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
            if len(exhibit.panels) > 1:
                title = f"({chr(ord('a') + index)}) {panel.title}"
                axes.set_title(title, loc="left", fontsize=9, pad=17 if panel.variants else 6)
        if shared:
            figure.legend(handles=_handles(shared), loc="outside upper center", ncols=len(shared), **_KEY)
        figure.supxlabel(
            textwrap.fill(exhibit.note, int(width * _NOTE_CHARACTERS_PER_IN)), fontsize=7, color="0.25"
        )
        for path in paths:
            save_figure(figure, path)


def _styles(panels: Iterable[Panel]) -> dict[str, dict[str, Any]]:
    guides = {curve.label: curve.guide for panel in panels for curve in panel.curves}
    styles: dict[str, dict[str, Any]] = {}
    for index, label in enumerate(label for label, guide in guides.items() if not guide):
        styles[label] = {"color": COLOURS[index], "marker": MARKERS[index], "markersize": 3, "linewidth": 1.1}
        if index:  # Open markers let a curve show through one that lies on it.
            styles[label] |= {"markersize": 4.2, "markerfacecolor": "none", "markeredgewidth": 0.8}
    return styles | {label: _GUIDE for label, guide in guides.items() if guide}


def _handles(styles: dict[str, dict[str, Any]]) -> list[Line2D]:
    return [Line2D([], [], label=label, **style) for label, style in styles.items()]


def _draw_lines(axes: Axes, panel: Panel, styles: dict[str, dict[str, Any]]) -> None:
    variants = list(dict.fromkeys(curve.variant for curve in panel.curves if not curve.guide))
    for curve in panel.curves:
        x, y, error = np.array([point[:3] for point in curve.points()]).T
        if panel.log:
            y[y <= 0] = np.nan
        style = styles[curve.label]
        if not curve.guide:
            style = style | {"linestyle": _DASHES[variants.index(curve.variant)], "markevery": 1 + len(x) // 16}
        axes.plot(x, y, **style)
        # An interval that reaches 0 has no lower end on a logarithmic axis.
        low = np.where(y > 1.96 * error, y - 1.96 * error, y) if panel.log else y - 1.96 * error
        axes.vlines(x, low, y + 1.96 * error, color=style["color"], linewidth=0.6)
    if panel.log and any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
    if all(float(x).is_integer() for curve in panel.curves for x in curve.x):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if panel.variants:
        _key_to_dashes(axes, panel.variants, variants)
    if panel.own_legend:
        axes.legend(handles=_handles(styles), loc="best", fontsize=7, framealpha=0.85, edgecolor="none")


def _key_to_dashes(axes: Axes, name: str, variants: list[str]) -> None:
    """Write one line above the axes: what the dashes stand for, and each one's value."""
    parts: list[Any] = [TextArea(name, textprops={"size": 7})]
    for variant, dashes in zip(variants, _DASHES, strict=False):
        sample = DrawingArea(14, 7, ydescent=1)
        sample.add_artist(Line2D([2, 14], [2, 2], color="0.25", linewidth=1, linestyle=dashes))
        parts += [sample, TextArea(variant, textprops={"size": 7})]
    line = HPacker(children=parts, align="center", pad=0, sep=2)
    place: dict[str, Any] = {"bbox_to_anchor": (0, 1.02), "bbox_transform": axes.transAxes}
    axes.add_artist(AnchoredOffsetbox("lower left", child=line, pad=0, borderpad=0, frameon=False, **place))
