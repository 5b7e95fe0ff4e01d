"""`noma train`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from noma_lab.cli import options
from noma_lab.progress import progress_bar

CURVE = "learning-curve.png"


def train(
    scenario: options.ScenarioOption = None,
    recipe: Annotated[str, typer.Option(help="ppo or sac for one network size, or graph for any.")] = "ppo",
    steps: Annotated[int | None, typer.Option(help="The networks to train on. Default: the recipe's.")] = None,
    seed: options.SeedOption = 0,
    repair: Annotated[
        bool | None, typer.Option(help="Repair each action. Default: on, unless reports are stale or noisy.")
    ] = None,
    vary: Annotated[
        bool, typer.Option("--vary", help="For graph: train on other cell sizes and rates too.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="The run's folder, to resume from too. Default: runs/SCENARIO-RECIPE-SEED.")
    ] = None,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Also write TensorBoard logs.")] = False,
    settings: options.SetOption = None,
    channels: options.ChannelsOption = None,
    max_power_dbm: options.MaxPowerOption = None,
    noise_dbm: options.NoiseOption = None,
    min_rate: options.MinRateOption = None,
) -> None:
    """Train an agent, with checkpoints and a learning curve. The same command resumes."""
    from noma_agents.run_folder import AGENT, LOG
    from noma_agents.training import checked_settings, run_training
    from noma_lab.learning_curve import draw_curves

    source = options.source_of(
        scenario, settings, channels, options.fill_values(max_power_dbm, noise_dbm, min_rate)
    )
    folder = out or Path("runs") / f"{Path(source.name).stem}-{recipe}-{seed}"
    # Agents get shared, so the recorded command names files without their folders.
    valued = [
        ("--scenario", scenario and Path(scenario).name),
        *(("--set", setting) for setting in settings or ()),
        ("--channels", channels and channels.name),
        *(("--max-power-dbm", max_power_dbm), ("--noise-dbm", noise_dbm), ("--min-rate", min_rate)),
        *(("--recipe", recipe), ("--steps", steps), ("--seed", seed)),
    ]
    words = [word for flag, value in valued if value is not None for word in (flag, str(value))]
    words += ["--repair" if repair else "--no-repair"] * (repair is not None) + ["--vary"] * vary

    with progress_bar(f"Training {recipe}", 1) as advance:
        checked = checked_settings(source, recipe, steps, seed, repair, vary)
        agent = run_training(source, checked, folder, tensorboard, shlex.join(["noma", "train", *words]), advance)
    label = f"{recipe}{'+repair' * agent.repair}"
    draw_curves({label: [folder / LOG]}, folder / CURVE, f"{source.name}, seed {seed}")
    best = agent.training["validation"]
    print(
        f"{label} after {best['steps']:,} steps: {best['share']:.2%} of {best['share_of']} on validation draws, "
        f"with {best['avoidable_outage']:.2%} avoidable outage."
    )
    typer.echo(f"Wrote {folder / AGENT}, {LOG} and {CURVE}", err=True)
