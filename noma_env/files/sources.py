"""From what a user names, be it a preset or a file, to a source of networks."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from noma_env.channels import traffic
from noma_env.channels.presets import build_scenario, presets
from noma_env.channels.recording import Recording, Source, recording_of
from noma_env.channels.scenario import Scenario
from noma_env.files.networks import load_network
from noma_env.files.radio_maps import open_map
from noma_env.files.scenarios import read_scenario
from noma_env.model.network import BaseNetwork
from noma_env.support.checks import all_known, one_of, refuse_overrides

LONG_TERM_IS_TRUE = (
    "With fading='none' the reported long-term gains, which have no error, give away the true gains. A controller "
    "that reads them escapes csi_error_db, and can reach the oracle."
)
_OWN_CHANNELS = (
    "For channels of your own, give channels= a batched Network, or a function draw(rng, count) that returns one, "
    "as in make_source(channels=draw)."
)


def make_scenario(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario = "paper", /, **overrides: Any
) -> Scenario:
    """Return a preset or a TOML file's scenario, with overrides.

    Args:
        scenario: `"paper"` (the default), `"hetnet"`, `"hex"`, `"mobile"`, `"city"`, `"carriers"`,
            `"queues"`, a TOML file's path, or a `Scenario` or its `settings()`.
        **overrides: any field of `Scenario`, or a preset's `cells` or `distance_m` (metres between stations).
            `tiers` is merged key by key, as in `tiers={"macro": {"max_power_dbm": 43}}`. With `"city"`,
            `radio_map` is a file or an array of `(station, y, x)` linear power gains, and `pixel_m` is the side
            of its pixels in metres.
    """
    result = build_scenario(_base(scenario), overrides, open_map)
    if result.fading == "none" and result.csi_error_db:
        warnings.warn(f"{LONG_TERM_IS_TRUE} To study noisy reports, keep the fading.", stacklevel=1)
    return result


def make_recording(channels: str | os.PathLike[str] | BaseNetwork, *, split: str, **fill: Any) -> Recording:
    """Return one part of a channel file, or of a batch of networks.

    Args:
        channels: the file or the batch.
        split: `"evaluation"` for the last fifth of the draws, `"train"` for the rest, or `"all"`. The cut is in
            one place because neighbouring draws of a trace are alike.
        **fill: the keywords of `load_network`, for a file.
    """
    if isinstance(channels, BaseNetwork):
        all_known("keyword beside a Network", fill, ())
        return recording_of("network", channels, split)
    if queued := [key for key in traffic.DEFAULTS if key in fill]:
        raise ValueError(f"Queues and a channel file do not go together. Drop {queued[0]}, or use a scenario.")
    all_known("keyword beside channels", fill, load_network.__kwdefaults__ or ())
    return recording_of(Path(channels).name, load_network(channels, **fill), split)


def make_source(scenario: Any = None, channels: Any = None, **settings: Any) -> Source:
    """Return what an environment's keywords draw from: a scenario, or the training part of `channels`."""
    if channels is not None:
        if scenario is not None:
            raise ValueError("scenario and channels both say where networks come from. Give only one.")
        return make_recording(channels, **{"split": "train"} | settings)
    if isinstance(scenario, Recording):
        refuse_overrides(scenario, Recording, _OWN_CHANNELS)
        all_known("keyword beside a Recording", settings, ())
        return scenario
    return make_scenario("paper" if scenario is None else scenario, **settings)


def _base(scenario: Any) -> dict[str, Any]:
    if isinstance(scenario, Scenario):
        refuse_overrides(scenario, Scenario, _OWN_CHANNELS)
        return scenario.settings() | {"radio_map": scenario.radio_map}  # The map needs its file only once.
    if isinstance(scenario, Mapping):
        return dict(scenario)
    if isinstance(scenario, str) and scenario in presets():
        return {"preset": scenario}
    if isinstance(scenario, str | os.PathLike) and (Path(scenario).suffix or Path(scenario).is_file()):
        return read_scenario(scenario)
    return {"preset": one_of("scenario", scenario, [*presets(), "a .toml file"])}
