"""The units and the draws of a sweep over recorded channels."""

import numpy as np
import pytest

from noma_env import Network, make_recording
from noma_lab import sweep

# Five draws of a lone link, with 1 W against a noise of 1 W. The last fifth is held out, and its gain is 3.
LINK = Network(gain=np.reshape([9, 9, 9, 9, 3], (5, 1, 1)), cell=[0], max_power=1, noise=1, min_rate=0)


@pytest.mark.parametrize(("setting", "dbm"), [("max_power_dbm", 40), ("noise_dbm", 20)])
def test_a_swept_level_is_in_dbm_and_only_the_held_out_draws_are_scored(setting, dbm):
    result = sweep("jspa", make_recording(LINK, split="evaluation"), vary={setting: [30, dbm]})
    # 30 dBm is 1 W, and the other level raises the SNR tenfold.
    assert [point["jspa"].sum_rate for point in result.points] == pytest.approx(np.log2([1 + 3, 1 + 30]))


def test_every_point_has_the_reference_that_is_asked_for():
    result = sweep("distributed", LINK, vary={"min_rate": [0, 1]}, reference="local")
    assert [point.settings["reference"] for point in result.points] == ["local", "local"]
