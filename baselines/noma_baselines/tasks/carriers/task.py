"""The methods of several carriers."""

from noma_baselines.methods import Method, Methods
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable

_HERE = "noma_baselines.tasks.carriers"
_MOST_CERTIFIED_CELLS = 10

CARRIER_METHODS = Methods(
    {
        "jspa": Method(f"{_HERE}.optimum:jspa"),
        "local": Method(f"{_HERE}.local:local"),
        "random": Method(f"{_HERE}.usual:random"),
        "near-far": Method(f"{_HERE}.usual:near_far"),
        "strongest-gain": Method(f"{_HERE}.usual:strongest_gain"),
        "swap-matching": Method(f"{_HERE}.usual:swap_matching"),
    },
    posed_by="a MultiCarrierNetwork",
    certifies=lambda network, objective: network.num_cells <= _MOST_CERTIFIED_CELLS and jspa_is_affordable(network),
)
