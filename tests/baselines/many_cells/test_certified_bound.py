"""No α scores above `upper_bound`, however odd the network and however early the search stops."""

import numpy as np
import pytest

import noma_baselines.many_cells.certified
from networks import awkward, extreme, trial_alphas
from noma_baselines import solve
from noma_baselines.many_cells.certified import search
from noma_baselines.many_cells.certified.relaxation import relax
from noma_baselines.many_cells.geometric.draw import fill_row, load, new_draw, new_scratch
from noma_baselines.many_cells.geometric.program import duality_gap, linearise, new_program, place_cell
from noma_env import allocate, make_scenario, repair
from noma_env.model.network import pack

EFFORTS = [{"max_nodes": 0}, {"max_nodes": 1}, {"max_nodes": 7}, {"tolerance": 0.3}, {"max_nodes": 2000}]


def best_by_sampling(network, start, order):
    """Return the best sum rate among spread α and a random ascent from the best of those and `start`."""
    rng, trials = np.random.default_rng(0), np.vstack([trial_alphas(0, network.num_cells, 400), start])
    record, best = 0.0, start
    for spread in np.geomspace(3, 1e-3, 12):
        trials = repair(network, trials) if order is None else trials
        scores = allocate(network, trials, order=order).sum_rate
        if scores.max() > record:
            record, best = scores.max(), trials[scores.argmax()]
        moves = rng.normal(0, spread, (100, best.size)) * (rng.random((100, best.size)) < 0.5)
        trials = np.minimum(best * np.exp(moves), 1)
    return record


def assert_sound(batch, order):
    method, options = ("jspa", {}) if order is None else ("jrpa", {"order": order})
    results = [solve(batch, method, **options, **effort) for effort in EFFORTS]
    found = [best_by_sampling(network, results[-1].alpha[n], order) for n, network in enumerate(batch)]
    found = np.max([found, *(result.sum_rate for result in results)], axis=0)
    for result in results:
        assert np.isfinite(result.upper_bound).all()
        assert (result.upper_bound >= found).all()
        assert result.feasible[found > 0].all()
    return results[-1]


@pytest.fixture(autouse=True)
def without_local_search(monkeypatch):
    """Start from full power. A start at the optimum would hide a region that is wrongly cut off."""
    monkeypatch.setattr(
        noma_baselines.many_cells.certified, "local_alpha", lambda gain, *_: np.ones(gain.shape[:2])
    )


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("make", [awkward, extreme])
@pytest.mark.parametrize("seed", range(12))
def test_no_sampled_or_improved_alpha_exceeds_the_bound(seed, make, fixed):
    batch, order = make(seed, 3 + seed % 4, draws=8), None
    if fixed:
        order = np.zeros(batch.num_users, int)
        for b, size in enumerate(np.bincount(batch.cell)):
            order[batch.cell == b] = np.random.default_rng(seed + b).permutation(size)
    assert (assert_sound(batch, order).status != "gap-open").all()


def test_the_bound_holds_for_cells_whose_orders_cannot_be_listed():
    batch = make_scenario("hex", cells=3, users=25, min_rate=0.01).sample(4, seed=2)
    assert assert_sound(batch, None).feasible.any()


@pytest.mark.parametrize("seed", range(5))
def test_the_dual_bound_holds_at_any_point_and_prices_so_newton_need_not_converge(seed):
    batch, rng, size = awkward(seed, 3), np.random.default_rng(seed), 3
    network = batch[solve(batch, "min-power").feasible][0]
    best, (gain, cells) = solve(network, "jspa"), pack(network)
    draw, program = new_draw(size, network.num_users, fixed=False), new_program(size, size)
    scratch, cell, variable = new_scratch(size, network.num_users), program.cell, program.variable
    # This leaves its order in `draw`.
    load(gain[0], cells, cells.member, draw, None, program, scratch, best.alpha.copy())
    floor = best.alpha @ draw.table[:size] + draw.table[size]
    for b in range(size):
        fill_row(cells, draw, floor, b, program, b, scratch.per_user)
        place_cell(program, b + 1, draw.region, b, 0.01)
    surplus = 2 ** np.bincount(network.cell, best.rate) - cell["growth"]
    feasible_x = np.log(best.alpha + cell["negligible_alpha"])
    feasible_z = np.log(np.maximum(surplus, 0) + cell["shift"] + cell["negligible_surplus"])
    for _ in range(200):
        cell["slope"], program.pair["price"] = rng.random(size), rng.exponential(1, len(program.pair))
        nearby = np.r_[feasible_x, feasible_z] + rng.normal(0, 10 ** rng.uniform(-3, 1), 6)
        variable["value"] = np.clip(nearby, variable["low"], variable["high"])
        variable["exp"] = np.exp(variable["value"])
        linearise(program, size)
        assert cell["slope"] @ program.z["value"] + duality_gap(program, size) >= cell["slope"] @ feasible_z - 1e-6


@pytest.mark.parametrize("name", ["hex", "hetnet"])
def test_the_convex_bound_of_a_box_around_a_point_is_never_below_that_point(name):
    size, rng, batch = 4, np.random.default_rng(0), make_scenario(name, cells=4, min_rate=0.4).sample(12, seed=1)
    draw, program, scratch = new_draw(size, 8, fixed=False), new_program(size, size), new_scratch(size, 8)
    least_lead, paid = np.inf, 0.0
    for network in batch[solve(batch, "min-power").feasible]:
        best, (gain, cells) = solve(network, "jspa", tolerance=1e-4), pack(network)
        rate = np.bincount(network.cell, best.rate) * np.log(2)
        for _ in range(40):
            load(gain[0], cells, cells.member, draw, None, program, scratch, best.alpha.copy())
            floor, growth = best.alpha @ draw.table[:size] + draw.table[size], program.cell["growth"]
            for b in range(size):
                fill_row(cells, draw, floor, b, program, b, scratch.per_user)
            below, above = rng.random((2, size)) * 10 ** rng.uniform(-2, 0.5)
            draw.region["surplus_low"] = np.maximum(np.exp(rate - below) - growth, 0)
            draw.region["surplus_high"] = np.exp(rate + above) - growth
            draw.region["alpha"], draw.region["price"] = best.alpha, 1.0
            # With the point's own value as the cutoff, the steps go on for as long as they might get under it.
            least_lead = min(least_lead, relax(program, size, draw.region, rate.sum(), 1e-9) - rate.sum())
            paid = max(paid, program.row["line_share"].max())
    assert -1e-9 <= least_lead < 1e-4  # The bound is tight enough for an error to show.
    assert paid > 0.5


@pytest.mark.parametrize("method", ["jspa", "jrpa"])
@pytest.mark.parametrize(("cells", "users", "min_rate"), [(7, 2, 0.25), (5, 3, 0.1), (3, 5, 0.1), (5, 2, 0)])
def test_a_point_that_beats_the_cutoff_always_stays_in_an_open_node(monkeypatch, method, cells, users, min_rate):
    """Hold the cutoff just under a local optimum, so that every reduction comes as close to it as it may."""
    batch, explore = (
        make_scenario("hex", cells=cells, users=users, min_rate=min_rate).sample(12, seed=3),
        search._explore,
    )
    points, pools = solve(batch, method, tolerance=0.1), []
    assert points.feasible.any()
    for n in np.flatnonzero(points.feasible):

        def explore_under_the_point(*given, value=points.sum_rate[n]):
            pools.append(next(each for each in given if hasattr(each, "heap")))
            *state, _, max_nodes, at_once, best, best_value = given
            return best_value, explore(*state, 1e-6, max_nodes, at_once, best.copy(), value - 2e-6)[1]

        monkeypatch.setattr(search, "_explore", explore_under_the_point)
        solve(batch[n], method, max_nodes=600)
        pool, rate = pools[-1], np.bincount(batch.cell, points.rate[n])
        slots, surplus = pool.heap[: pool.tally.open], 2**rate - 2 ** (users * min_rate)
        region, slack = pool.region[slots], 1e-9 * (1 + surplus)
        holds = ((region["surplus_low"] - slack <= surplus) & (surplus <= region["surplus_high"] + slack)).all(
            axis=1
        )
        place = np.arange(batch.num_users)
        settled = place >= pool.first_settled[slots][:, place // users]
        holds &= (~settled | (points.order[n][pool.sequence[slots]] == place % users)).all(axis=1)
        assert (pool.bound[slots][holds] >= rate.sum() * np.log(2) - 1e-9).any()
