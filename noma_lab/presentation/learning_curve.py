"""The figure of a training run, from its `progress.csv`."""

import csv
import os
from pathlib import Path

from noma_env.model.task import Task
from noma_lab.presentation.plotting import COLOURS, new_figure, plain_label, save_figure
from noma_lab.task_table import lab_task


def read_curve(log: str | os.PathLike[str]) -> list[dict[str, str]]:
    """Return the rows of a run's log."""
    with Path(log).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if len(rows) < 2 or not all(row.get("share_of") or row.get("reference") for row in rows):
        raise ValueError(f"{log} is damaged, so there is no curve to draw. The agent beside it is unharmed.")
    return rows


def draw_curves(
    runs: dict[str, list[Path]], path: str | os.PathLike[str], title: str, value: str, task: Task
) -> None:
    """Write the validation scores against steps, in the panels of their task.

    Logs under one label share a colour. `value` says what the share is a share of.
    """
    # The untrained policy would flatten the rest.
    curves = {label: [read_curve(log)[1:] for log in logs] for label, logs in runs.items()}
    panels = lab_task(task).curve_panels(next(iter(curves.values()))[0][0], value)
    with new_figure(8.5, 3.4) as figure:
        figure.suptitle(plain_label(title))
        row_of_axes = figure.subplots(1, len(panels), sharex=True, squeeze=False)[0]
        for axes, (column, heading, level) in zip(row_of_axes, panels, strict=True):
            for place, (label, logs) in enumerate(curves.items()):
                for rows in logs:
                    steps = [int(row["steps"]) / 1e6 for row in rows]
                    percent = [100 * float(row[column]) for row in rows]
                    (line,) = axes.plot(
                        steps, percent, marker=".", linewidth=1, color=COLOURS[place % len(COLOURS)]
                    )
                line.set_label(plain_label(label))
            axes.axhline(100 * level, color="0.3", linestyle="--", linewidth=1, zorder=1)
            axes.set(xlabel="Training steps (millions)", ylabel=heading)
        axes.set_xlim(left=0)
        axes.legend()
        save_figure(figure, path)
