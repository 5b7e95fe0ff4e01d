"""`noma plane`."""

from pathlib import Path
from typing import Annotated

import typer

from noma_env.checks import whole
from noma_lab.cli import options
from noma_lab.draws import plan_draws
from noma_lab.pictures import plot_plane


def plane(
    scenario: options.ScenarioOption = None,
    methods: Annotated[
        str, typer.Option(help="Solvers or saved agents, with commas between.")
    ] = "jspa,jspa-grid,semi-centralized,min-power,distributed",
    draw: Annotated[int, typer.Option(help="Which of noma compare's draws to show, from 0.")] = 0,
    seed: options.SeedOption = 0,
    out: Annotated[Path, typer.Option(help="The figure to write: .png, .pdf or .svg.")] = Path("plane.png"),
    settings: options.SetOption = None,
) -> None:
    """Plot a two-cell network's sum rate over α, with each method's choice."""
    plan = plan_draws(options.source_of(scenario, settings), whole("draw", draw) + 1, seed)
    plot_plane(plan.chunk(plan.chunks - 1).truth[-1], options.method_names(methods), out)
    typer.echo(f"Wrote {out}")
