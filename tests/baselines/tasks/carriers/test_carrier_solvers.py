import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from noma_baselines import solve
from noma_baselines.tasks.carriers import combining
from noma_baselines.tasks.carriers.local import local, search
from noma_baselines.tasks.carriers.optimum import jspa, jspa_is_affordable
from noma_baselines.tasks.carriers.steps import count_ways, ways_of
from noma_env import MultiCarrierNetwork, Network, allocate

USUAL = ("random", "near-far", "strongest-gain", "swap-matching")
METHODS = {name: partial(solve, method=name) for name in ("jspa", "local", *USUAL)}


def networks(sizes, carriers, draws=12, limit=None, rate=1.5, seed=0):
    """Cells of these sizes with their users shuffled, each with its own noise and one of two minimum rates."""
    rng = np.random.default_rng(seed)
    cell = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    own = np.arange(len(sizes))[:, None] == cell
    loss = 10 ** rng.uniform(-1, 1, (draws, 1, *own.shape)) * np.where(own, 30, 1)
    return MultiCarrierNetwork(
        gain=loss * rng.exponential(size=(draws, carriers, *own.shape)),
        cell=cell,
        max_power=rng.uniform(1, 3, len(sizes)),
        noise=rng.uniform(0.5, 2, cell.size),
        min_rate=rng.choice([rate / 2, rate], cell.size) / carriers,
        users_per_carrier=limit,
    )


def assignments(batch):
    for carrier in itertools.product(range(batch.num_carriers), repeat=batch.num_users):
        if np.bincount(batch.cell * batch.num_carriers + carrier).max() <= batch.users_per_carrier:
            yield np.array(carrier)


def enumerated(batch, **options):
    """Return the `(assignments, draws)` best sum rates, −∞ if infeasible, from a `Network` for each carrier."""
    count, known = batch.num_carriers, {}

    def carrier_rate(k, users):
        if (k, *users) not in known:
            stations, cell = np.unique(batch.cell[users], return_inverse=True)
            alone = Network(
                gain=batch.gain[:, k][:, stations][:, :, users],
                cell=cell,
                max_power=batch.max_power[stations] / count,
                noise=batch.noise[users] / count,
                min_rate=batch.min_rate[users] * count,
            )
            best = solve(alone, "jspa", **options)
            known[k, *users] = np.where(best.feasible, best.sum_rate / count, -np.inf)
        return known[k, *users]

    return np.array([sum(carrier_rate(k, np.flatnonzero(c == k)) for k in set(c)) for c in assignments(batch)])


@pytest.mark.parametrize(
    ("sizes", "carriers", "limit", "rate"),
    [
        ((4, 4), 2, None, 2),
        ((4, 1), 3, None, 3),  # The small cell is absent from two carriers, and one carrier may stay empty.
        ((2, 3), 3, 1, 5),  # orthogonal access
        ((3, 2), 2, 3, 3),  # A whole cell may share one carrier.
        ((5,), 3, None, 3),
    ],
)
def test_jspa_is_the_best_of_every_assignment(sizes, carriers, limit, rate):
    batch = networks(sizes, carriers, 30, limit, rate)
    each, best = enumerated(batch), jspa(batch)
    assert 0 < best.feasible.mean() < 1
    assert best.sum_rate == pytest.approx(np.maximum(each.max(axis=0), 0), rel=1e-9)
    assert np.array_equal(best.status, np.where(each.max(axis=0) > 0, "optimal", "infeasible"))
    assert np.array_equal(best.upper_bound, best.sum_rate)
    assert np.array_equal(local(batch).sum_rate, best.sum_rate)

    picked = np.random.default_rng(1).integers(len(each), size=30)
    carrier = np.array(list(assignments(batch)))[picked]
    for method in (jspa, local):
        kept = method(batch, carrier=carrier)
        assert np.array_equal(kept.carrier, carrier)
        assert kept.sum_rate == pytest.approx(np.maximum(each[picked, np.arange(30)], 0), rel=1e-9)


@pytest.mark.parametrize(("sizes", "rate"), [((3, 2, 2), 2.5), ((2, 1, 2, 2), 3)])
def test_more_cells_are_certified_to_the_tolerance_on_the_total(sizes, rate):
    batch = networks(sizes, 2, rate=rate)
    optimum = np.maximum(enumerated(batch, tolerance=1e-5).max(axis=0), 0)
    best = jspa(batch, tolerance=0.003)
    assert set(best.status) == {"optimal", "infeasible"} and np.array_equal(best.feasible, optimum > 0)
    assert (optimum <= best.upper_bound).all() and (best.upper_bound - best.sum_rate <= 0.003).all()
    assert (best.sum_rate <= optimum + 1e-5).all() and (best.upper_bound[~best.feasible] == 0).all()
    assert (local(batch).sum_rate <= best.sum_rate + 1e-9).all()


def test_a_search_that_is_cut_short_says_so_and_keeps_a_valid_bound():
    batch = networks((2, 2, 2), 2, rate=0.2)
    best = jspa(batch, tolerance=1e-4)
    for options in ({}, {"carrier": best.carrier}):
        cut = jspa(batch, max_nodes=0, **options)
        assert (cut.status == "gap-open").all() and (cut.upper_bound > best.sum_rate + 0.01).all()
    kept = jspa(batch, carrier=best.carrier)
    assert (kept.status == "optimal").all() and (kept.upper_bound >= best.sum_rate).all()


@pytest.mark.parametrize("sizes", [(3,), (3, 2), (2, 3, 1)])
def test_one_carrier_gives_the_results_of_a_network(sizes):
    batch = networks(sizes, 1, rate=1)
    shared = {name: getattr(batch, name) for name in ("cell", "max_power", "noise", "min_rate")}
    plain = Network(gain=batch.gain[:, 0], **shared)
    for name, method in METHODS.items():
        found, expected = method(batch), solve(plain, name if name == "jspa" else "local")
        assert np.array_equal(found.status, expected.status) and found.feasible.any()
        assert found.alpha[:, 0] == pytest.approx(expected.alpha, rel=1e-6)
        assert found.rate == pytest.approx(expected.rate, rel=1e-6)
    assert jspa(batch).upper_bound == pytest.approx(solve(plain, "jspa").upper_bound)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("sizes", [(4, 3), (3, 1, 2)])
def test_a_solution_is_what_its_decision_scores_and_a_batch_equals_its_rows(name, sizes):
    batch = networks(sizes, 2, 6, rate=2)
    found = METHODS[name](batch)
    again = allocate(batch, found.alpha, carrier=found.carrier)
    for field, value in vars(again).items():
        assert np.array_equal(value, getattr(found, field))
    assert np.array_equal(METHODS[name](batch[3]).rate, found[3].rate)
    assert METHODS[name](batch[:0]).alpha.shape == (0, 2, len(sizes))


@pytest.mark.parametrize("name", METHODS)
def test_dead_links_are_a_result(name):
    batch = networks((2, 2), 2, 2)
    dead = replace(batch, gain=np.zeros(batch.gain.shape))
    assert (METHODS[name](dead).status == "infeasible").all()
    assert METHODS[name](replace(dead, min_rate=0)).feasible.all()


def test_near_far_pairs_the_strongest_with_the_weakest():
    gain = np.tile([[3, 6, 1, 4, 2, 5.0]], (1, 3, 1, 1))
    batch = MultiCarrierNetwork(gain=gain, cell=[0] * 6, max_power=1, noise=1, min_rate=0)
    assert METHODS["near-far"](batch).carrier.tolist() == [[2, 0, 0, 2, 1, 1]]


def test_strongest_gain_has_the_greatest_product_of_own_gains():
    batch = networks((3, 2), 3, limit=2)
    own, every = batch.gain[:, :, batch.cell, np.arange(5)], np.array(list(assignments(batch)))
    best = own[:, every, np.arange(5)].prod(axis=2).argmax(axis=1)
    assert np.array_equal(METHODS["strongest-gain"](batch).carrier, every[best])


def test_random_takes_every_assignment_about_as_often_and_follows_its_seed():
    batch = networks((4,), 2, 600)
    carrier = METHODS["random"](batch, seed=1).carrier
    counts = np.unique(carrier, axis=0, return_counts=True)[1]
    assert len(counts) == 6 and 65 < counts.min() <= counts.max() < 135
    assert np.array_equal(METHODS["random"](batch, seed=1).carrier, carrier)
    assert not np.array_equal(METHODS["random"](batch, seed=2).carrier, carrier)


def test_no_swap_or_move_improves_a_swap_matching():
    batch = networks((4, 3), 2)
    found, each, every = METHODS["swap-matching"](batch), enumerated(batch), np.array(list(assignments(batch)))
    assert found.sum_rate.sum() > METHODS["strongest-gain"](batch).sum_rate.sum()
    for n in np.flatnonzero(found.feasible):
        changed = every != found.carrier[n]
        in_one_cell = (changed[:, batch.cell == 0].any(axis=1)) != (changed[:, batch.cell == 1].any(axis=1))
        is_swap = (changed.sum(axis=1) == 2) & (every.sum(axis=1) == found.carrier[n].sum())
        near = in_one_cell & (is_swap | (changed.sum(axis=1) == 1))
        assert each[near, n].max() <= found.sum_rate[n] + 1e-8


def test_the_search_behind_local_is_near_the_optimum():
    batch = networks((6, 5), 3, 40, rate=2)
    best, found = jspa(batch), local(batch, carrier=search(batch))
    assert found.sum_rate.sum() > 0.99 * best.sum_rate.sum() and (found.sum_rate <= best.sum_rate + 1e-9).all()


def test_past_its_limit_jspa_names_local_which_beats_the_usual_assignments():
    batch = networks((8, 8, 7), 4, 2, rate=0.7)
    assert not jspa_is_affordable(batch)
    with pytest.raises(ValueError, match=r"single-carrier solves.*Use 'local'"):
        jspa(batch)
    found = local(batch)
    assert found.feasible.all() and found.upper_bound is None
    for name in USUAL:
        assert (found.sum_rate >= METHODS[name](batch).sum_rate).all()
    assert (jspa(batch, carrier=found.carrier).status == "optimal").all()


@pytest.mark.parametrize(
    ("sizes", "carriers", "limit", "excess"),
    [
        ((8, 8), 4, None, ""),
        ((10, 10), 5, None, ""),
        ((6, 6, 6), 3, None, ""),
        ((2,) * 7, 2, None, ""),
        ((12, 12), 2, None, "1,707,552 single-carrier solves"),  # 2 · C(12, 6)²
        ((12, 12), 6, None, "combining"),
        ((16,), 3, 16, "one cell can fill"),
        ((500, 500), 50, None, "a cell has 500 users"),
        ((8,) * 19, 4, None, "about 10^28"),
    ],
)
def test_the_limits_depend_on_sizes_alone(sizes, carriers, limit, excess):
    batch = networks(sizes, carriers, 1, limit)
    assert jspa_is_affordable(batch[0]) == (not excess) and excess in combining.excess_work(batch)


@pytest.mark.parametrize(("users", "carriers", "limit"), [(8, 4, 2), (5, 3, 2), (2, 4, 1), (4, 3, 4)])
def test_the_work_that_is_counted_is_the_work_that_is_listed(users, carriers, limit):
    ways = ways_of((users,), carriers, limit)
    assert count_ways(users, carriers, limit) == (len(ways.groups), [len(step.source) for step in ways.steps])


def test_blocks_of_draws_change_nothing(monkeypatch):
    batch = networks((3, 3), 2, 7)
    whole = jspa(batch)
    monkeypatch.setattr(combining, "_MIXED_SOLVES_AT_ONCE", 150)
    assert np.array_equal(jspa(batch).rate, whole.rate)


def test_bad_options_are_refused():
    batch = networks((2, 2), 2, 3)
    for method, options, message in [
        (jspa, {"tolerance": 0}, "tolerance"),
        (jspa, {"carrier": [0, 0, 0, 0]}, "at most 1 of a cell's users"),
        (local, {"carrier": np.zeros((2, 4))}, r"\(4,\) or \(3, 4\)"),
        (METHODS["random"], {"seed": -1}, "seed"),
    ]:
        with pytest.raises(ValueError, match=message):
            method(batch, **options)
