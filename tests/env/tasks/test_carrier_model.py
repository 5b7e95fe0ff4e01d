import copy
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import noma_env
from noma_env import MultiCarrierNetwork, Network, Report, allocate, rates, repair
from noma_env.tasks.carriers.assignment import assign_by_scores
from noma_env.tasks.carriers.splitting import score_carriers

CELL = np.array([1, 0, 2, 0, 1, 0, 0])


def uneven(draws=40, carriers=3, seed=0, **changes):
    """Cells of 4, 2 and 1 users, in which every user has its own noise and most their own minimum rate."""
    rng = np.random.default_rng(seed)
    own = np.arange(3)[:, None] == CELL
    settings = {
        "gain": rng.exponential(size=(draws, carriers, 3, 7)) * np.where(own, 30, 1),
        "cell": CELL,
        "max_power": [4, 2, 1],
        "noise": rng.uniform(0.5, 2, 7),
        "min_rate": [0.3, 0.1, 0.4, 0.3, 0, 0.3, 0.5],
    }
    return MultiCarrierNetwork(**settings | changes)


def decisions(network, seed=1):
    rng = np.random.default_rng(seed)
    carrier = assign_by_scores(network, rng.random((len(network), 7, network.num_carriers)))
    return rng.random((len(network), network.num_carriers, 3)), carrier


def carriers_of(network, carrier):
    """Yield each used carrier of one draw as a `Network`, with its index, its stations and its users."""
    count = network.num_carriers
    for k in np.unique(carrier):
        users = np.flatnonzero(carrier == k)
        stations, cell = np.unique(network.cell[users], return_inverse=True)
        alone = Network(
            gain=network.gain[k][np.ix_(stations, users)],
            cell=cell,
            max_power=network.max_power[stations] / count,
            noise=network.noise[users] / count,
            min_rate=network.min_rate[users] * count,
        )
        yield alone, k, stations, users


def test_a_carrier_has_its_share_of_the_band_the_noise_and_the_budget():
    network = MultiCarrierNetwork(
        gain=[[[1 / 4, 1, 5]], [[5, 5, 0.7]]], cell=[0, 0, 0], max_power=20, noise=2, min_rate=0.5
    )
    result = allocate(network, [[1], [1]], carrier=[0, 0, 1])
    # A carrier has 10 W and a noise of 1 W. The pair has SINRs of 7 / (3 + 4) and 3, and the third user one of 7.
    assert result.power == pytest.approx([7, 3, 10])
    assert result.rate == pytest.approx(np.array([1, 2, 3]) / 2)
    assert result.sum_rate == result.value == pytest.approx(3)
    assert result.order.tolist() == [0, 1, 0] and result.carrier.tolist() == [0, 0, 1]


def test_each_carrier_is_an_ordinary_network_whose_rates_follow_from_the_definition():
    batch = uneven()
    alpha, carrier = decisions(batch)
    result = allocate(batch, alpha, carrier=carrier)
    assert 0 < result.feasible.mean() < 1
    for n, network in enumerate(batch):
        sent, feasible = np.zeros((3, 3)), True
        for alone, k, stations, users in carriers_of(network, carrier[n]):
            expected = allocate(alone, alpha[n, k, stations])
            sent[k, stations], feasible = expected.alpha, feasible and expected.feasible
            assert result.power[n, users] == pytest.approx(expected.power)
            assert 3 * result.rate[n, users] == pytest.approx(rates(alone, expected.power, result.order[n, users]))
        assert np.array_equal(result.alpha[n], sent) and result.feasible[n] == feasible
    assert result.sum_rate == pytest.approx(result.rate.sum(axis=1) * result.feasible)
    assert (result.rate >= batch.min_rate)[result.feasible].all()
    missing = np.maximum(batch.min_rate - result.rate, 0).sum(axis=1)
    assert score_carriers(batch, alpha, carrier).shortfall == pytest.approx(missing)


def test_one_carrier_is_the_model_of_a_network():
    batch = uneven(carriers=1)
    plain = Network(
        gain=batch.gain[:, 0], cell=CELL, max_power=[4, 2, 1], noise=batch.noise, min_rate=batch.min_rate
    )
    alpha, carrier = decisions(batch)
    result, expected = allocate(batch, alpha, carrier=carrier), allocate(plain, alpha[:, 0])
    assert expected.carrier is None
    for name in ("power", "rate", "order", "feasible", "sum_rate"):
        assert getattr(result, name) == pytest.approx(getattr(expected, name), rel=1e-12)
    assert repair(batch, alpha, carrier=carrier)[:, 0] == pytest.approx(repair(plain, alpha[:, 0]), rel=1e-9)
    assert np.array_equal(Report(batch).observation, Report(plain).observation)


def test_repair_mends_each_carrier_by_itself():
    batch = uneven()
    alpha, carrier = decisions(batch)
    repaired = repair(batch, alpha, carrier=carrier)
    for n, network in enumerate(batch):
        expected = np.zeros((3, 3))
        for alone, k, stations, _ in carriers_of(network, carrier[n]):
            expected[k, stations] = repair(alone, alpha[n, k, stations])
        assert repaired[n] == pytest.approx(expected, rel=1e-9)
    before, after = (allocate(batch, shares, carrier=carrier) for shares in (alpha, repaired))
    assert (after.sum_rate >= before.sum_rate).all() and after.feasible.sum() > before.feasible.sum()


def test_one_decision_serves_a_batch_and_one_network_serves_many_decisions():
    batch = uneven(5)
    alpha, carrier = decisions(batch)
    one = allocate(batch[2], alpha[2], carrier=carrier[2])
    assert one.alpha.shape == (3, 3) and np.ndim(one.sum_rate) == 0
    for network, shares, assigned in [
        (batch, alpha[2], carrier[2]),
        (batch[2], alpha, carrier[2]),
        (batch[2], alpha[2], carrier),
    ]:
        assert np.array_equal(allocate(network, shares, carrier=assigned)[2].rate, one.rate)
        assert repair(network, shares, carrier=assigned)[2] == pytest.approx(
            repair(batch[2], alpha[2], carrier=carrier[2])
        )
    with pytest.raises(TypeError, match="no draws"):
        one[0]
    assert allocate(batch[:0], alpha[0], carrier=carrier[0]).rate.shape == (0, 7)
    assert repair(batch[:0], alpha[0], carrier=carrier[0]).shape == (0, 3, 3)


def test_it_is_immutable_and_has_equality_indexing_and_copies():
    batch = uneven(3)
    assert (len(batch), batch.num_carriers, batch.num_cells, batch.num_users) == (3, 3, 3, 7)
    assert batch.users_per_carrier == 2 and not batch[0].batched and not isinstance(batch, Network)
    assert list(batch)[1] == batch[1] != batch[2] and batch[1:].gain.shape == (2, 3, 3, 7)
    assert replace(batch, users_per_carrier=3) != batch == replace(batch)
    plain = Network(gain=batch.gain[0], cell=CELL, max_power=[4, 2, 1], noise=batch.noise, min_rate=batch.min_rate)
    assert plain != batch[0] and batch[0] != plain
    for other in (pickle.loads(pickle.dumps(batch)), copy.deepcopy(batch)):
        assert other == batch and not other.gain.flags.writeable
    with pytest.raises(FrozenInstanceError):
        batch.users_per_carrier = 4


def test_the_observation_lists_the_carriers_and_then_their_long_term_gains():
    batch = uneven(4)
    long_term = np.ones(batch.gain.shape)
    snr_db = 10 * np.log10(np.stack((batch.gain, long_term), axis=1) * batch.max_power[:, None] / batch.noise)
    report = Report(batch, long_term)
    assert report.observation == pytest.approx(np.clip((snr_db.reshape(4, -1) - 40) / 20, -4, 4), abs=1e-6)
    assert np.array_equal(report[1].observation, report.observation[1])


@pytest.mark.parametrize("limit", [2, 3])
def test_scores_are_taken_from_the_top_while_there_is_room_whatever_the_labels(limit):
    batch, rng = uneven(users_per_carrier=limit), np.random.default_rng(2)
    scores = rng.normal(size=(150, 7, 3))  # These are two whole blocks of draws and part of a third.
    carrier = assign_by_scores(batch, scores)
    for row, found in zip(scores, carrier, strict=True):
        expected = np.full(7, -1)
        for user, k in zip(*np.unravel_index(np.argsort(-row, axis=None), row.shape), strict=True):
            if expected[user] < 0 and np.sum(expected[CELL[user] == CELL] == k) < limit:
                expected[user] = k
        assert np.array_equal(found, expected)
    users, carriers = rng.permutation(7), np.array([2, 0, 1])
    relabelled = assign_by_scores(replace(batch, cell=CELL[users]), scores[:, users][:, :, carriers])
    assert np.array_equal(carriers[relabelled], carrier[:, users])


def test_tied_scores_fill_the_carriers_in_turn():
    assert assign_by_scores(uneven(), np.zeros((1, 7, 3))).tolist() == [[0, 0, 0, 0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": np.ones((3, 7))}, r"\(carriers, cells, users\)"),
        ({"gain": np.ones((0, 3, 7))}, r"\(carriers, cells, users\)"),
        ({"gain": -np.ones((2, 3, 7))}, "If these are dB"),
        ({"users_per_carrier": 1}, "at least 2 to fit a cell of 4 users on 3 carriers"),
        ({"users_per_carrier": 2.5}, "whole number"),
        ({"min_rate": 40}, "who may share one of 3 carriers"),
    ],
)
def test_a_bad_network_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        uneven(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"carrier": None}, "needs carrier="),
        ({"carrier": [0, 1, 0, 1, 0, 1, 0]}, "at most 2 .* got 3 users of cell 0 on carrier 1"),
        ({"carrier": [0, 3, 0, 0, 0, 1, 1]}, "index from 0 to 2"),
        ({"carrier": [0, 0.5, 0, 0, 0, 1, 1]}, "index from 0 to 2"),
        ({"carrier": [0, 1]}, r"shape \(7,\) or \(draws, 7\)"),
        ({"alpha": np.ones(3)}, r"shape \(3, 3\) or \(draws, 3, 3\)"),
        ({"alpha": np.full((3, 3), 2)}, "from 0 to 1"),
        ({"alpha": np.ones((2, 3, 3)), "carrier": [[0, 0, 0, 0, 0, 1, 1]] * 3}, "as many draws"),
        ({"objective": "max-min"}, "'max-min' and several carriers"),
    ],
)
@pytest.mark.parametrize("function", [allocate, repair])
def test_a_bad_decision_is_refused(function, changes, message):
    with pytest.raises(ValueError, match=message):
        function(uneven()[0], **{"alpha": np.ones((3, 3)), "carrier": [0, 0, 0, 0, 0, 1, 1]} | changes)


def test_what_is_for_one_kind_of_network_refuses_the_other():
    network, ones = uneven()[0], np.ones(7)
    with pytest.raises(ValueError, match="order= and several carriers"):
        allocate(network, np.ones((3, 3)), carrier=[0, 0, 0, 0, 0, 1, 1], order=ones)
    with pytest.raises(ValueError, match="is for a MultiCarrierNetwork"):
        allocate(Network(gain=[[1]], cell=[0], max_power=1, noise=1, min_rate=0), [1], carrier=[0])
    for function, arguments in [
        (noma_env.cnr_order, ()),
        (rates, (ones, ones)),
        (noma_env.allocate_powers, (ones,)),
    ]:
        with pytest.raises(TypeError, match=r"one carrier.*MultiCarrierNetwork"):
            function(network, *arguments)
