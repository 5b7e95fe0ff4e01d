"""A whole task in one file: the stations take turns, so only the one with the largest α sends."""

from dataclasses import dataclass

import numpy as np

from noma_baselines.methods import Method, Methods
from noma_baselines.results.solution import OPTIMAL, solution_of
from noma_env import Scenario, allocate
from noma_env.channels.draws import draws_of
from noma_env.channels.presets import paper
from noma_env.environments.actions import action_form
from noma_env.environments.simulator import Simulator
from noma_env.environments.single import SingleEnv
from noma_env.environments.vector import BatchEnv
from noma_env.model.task import Task
from noma_lab.task import LabTask


@dataclass(frozen=True, kw_only=True)
class TurnScenario(Scenario):
    take_turns: bool | None = None


class Turns(Task):
    value, name, words = "TakeTurns-v0", "TURNS", "turns"
    settings = {"take_turns": "Whether only one station sends at a time."}
    implied_settings = {"min_rate": 0.0}
    scenario_class = "toy_task:TurnScenario"
    presets = {"turns": lambda: paper() | {"take_turns": True, "min_rate": 0.0}}
    entry_points = "toy_task:TurnEnv", "toy_task:TurnVectorEnv"
    keywords = {"action": "linear"}
    actions = ("linear", "db")

    def action_form(self, action, levels=None, powers=None):
        return action_form(action, levels, powers)

    def score(self, decision, draws, objective):
        return allocate(draws.truth, decision * np.eye(decision.shape[1])[decision.argmax(axis=1)])


TURNS = Turns()


class TurnSimulator(Simulator):
    task = TURNS

    def _set_up(self, own):
        self.action = TURNS.action_form(own["action"])
        self.action_space = self.action.space(self.source.template)

    def _learned_settings(self):
        return self.action.settings()

    def score(self, action, leading):
        alpha = self.action.decode(action, self.source.template, leading).reshape(self.count, -1)
        result = TURNS.score(alpha, draws_of(self.source, self.stream.slot), self.objective)
        return result.sum_rate, {"outage": ~result.feasible}

    def blank_info(self):
        return {"outage": np.zeros(self.count, bool)}


class TurnEnv(SingleEnv):
    _simulator_class = TurnSimulator


class TurnVectorEnv(BatchEnv):
    _simulator_class = TurnSimulator


def best_turn(network):
    alone = np.eye(network.num_cells)
    best = np.argmax([allocate(network, alpha).sum_rate for alpha in alone], axis=0)
    found = allocate(network, alone[best])
    return solution_of(found, OPTIMAL, found.value)


TURN_METHODS = Methods({"jspa": Method("toy_task:best_turn")}, certifies=lambda network, objective: True)


class TurnLab(LabTask):
    task, studies = TURNS, ("evaluation of turns",)


TURN_LAB = TurnLab()
