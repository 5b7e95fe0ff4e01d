"""The users in a picture of queues."""

import numpy as np

from noma_env.environments.drawing import OUTAGE_COLOUR, UserPanel
from noma_env.tasks.queues.service import serve


def draw_users(panel: UserPanel) -> tuple[str, bool]:
    """Stack each user's data with the oldest, which is served first, at the bottom."""
    axes, network, backlog, result = panel.axes, panel.report.network, panel.report.backlog, panel.result
    assert backlog is not None
    users, top = np.arange(network.num_users), np.zeros(network.num_users)
    for place, data in enumerate(backlog.T[::-1]):
        pale = 1 - (1 - panel.colours[network.cell, :3]) * (1 - 0.75 * place / backlog.shape[1])
        axes.bar(
            users, data, bottom=top, color=pale if place else OUTAGE_COLOUR, width=0.6, edgecolor="white", lw=0.4
        )
        top = top + data
    axes.set(ylabel="backlog", ylim=(0, max(40, 10 * np.ceil(top.max() * 1.15 / 10))))
    key = "paler: newer    red: due now    line: served"
    axes.text(0.5, 1, key, transform=axes.transAxes, ha="center", va="top", fontsize=7.5, color="0.3")
    if result is None:
        return "", False
    axes.hlines(np.minimum(result.rate, top), users - 0.4, users + 0.4, colors="black", linewidth=1.5)
    service = serve(backlog[None], result.rate[None])
    dropped = service.dropped.sum()
    return f"delivered {service.delivered.sum():.1f}, dropped {dropped:.1f}", dropped >= 0.05
