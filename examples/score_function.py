"""Score your own function against the baselines, on the same draws."""

import numpy as np

from noma_env import Network
from noma_lab import evaluate, repaired


def back_off(network: Network) -> np.ndarray:
    """Turn the macro station down until every femto user hears its own station 15 dB louder."""
    heard = (network.gain * network.max_power[:, None])[:, network.cell == 1]
    return np.array([min(1.0, np.min(heard[1] / heard[0]) / 10**1.5), 1.0])


result = evaluate([back_off, repaired(back_off), "jspa", "semi-centralized", "distributed"], "paper", draws=5000)
print(result)

ratio, (low, high) = result.ratio("back_off", "distributed")
print(f"\nback_off earns {ratio:.2f} times what distributed does (95% interval {low:.2f} to {high:.2f}).")
