"""What is reported of a controller in each kind of task, and the quantities behind it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from noma_env.support.arrays import FloatArray
from noma_lab.evaluation.interval_rules import Kind
from noma_lab.evaluation.intervals import if_known
from noma_lab.studies.folder import Arrays

Interval = tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class Score:
    """One controller's means over the draws.

    An interval is 95%. It is `None` from a single episode, and has NaN ends where more still cannot give one.

    Attributes:
        sum_rate: in bit/s/Hz, with outage counted as 0.
        sum_rate_interval: its interval.
        value: the objective's value, with outage counted as 0. By default it is the sum rate.
        value_interval: its interval.
        share: `value` over the reference's, or `None` if that is 0.
        share_interval: its paired interval.
        outage: the share of all draws that are in outage.
        avoidable_outage: the share of all draws that were feasible and still in outage.
        rate_p5: the 5th percentile of the users' rates in bit/s/Hz. It and the next two are over the feasible
            draws, those that the reference serves, even where this controller is in outage. They are `None` if
            there are none, and in a folder of release 0.1.0.
        jain: Jain's index of each draw's rates, from 1/U where one user has all to 1 where all are equal.
        power_w: the watts that all stations send together.
        seconds_per_decision: the elapsed time, in batches, without compiling.
        upper_bound: the mean of a solver's proved bounds on `value`.
        statuses: how many draws a solver ended in each status.
    """

    __module__ = "noma_lab"

    sum_rate: float
    sum_rate_interval: Interval
    value: float
    value_interval: Interval
    share: float | None
    share_interval: Interval
    outage: float
    avoidable_outage: float
    rate_p5: float | None
    jain: float | None
    power_w: float | None
    seconds_per_decision: float
    upper_bound: float | None
    statuses: dict[str, int]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.1.0 had one objective, and fewer measures.
        lacking = {"value": state["sum_rate"], "value_interval": state["sum_rate_interval"]}
        vars(self).update({field.name: None for field in fields(self)} | lacking | state)


@dataclass(frozen=True, kw_only=True)
class QueueScore:
    """One controller's results with queues. `hindsight` has only a loss.

    An interval is 95%, over episodes. It is `None` from one, and has NaN ends where more still cannot give one.

    Attributes:
        loss: the share that is dropped, of the data whose deadline falls within its episode. It is `None` if
            there is no such data.
        loss_interval: its interval.
        excess_loss: `loss` less the reference's.
        excess_loss_interval: its paired interval.
        delay: the mean delay of the delivered data in slots, its first included.
        delay_interval: its interval.
        worst_user_loss: the mean over episodes of the greatest loss of any user.
        worst_user_loss_interval: its interval.
        delivered: the data delivered in a slot, which is the environment's reward.
        power_w: the watts that all stations send together.
        seconds_per_decision: the elapsed time for each slot, in batches.
    """

    __module__ = "noma_lab"

    loss: float | None
    loss_interval: Interval
    excess_loss: float | None
    excess_loss_interval: Interval
    delay: float | None
    delay_interval: Interval
    worst_user_loss: float | None
    worst_user_loss_interval: Interval
    delivered: float | None
    power_w: float | None
    seconds_per_decision: float


def plain_fields(score: Score | QueueScore) -> dict[str, Any]:
    """Return a score's fields for JSON and CSV, where an interval that cannot be given is `None`."""
    return {name: if_known(value) if name.endswith("_interval") else value for name, value in asdict(score).items()}


@dataclass(frozen=True)
class Scorecard:
    """How the stored arrays of a kind of task become its scores."""

    score: type[Any]
    # From a controller's arrays, the reference's and the episode length, to quantities with one value a draw.
    quantities: Callable[[Arrays, Arrays, int], dict[str, FloatArray]]
    headline: str  # the quantity by which controllers are compared
    # The measures that are the sum of one quantity over that of another. Any other is a quantity's mean.
    ratios: Mapping[str, tuple[str, str]]
    measures: tuple[str, ...]  # those that can be plotted, the default first
    kinds: Mapping[str, Kind]  # the measures whose intervals need more than the default care, and `ratio`


def _rate_quantities(own: Arrays, reference: Arrays, episode_length: int) -> dict[str, FloatArray]:
    """Return the quantities of a `Score`. Release 0.1.0 stored no rates or powers."""
    found: Arrays = {name: own[name] for name in ("value", "sum_rate", "outage", "upper_bound") if name in own}
    feasible = found["feasible"] = ~reference["outage"]  # A reference is feasible if the network is.
    found["avoidable_outage"] = own["outage"] & feasible
    if "power_w" in own:  # On an infeasible draw, a solver's decision is only a placeholder.
        found["power_w"] = feasible * own["power_w"]
    if "rate" in own:
        total, squares = np.einsum("nu->n", own["rate"]), np.einsum("nu,nu->n", own["rate"], own["rate"])
        equal = np.ones_like(total)  # Rates that are all 0 are all the same.
        found["jain"] = feasible * np.divide(total**2, own["rate"].shape[1] * squares, out=equal, where=squares > 0)
    return found


def _queue_quantities(own: Arrays, reference: Arrays, episode_length: int) -> dict[str, FloatArray]:
    """Return the quantities of a `QueueScore`. A bound has none but the data that is due and dropped."""
    found: Arrays = {
        name: _total(own[name]) for name in ("dropped", "due", "delivered", "waited", "power_w") if name in own
    }
    found["excess"] = found["dropped"] - _total(reference["dropped"])
    if own["dropped"].ndim == 2:
        starts = np.arange(0, len(own["due"]), episode_length)
        dropped, due = np.add.reduceat(own["dropped"], starts), np.add.reduceat(own["due"], starts)
        found["worst"], found["episodes"] = np.zeros((2, len(own["due"])))
        found["worst"][starts] = np.divide(dropped, due, out=np.zeros_like(due), where=due > 0).max(axis=1)
        found["episodes"][starts] = due.any(axis=1)
    return found


def _total(values: FloatArray) -> FloatArray:
    return values.reshape(len(values), -1).sum(axis=1)


_LOSS = Kind(most=1.0, unseen="one")
_FRACTION = _LOSS._replace(least_for_t=(20, 20))
_SHARE = Kind(unseen="one", least_for_t=(20, 50))  # It passes 1 where a controller beats the one below the line.

RATES = Scorecard(
    Score,
    _rate_quantities,
    "value",
    {"jain": ("jain", "feasible"), "power_w": ("power_w", "feasible")},
    ("value", "share", "sum_rate", "outage", "avoidable_outage", "rate_p5", "jain", "power_w"),
    {"share": _SHARE, "ratio": _SHARE, "power_w": Kind(least_samples=50)}
    | dict.fromkeys(("outage", "avoidable_outage", "jain"), _FRACTION),
)
QUEUES = Scorecard(
    QueueScore,
    _queue_quantities,
    "dropped",
    {
        "loss": ("dropped", "due"),
        "excess_loss": ("excess", "due"),
        "delay": ("waited", "delivered"),
        "worst_user_loss": ("worst", "episodes"),
    },
    ("loss", "excess_loss", "delay", "worst_user_loss", "delivered", "power_w"),
    {
        "loss": _LOSS,
        "worst_user_loss": _LOSS,
        "excess_loss": Kind(least=-1.0, most=1.0, unseen=None),
        "ratio": Kind(unseen=None, least_events=100),  # A few episodes can hold most of both losses.
        "delay": Kind(least=1.0, unseen=None, least_samples=20),
    },
)
