"""Only `reset(episodes)` is sure to be called. Of any other `reset`, a warning says whether it is."""

import numpy as np
import pytest

from noma_lab import evaluate, from_policy, repaired

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Learner:
    """It has learned to use half of the first station's power."""

    def __init__(self):
        self.alpha = [0.5, 1]

    def forget(self):
        self.alpha = [1, 1]

    def __call__(self, network):
        return self.alpha

    def act(self, observations):
        return np.tile(self.alpha, (len(observations), 1))


class BatchLearner(Learner):
    def decide(self, report):
        return self.act(report.observation)


def first_alpha(controller, scenario="paper", draws=5):
    return evaluate({"mine": controller}, scenario, draws=draws).per_draw("mine")["alpha"][:, 0]


def with_reset(base, reset):
    return type("Mine", (base,), {"reset": reset})()


FORMS = {
    "function": lambda reset: with_reset(Learner, reset),
    "decide": lambda reset: with_reset(BatchLearner, reset),
    "policy": lambda reset: from_policy(with_reset(Learner, reset).act, action="linear"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "reset",
    [
        lambda self: self.forget(),
        lambda self, seed=None: self.forget(),
        lambda self, hard=False: self.forget(),
        lambda self, network: network.gain,
    ],
)
def test_a_reset_that_is_for_something_else_is_not_called(form, reset):
    with pytest.warns(UserWarning, match=r"Mine\.reset\(\w*\) is not called.*reset\(self, episodes\)"):
        assert first_alpha(FORMS[form](reset)).tolist() == [0.5] * 5


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "reset",
    [
        lambda self, episodes: self.forget(),
        lambda self, num_episodes: self.forget(),
        lambda self, seed=None, *, episodes: self.forget(),
    ],
)
def test_a_reset_of_episodes_is_called_without_a_word(form, reset):
    assert first_alpha(FORMS[form](reset)).tolist() == [1] * 5


def test_a_reset_that_takes_a_count_by_another_name_is_called_with_a_warning():
    def reset(self, n):
        self.alpha = [1 / n, 1]

    with pytest.warns(UserWarning, match=r"reset\(n\) is called"):
        assert first_alpha(with_reset(BatchLearner, reset), "mobile", 400).tolist() == [1 / 4] * 400


def test_a_reset_that_the_controller_cannot_decide_without_is_called_with_a_warning():
    class Counter:
        calls = None

        def reset(self):
            self.calls = 0

        def __call__(self, network):
            self.calls += 1
            return [1 / self.calls, 1]

    with pytest.warns(UserWarning, match=r"Counter\.reset\(\) is called"):
        assert first_alpha(Counter(), "mobile", 130) == pytest.approx(1 / (np.arange(130) % 100 + 1))
    with pytest.warns(UserWarning, match=r"Counter\.reset\(\) is called"):
        assert evaluate({"mine": repaired(Counter())}, draws=20)["mine"].avoidable_outage == 0
