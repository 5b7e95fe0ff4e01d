import numpy as np
import pytest

from networks import awkward
from noma_baselines import diagnose, min_power_history
from noma_env import Network


def two_links(cross):
    return Network(gain=[[1, cross], [cross, 1]], cell=[0, 1], max_power=1, noise=1, min_rate=1)


def test_each_cell_answers_the_latest_powers_and_ignores_its_budget():
    # Each link in turn takes p = 1 + (the other's p) / 2.
    history = min_power_history(two_links(0.5))
    assert history[:3] == pytest.approx(np.array([[0, 0], [1, 1.5], [1.75, 1.875]]))
    assert history[-1] == pytest.approx([2, 2], rel=1e-6)


@pytest.mark.parametrize("cells", [1, 2, 4])
def test_every_start_reaches_the_least_power(cells):
    network = awkward(cells, cells)
    found = diagnose(network)
    bounded = found.spectral_radius < 0.9
    assert bounded.sum() > 20
    for start in (0, 1, 1000 * np.random.default_rng(0).random((len(network), cells))):
        history = min_power_history(network, start, tolerance=1e-9, max_iterations=500)
        assert history[bounded, -1] == pytest.approx(found.required_alpha[bounded], rel=1e-6)
    assert (np.diff(min_power_history(network), axis=1) >= 0).all()


def test_too_much_interference_diverges_but_stays_finite():
    history = min_power_history(two_links(1e6), max_iterations=1000)
    assert 1e100 < history.max() < np.inf
    assert len(history) < 20


@pytest.mark.parametrize(("start", "message"), [(-1, "from 0"), ([1, 1, 1], "one α a cell"), (np.nan, "finite")])
def test_a_bad_start_is_named(start, message):
    with pytest.raises(ValueError, match=message):
        min_power_history(two_links(0.5), start)
