"""Single draws with their users' places, and the map of one: Figure 1 and a panel of Figures 7 and 8."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, ConnectionPatch, Rectangle

from noma_env import Network, Scenario, cnr_order, make_scenario
from noma_env.model.network import with_gain
from noma_env.support.arrays import FloatArray
from noma_env.support.seeds import sample_generator
from noma_lab.paper.exhibit import Curve, Exhibit, Panel
from noma_lab.paper.study import Study
from noma_lab.presentation.plotting import COLOURS

USERS = (3, 2)
CELLS = ("Macro", "Femto")
_CANDIDATES = 10_000


@dataclass(frozen=True, eq=False)
class Example:
    """One draw. Each cell's users are listed in the CNR order, so the last is the head."""

    scenario: Scenario
    network: Network
    position: FloatArray  # (U, 2) metres

    def settings(self) -> dict[str, Any]:
        """Return what rebuilds the draw, for a figure's record."""
        return {"scenario": self.scenario.settings(), "gain": self.network.gain.tolist()}


def examples(seed: int, min_rate: tuple[float, float] = (1, 1)) -> Iterator[Example]:
    """Yield draws of 3 + 2 users, for a figure to take the first that shows its case."""
    scenario, rng = make_scenario("paper", users=USERS, min_rate=min_rate), sample_generator(seed)
    slot = scenario._layers.draw(rng, _CANDIDATES)
    for network, position in zip(with_gain(scenario.template, slot.gain), np.asarray(slot.position), strict=True):
        sequence = np.lexsort((cnr_order(network), network.cell))
        yield Example(scenario, with_gain(network, network.gain[:, sequence]), position[sequence])
    raise ValueError(f"None of {_CANDIDATES:,} draws of seed {seed} shows the figure's case. Use another seed.")


def figure_1(study: Study) -> Exhibit:
    """The two cells and one drop of their users."""
    example = next(examples(study.seed))
    return Exhibit(
        title="The network",
        note="Each cell's users are numbered by rising channel-to-noise ratio.",
        settings=example.settings(),
        panels=[map_panel(example, legend=True)],
        columns=1,
    )


def map_panel(example: Example, *, legend: bool = False) -> Panel:
    """Return the map of a draw, with the femto cell enlarged in a corner."""
    sites = example.scenario._geometry.site
    curves = []
    for b, name in enumerate(CELLS):
        x, y = example.position[example.network.cell == b].T.tolist()
        curves += [Curve(f"{name} station", [sites[b, 0]], [sites[b, 1]]), Curve(f"{name} users", x, y)]
    draw = partial(_draw_map, curves, example.scenario._geometry.radius, legend)
    return Panel(title="The draw", x_label="x (m)", y_label="y (m)", curves=curves, draw=draw)


def _draw_map(curves: list[Curve], radius: FloatArray, legend: bool, axes: Axes) -> None:
    x, y, reach = curves[2].x[0], curves[2].points()[0][1], 1.3 * radius[1]
    inset = axes.inset_axes((0.66, 0.66, 0.34, 0.34), xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
    for b, view in enumerate((axes, inset)):
        view.grid(False)
        for cell, (station, users) in enumerate(zip(curves[::2], curves[1::2], strict=True)):
            colour, centre = COLOURS[cell], station.points()[0][:2]
            view.add_patch(Circle(centre, radius[cell], facecolor=(colour, 0.07), edgecolor=colour, linewidth=0.7))
            size = 1.0 if cell == b else 0.3
            view.plot(*centre, "^", color=colour, markersize=7 * size, label=station.label)
            view.plot(users.x, users.y, "os"[cell], color=colour, markersize=4 * size, label=users.label)
        for number, point in enumerate(curves[2 * b + 1].points(), 1):
            view.annotate(str(number), point[:2], xytext=(3, 2), textcoords="offset points", fontsize=8)
    inset.set(xticks=[], yticks=[], aspect="equal")
    inset.spines[:].set(visible=True, color="0.5", linewidth=0.6)
    frame: dict[str, Any] = {"color": "0.5", "linewidth": 0.6}
    axes.add_patch(Rectangle((x - reach, y - reach), 2 * reach, 2 * reach, fill=False, **frame))
    axes.add_artist(ConnectionPatch((x + reach, y + reach), (0, 0), axes.transData, inset.transAxes, **frame))
    limits = (-1.08 * radius[0], 1.75 * radius[0])
    axes.set(xlim=limits, ylim=limits, aspect="equal", anchor="N")
    if legend:
        key = axes.legend(loc="upper left", ncols=2, frameon=False, columnspacing=0.4, handletextpad=0.1)
        for handle, size in zip(key.get_lines(), (7, 4, 7, 4), strict=True):
            handle.set_markersize(size)
