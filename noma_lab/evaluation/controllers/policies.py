"""Policies from any library, which map the environment's observations to its actions, as controllers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from noma_env.channels.tasks import TaskKind
from noma_env.environments.actions import FORMS, ActionForm, action_form
from noma_env.environments.carrier_actions import CARRIER_FORMS, CarrierForm, carrier_form
from noma_env.environments.local_views import joint_action, local_links
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import all_known, one_of, real_array
from noma_lab.evaluation.controllers.choices import clipped, plain
from noma_lab.evaluation.controllers.own_code import OwnCode
from noma_lab.evaluation.decisions import Assignment, Decision, Powers, with_best_powers
from noma_lab.evaluation.draws import Draws


@dataclass(frozen=True)
class Policy(OwnCode):
    """A function from a batch of the environment's observations to a batch of its actions."""

    form: ActionForm | CarrierForm

    def choose(self, draws: Draws, rng: Generator) -> Decision:
        action = real_array("action", plain(self._act(draws)))
        if self.form.name == "linear":
            action = clipped(action)
        return decision_of(action, self.form, draws)

    def describe(self) -> dict[str, Any]:
        return self.form.settings() | {"policy": True}

    def _act(self, draws: Draws) -> Any:
        return self.code(draws.report.observation)


class StationPolicies(Policy):
    """The policies of the multi-agent environment: one function for all the agents, or one for each."""

    def _act(self, draws: Draws) -> FloatArray:
        if draws.task is TaskKind.CARRIERS or isinstance(self.form, CarrierForm):
            raise ValueError("from_multi_agent and carriers do not go together.")
        central, backlog = draws.report.observation, draws.report.backlog
        links = local_links(draws.report.network[0], central.shape[1], 0 if backlog is None else backlog.shape[2])
        seen = {agent: central[:, own] for agent, own in links.items()}
        if isinstance(self.code, Mapping):
            all_known("agent", self.code, seen)
            actions = {agent: policy(seen[agent]) for agent, policy in self.code.items()}
        elif not isinstance(actions := self.code(seen), Mapping):
            raise ValueError(f"The policy must return a dict of actions by agent, got {type(actions).__name__}.")
        actions = {agent: plain(action) for agent, action in actions.items()}
        return joint_action(actions, self.form, draws.report.network, (len(draws),))


def decision_of(action: Any, form: ActionForm | CarrierForm, draws: Draws) -> Decision:
    """Return what a batch of an environment's actions decides."""
    if isinstance(form, CarrierForm) != (draws.task is TaskKind.CARRIERS):
        raise ValueError(f"action={form.name!r} and {draws.task.words} do not go together.")
    if isinstance(form, CarrierForm):
        carrier, alpha = form.decode(action, draws.report.network, (len(draws),))
        return with_best_powers(draws.report, carrier, form.powers) if alpha is None else Assignment(carrier, alpha)
    decided = form.decode(action, draws.report.network, (len(draws),))
    return Powers(decided) if form.sets_powers else decided


def form_of(action: str, levels: int | None = None, powers: str | None = None) -> ActionForm | CarrierForm:
    """Return the form that an environment's keywords give, whichever its task."""
    if one_of("action form", action, (*FORMS, *CARRIER_FORMS)) in CARRIER_FORMS:
        return carrier_form(action, powers or "local", levels)
    if powers is not None:
        raise ValueError(f"powers goes with an action on several carriers, got action={action!r}.")
    return action_form(action, levels)


def from_policy(
    policy: Callable[[Any], Any], action: str = "db", *, levels: int | None = None, powers: str | None = None
) -> Policy:
    """Make a controller of any function from a batch of observations to a batch of actions.

    Args:
        policy: takes the environment's observations, a float32 array with one row an episode, and returns
            one row of actions for each. It is called slot by slot. If it has `reset(episodes)`, that is called
            before each batch of episodes. Apply any wrapper that it was trained behind inside it.
        action: the `action` keyword of the environment that it was trained in. The default is `"db"`, whereas
            the environment's own is `"linear"`. The report says which was used.
        levels: that environment's `levels`, for a discrete action. The default is 10.
        powers: on several carriers, that environment's `powers`. The default is `"local"`.

    Returns:
        A controller for `evaluate`. If the policy was trained with `repair=True`, pass it through `repaired`.
    """
    return Policy(_function(policy), form_of(action, levels, powers))


def from_multi_agent(policies: Any, action: str = "db", *, levels: int | None = None) -> Policy:
    """Make a controller of policies that were trained in `noma_env.parallel_env`.

    Args:
        policies: a dict from each agent's name (`bs_0`, `bs_1`, ...) to a function from a batch of its own
            observations to a batch of its actions. Or one function from a dict of those observations to a
            dict of those actions. They are called and reset as in `from_policy`.
        action: as in `from_policy`.
        levels: as in `from_policy`.

    Returns:
        A controller for `evaluate`.
    """
    if isinstance(policies, Mapping):
        policies = {agent: _function(policy) for agent, policy in policies.items()}
    else:
        _function(policies)
    return StationPolicies(policies, action_form("levels" if action == "discrete" else action, levels))


def _function(policy: Any) -> Any:
    if not callable(policy):
        raise TypeError(
            f"policy must be a function from observations to actions, got {type(policy).__name__}. For an object "
            "with predict, pass lambda observations: model.predict(observations, deterministic=True)[0]."
        )
    return policy
