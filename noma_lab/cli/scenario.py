"""`noma scenario`."""

from typing import Annotated

import typer

from noma_env import Scenario
from noma_env.files.scenarios import scenario_text
from noma_lab.cli import options


def scenario(
    name: Annotated[str, typer.Argument(help=options.SCENARIO_HELP)] = "paper",
    settings: options.SetOption = None,
) -> None:
    """Print a scenario as a commented TOML file to edit, with any carriers or queues."""
    chosen = options.source_of(name, settings)
    assert isinstance(chosen, Scenario)
    print(scenario_text(chosen), end="")
