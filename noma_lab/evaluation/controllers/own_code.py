"""Users' own functions and objects as controllers."""

import contextlib
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Self

from numpy.random import Generator

from noma_env.channels.draws import Draws
from noma_env.channels.recording import Source
from noma_env.model.decisions import Decision
from noma_env.support.seeds import controller_generator
from noma_lab.evaluation.controllers.copying import CannotCopyError, fresh_copy
from noma_lab.evaluation.controllers.kinds import Controller, Pace
from noma_lab.evaluation.controllers.resets import Reset, resets_of
from noma_lab.evaluation.draws import sample_draws
from noma_lab.task_table import lab_task

FROM_POLICY = "noma_lab.from_policy(function, action=...)"


@dataclass(frozen=True)
class OwnCode(Controller):
    """A user's code, which may keep state. Each chunk works on a copy, so the original never changes."""

    code: Any
    needs_reset: bool = field(default=False, kw_only=True)  # It cannot decide unless every `reset` is called.

    @property
    def pace(self) -> Pace:
        return Pace.SLOT  # A batch of consecutive stale reports would hold the true channels.

    @property
    def resets(self) -> bool:
        return bool(self._resets(1))

    @property
    def own_code(self) -> Any:
        return self.code

    def reset(self, episodes: int) -> None:
        for reset in self._resets(episodes):
            reset.call()

    def fresh(self, chunk: int) -> Self:
        return replace(self, code=fresh_copy(self.code, chunk))

    def with_resets_settled(self, source: Source) -> Self:
        """Decide whether to call any `reset` that is not `reset(episodes)`, and warn of the choice."""
        doubtful = [reset for reset in resets_of(self.code, 1) if not reset.certain]
        settled, eager = self, replace(self, needs_reset=True)
        if not all(reset.likely for reset in doubtful) and not self._decides(source) and eager._decides(source):
            settled = eager
        for reset in doubtful:
            called = reset.likely or settled.needs_reset
            warnings.warn(
                f"{reset.label} is {'called' if called else 'not called'} before each episode. If it clears what "
                "belongs to one episode, write it as reset(self, episodes), which is always called. If it is for "
                "something else, such as forgetting what was learned, give it another name.",
                stacklevel=1,
            )
        return settled

    def _decides(self, source: Source) -> bool:
        """Return whether a copy can begin an episode and make its first decision."""
        trial = self
        with contextlib.suppress(CannotCopyError):
            trial = self.fresh(0)
        try:
            trial.reset(1)
            trial.choose(sample_draws(source, 1), controller_generator(0, 0))
        except Exception:  # This runs the user's own code, which may raise anything.
            return False
        return True

    def _resets(self, episodes: int) -> list[Reset]:
        return [reset for reset in resets_of(self.code, episodes) if reset.likely or self.needs_reset]


class Function(OwnCode):
    """A function from one reported network to its decision, such as α or `Powers`."""

    @property
    def pace(self) -> Pace:
        return Pace.EPISODE if self.resets else Pace.DRAW

    def choose(self, draws: Draws, rng: Generator) -> Decision:
        task, choices = lab_task(draws.task), list[Any]()
        for network in draws.report.network:
            try:
                chosen = self.code(network)
            except (TypeError, AttributeError, ValueError, IndexError, RuntimeError) as error:
                if not choices:
                    _explain_argument(error)
                raise
            # Each is copied at once, since the function may write its next answer into the same array.
            choices.append(task.read_one(chosen, network))
        return task.join(choices, draws)


class Decider(OwnCode):
    """An object whose `decide` takes a batched `Report` and returns what a `Function` would, for each draw."""

    def choose(self, draws: Draws, rng: Generator) -> Decision:
        return lab_task(draws.task).read_batch(self.code.decide(draws.report), draws)


def _explain_argument(error: Exception) -> None:
    """Add to the error of a function's first call what it was given, since it often expects an observation."""
    hint = f"A function is called with one noma_env.Network. If it takes observations, pass {FROM_POLICY}."
    if len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (f"{error.args[0].rstrip('.')}. {hint}",)
    if hint not in str(error):
        error.add_note(hint)
