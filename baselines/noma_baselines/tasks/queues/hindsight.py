"""A proven lower bound on the data that any controller drops. `docs/queues.md` derives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.exact import jspa
from noma_baselines.objectives.terms import terms_of
from noma_baselines.objectives.tolerance import SEARCH_SHARE, Tolerance
from noma_baselines.tasks.queues.inputs import amounts, check_no_min_rates
from noma_baselines.tasks.queues.planning import best_prices, data_unit, value_of_data
from noma_baselines.two_cells.edges import MAX_SPLITS, search_edges
from noma_env import Network, make_objective
from noma_env.model.network import pack, with_gain
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real, whole

TOLERANCE = 1e-3  # of the data that is due: 0.1 points of loss
MAX_NODES = 20_000
MAX_ROWS = 10**6  # slots × users of an episode
MAX_WORK = 2 * 10**8  # its arrivals that are due × users
_ROUNDING = 1e-9  # This share of the data that is due is taken off the bound, to cover rounding in its sums.
_LEAST_GAP = 1e-13  # bit/s/Hz in a slot's proof. A thousandth of it must cover the rounding of a rate.
_PLAN_ERROR = 1e-4  # of a plan's unit in each slot, which is far more than HiGHS lets a plan overdraw


@dataclass(frozen=True, kw_only=True, eq=False)
class Hindsight:
    """What knowing whole episodes in advance proves. It is a bound, which no real scheduler need reach.

    Attributes:
        dropped: `(episodes,)`, no controller drops less data than this.
        reached: `(episodes,)`, the data dropped by the best plan found, which may share a slot among several
            decisions. No prices prove more, so the best such bound lies from `dropped` to this.
        due: `(episodes,)`, the data whose deadline falls within the episode. A loss is data dropped over this.
        prices: `(episodes, T, U)`, from 0 to 1, the data that one more unit of a user's rate in a slot would save.
            They are the weights on which the proof rests.
    """

    dropped: FloatArray
    reached: FloatArray
    due: FloatArray
    prices: FloatArray


def hindsight(
    network: Network,
    arrivals: ArrayLike,
    deadline: int,
    *,
    tolerance: float = TOLERANCE,
    max_nodes: int = MAX_NODES,
) -> Hindsight:
    """Return a lower bound on the data that any controller drops in each episode, even one that sees the future.

    Args:
        network: a batch of episodes × T true networks with no minimum rates, episode after episode.
        arrivals: `(episodes, T, U)`, the data that arrives in each slot. Queues start empty.
        deadline: the slots that data may wait, its first included.
        tolerance: how far below the best such bound this one may be, as a share of the data that is due. The
            default is 0.001. Past two cells it may be missed, and `reached` shows what was met.
        max_nodes: the work budget of each slot's proof past two cells, 20,000 by default. A smaller one is faster,
            and gives a looser bound that is still proven.

    Returns:
        The bound, how near the best it is, and its prices.
    """
    check_no_min_rates(network)
    gain, cells = pack(network)
    deadline, due = whole("deadline", deadline, 1), amounts("arrivals", arrivals)
    tolerance, max_nodes = checked_effort(tolerance, max_nodes)
    if due.ndim != 3 or (due.shape[0] * due.shape[1], due.shape[2]) != (len(gain), network.num_users):
        raise ValueError(
            f"arrivals must have shape (episodes, slots, {network.num_users}), where episodes × slots is the "
            f"{len(gain):,} draws of the network, got {due.shape}."
        )
    episodes, slots, _ = due.shape
    due[:, max(slots - deadline + 1, 0) :] = 0
    _check_work(due)
    total, prices = due.sum(axis=(1, 2)), np.zeros(due.shape)
    dropped, reached = np.zeros(episodes), np.zeros(episodes)
    for episode in np.flatnonzero(total):
        # Half of the tolerance goes to the search for prices, and half to the slots' proofs.
        links, gap = gain[episode * slots : (episode + 1) * slots], tolerance * total[episode] / 2
        prices[episode], reached[episode] = best_prices(links, cells, due[episode], deadline, gap)
        most = _most_value(with_gain(network, links), prices[episode], gap, max_nodes)
        dropped[episode] = value_of_data(due[episode], prices[episode], deadline) - most
        if not dropped[episode] <= reached[episode] + gap + _PLAN_ERROR * data_unit(due[episode]) * slots:
            raise RuntimeError(
                f"In episode {episode}, the solver's bound says that {dropped[episode]:.6g} must be dropped, but a "
                f"plan drops only {reached[episode]:.6g}. This is a fault in the package: please report it."
            )
    dropped = np.maximum(dropped - _ROUNDING * total, 0)
    return Hindsight(dropped=dropped, reached=np.maximum(reached, dropped), due=total, prices=prices)


def checked_effort(tolerance: float = TOLERANCE, max_nodes: int = MAX_NODES) -> tuple[float, int]:
    """Return the options of `hindsight`, or refuse them."""
    return real("tolerance", tolerance, 1e-6, 1), whole("max_nodes", max_nodes)


def _check_work(due: FloatArray) -> None:
    """Refuse episodes whose plans are too large to find."""
    _, slots, users = due.shape
    arrivals = int(np.count_nonzero(due, axis=(1, 2)).max(initial=0))
    if arrivals and (slots * users > MAX_ROWS or arrivals * users > MAX_WORK):
        raise ValueError(
            f"hindsight cannot plan an episode of {slots:,} slots, {users:,} users and {arrivals:,} arrivals that "
            f"are due. The limits are {MAX_ROWS:,} for slots × users, and {MAX_WORK:,} for arrivals × users. Use "
            "fewer users, or a scheduler such as 'max-weight' as the reference."
        )


def _most_value(episode: Network, prices: FloatArray, gap: float, max_nodes: int) -> float:
    """Return a proven bound on Σ price · rate over an episode's slots, meant to be within `gap` of the most."""
    priced = prices.any(axis=1)
    if not priced.any():
        return 0.0
    objective = make_objective("weighted-sum-rate", weight=prices[priced])
    slots, share = episode[priced], gap / priced.sum()
    if episode.num_cells > 2:
        best = jspa(slots, objective=objective, tolerance=max(share, 1e-6), max_nodes=max_nodes)
        return float(best.upper_bound.sum())
    # This is the search of `jspa`, whose least tolerance would be too coarse for small amounts of data.
    gain, cells = pack(slots)
    terms = terms_of(objective, cells, len(gain))
    tolerance = Tolerance(SEARCH_SHARE * max(share, _LEAST_GAP) / terms.scale)
    return float(search_edges(gain, cells, terms, episode.num_cells, tolerance, MAX_SPLITS)[1].sum())
