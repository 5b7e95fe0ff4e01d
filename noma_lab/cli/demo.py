"""`noma demo`."""

from pathlib import Path
from typing import Annotated

import typer

from noma_env import make_scenario
from noma_env.support.atomic import if_writable
from noma_env.support.checks import whole
from noma_lab.cli import options
from noma_lab.cli.run_names import default_folder, given_folder
from noma_lab.cli.train import train
from noma_lab.comparing import evaluate

_BASELINES = ("jspa", "jspa-grid", "semi-centralized", "distributed", "constant+repair")
_STEPS = 600_000


def demo(
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder for the agent and the figures. Default: runs/demo, with a suffix for other settings."
        ),
    ] = None,
    steps: Annotated[int, typer.Option(help="The networks to train on.")] = _STEPS,
    draws: Annotated[int, typer.Option(help="The unseen networks to score on.")] = 10_000,
    seed: options.SeedOption = 0,
) -> None:
    """Train PPO on the paper's network, and score it against the true optimum."""
    import noma_agents
    from noma_agents.training.recipes import checked_settings

    whole("draws", draws, 1)  # A bad value should fail before the training.
    tags = [f"steps{steps}"] * (steps != _STEPS) + [f"seed{seed}"] * (seed != 0)
    settings = checked_settings(make_scenario("paper"), "ppo", steps, seed, repair=False, vary=False)
    with given_folder(out) if out else default_folder("demo", tags, settings) as folder:
        train(scenario="paper", recipe="ppo", steps=steps, seed=seed, repair=False, out=folder)
    agent = noma_agents.load(folder)
    controllers = {"ppo": agent, "ppo+repair": agent.with_repair(True), "pretrained": "pretrained"}
    result = evaluate(
        controllers | {name: name for name in _BASELINES}, "paper", draws=draws, seed=seed, progress=True
    )
    print(f"\n{result.table()}")
    figure = folder / "comparison.png"
    with if_writable(figure):
        result.plot(figure)
        typer.echo(f"Wrote {figure}", err=True)
