"""The sections of docs/results.md that train agents, each with several seeds."""

import math
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from measuring import markdown, timed
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

import noma_agents
from noma_agents.storage.run_folder import LOG
from noma_agents.tasks.power_control.dense import SortedUsers
from noma_agents.tasks.power_control.reinforcement import AlphaPpoLearner
from noma_agents.tasks.power_control.task import POWER_CONTROL_AGENTS
from noma_env import make_scenario
from noma_lab import Score, evaluate, from_policy
from noma_lab.presentation.learning_curve import draw_curves, read_curve
from results_sections.page import printed

CURVES = "images/learning-curves.png"
COLUMNS = ("Recipe", "% of optimum", "Range", "Avoidable outage %", "Steps", "Processor time a run")
AS_ABOVE = "those of [PPO and SAC](#ppo-and-sac)"


def recipes(study: dict[str, Any], seed: int, runs: Path, docs: Path) -> str:
    """Train each recipe with and without repair, and return their section."""
    rows, logs = [], {}
    for recipe in study["names"]:
        for repair in (False, True):
            label = recipe + "+repair" * repair
            folders = trained(study, recipe, repair, runs / label)
            logs[label] = [folder / LOG for folder in folders]
            scores = evaluate(folders, "paper", draws=study["draws"], seed=seed).methods.values()
            flags = f"`--recipe {recipe} {'--repair' if repair else '--no-repair'}`"
            rows.append(summary(flags, list(scores), *effort(folders)))
    draw_curves(
        logs,
        docs / CURVES,
        f"paper: {len(study['seeds'])} training seeds of each recipe",
        "sum rate",
        POWER_CONTROL_AGENTS.task,
    )
    picture = f"![Learning curves of each recipe and seed]({CURVES})"
    return "\n\n".join((method(study), markdown(COLUMNS, rows), picture))


def levels(study: dict[str, Any], seed: int, runs: Path) -> str:
    """Train DQN, and return the section that tells its loss to learning from its loss to the levels."""
    folders = trained(study, "dqn", False, runs / "dqn")
    best, *scores = evaluate(["best-level", *folders], "paper", draws=study["draws"], seed=seed).methods.values()
    of_best = [100 * score.value / best.value for score in scores]
    text = (
        f"`best-level`, the best α on the ten levels, has {best.share:.2%} of the optimum and "
        f"{best.avoidable_outage:.2%} avoidable outage.\n"
        f"Without repair, DQN reaches {statistics.mean(of_best):.2f} "
        f"± {statistics.stdev(of_best):.2f}% of `best-level`, from {min(of_best):.2f} to {max(of_best):.2f}."
    )
    table = markdown(COLUMNS, [summary("`--recipe dqn`", scores, *effort(folders))])
    return "\n\n".join((f"The seeds, the draws and ± are {AS_ABOVE}.", table, text))


def powers(study: dict[str, Any], seed: int) -> str:
    """Train PPO on each user's power, and return its section."""
    updates = math.ceil(study.get("steps", POWER_CONTROL_AGENTS.recipes["ppo"].steps) / AlphaPpoLearner.batch)
    policies, seconds = timed(lambda: {str(number): ppo_on_powers(number, updates) for number in study["seeds"]})
    scores = evaluate(policies, "paper", draws=study["draws"], seed=seed).methods.values()
    row = summary(
        'PPO on `action="powers"`', list(scores), updates * AlphaPpoLearner.batch, seconds / len(policies)
    )
    text = (
        "What the closed form is worth to a learner: here PPO chooses each user's power, in place of α. Set this\n"
        "row beside `--recipe ppo --no-repair`, whose networks, sorted users, steps and tuned settings it has.\n"
        f"Its last policy is scored. The seeds, the draws and ± are {AS_ABOVE}.\n"
        "`python benchmarks/results.py --only ppo-on-powers` trains it."
    )
    return "\n\n".join((text, markdown(COLUMNS, [row])))


def carriers(study: dict[str, Any], seed: int, runs: Path) -> str:
    """Train plain PPO on several carriers, and return the section that sets it beside the shipped agent."""
    folders = trained(study, "ppo", False, runs / "carriers-ppo")
    controllers: dict[str, Any] = {name: name for name in study["methods"]}
    controllers |= {f"ppo, seed {number}": folder for number, folder in zip(study["seeds"], folders, strict=True)}
    result = evaluate(controllers, study["scenario"], draws=study["draws"], seed=seed)
    steps, seconds = effort(folders)
    text = (
        "`pretrained` is the agent [`carriers`](agents.md#on-several-carriers). Each `ppo` row is "
        f"`noma train --scenario {study['scenario']}`\nwith that seed, which takes {steps:,} steps and "
        f"{seconds:.0f} s of processor time. Every row has the best powers for its\nassignment, and `decision` "
        "includes finding them."
    )
    return "\n\n".join((printed(result), text))


def by_user(sort: SortedUsers, observations: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """Return actions for sorted users in the environment's order of users."""
    place = sort.order(torch.from_numpy(observations)).argsort(dim=1).numpy()
    return np.take_along_axis(actions, place, axis=1)


class SortedPowers(VecEnvWrapper):
    """The recipe's policy sees each cell's users sorted by gain, so it gives their powers in that order too."""

    def __init__(self, env: VecEnv, sort: SortedUsers) -> None:
        super().__init__(env)
        self.sort = sort

    def reset(self) -> np.ndarray:
        self.observations = self.venv.reset()
        return self.observations

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(by_user(self.sort, self.observations, actions))

    def step_wait(self) -> Any:
        self.observations, *rest = self.venv.step_wait()
        return self.observations, *rest


def ppo_on_powers(seed: int, updates: int) -> Any:
    """Return a controller that the PPO recipe has trained on `action="powers"`."""
    torch.manual_seed(seed)
    learner = AlphaPpoLearner(make_scenario("paper"), repair=False, action="powers")
    model, sort = learner.model, learner.model.policy.features_extractor
    model.set_env(SortedPowers(model.env, sort))
    learner.learn(0, updates, updates, seed)
    actor = torch.nn.Sequential(sort, model.policy.mlp_extractor.policy_net, model.policy.action_net)
    return from_policy(lambda seen: by_user(sort, seen, actor(torch.from_numpy(seen)).numpy(force=True)), "powers")


def trained(study: dict[str, Any], recipe: str, repair: bool, stem: Path) -> list[Path]:
    """Train a recipe with each of a study's seeds, and return the folders."""
    scenario = study.get("scenario", "paper")
    folders = [stem.with_name(f"{stem.name}-{number}") for number in study["seeds"]]
    for number, folder in zip(study["seeds"], folders, strict=True):
        noma_agents.train(scenario, out=folder, recipe=recipe, repair=repair, seed=number, steps=study.get("steps"))
    return folders


def effort(folders: Sequence[Path]) -> tuple[int, float]:
    """Return the steps and the mean processor seconds of some finished runs."""
    ends = [read_curve(folder / LOG)[-1] for folder in folders]
    return int(ends[0]["steps"]), statistics.mean(float(end["cpu_seconds"]) for end in ends)


def summary(label: str, scores: Sequence[Score], steps: int, seconds: float) -> list[str]:
    """Return the row of one recipe, from the score of each seed."""
    shares = [100 * score.share for score in scores]
    return [
        label,
        f"{statistics.mean(shares):.2f} ± {statistics.stdev(shares):.2f}",
        f"{min(shares):.2f} to {max(shares):.2f}",
        f"{100 * statistics.mean(score.avoidable_outage for score in scores):.2f}",
        f"{steps:,}",
        f"{seconds:.0f} s",
    ]


def method(study: dict[str, Any]) -> str:
    """Say how a table of recipes was measured."""
    return (
        f"`noma train` on `paper` with `--seed` {', '.join(map(str, study['seeds']))}, each scored on "
        f"{study['draws']:,} draws. Here ± is the standard deviation\nover the training seeds."
    )
