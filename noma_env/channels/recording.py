"""Recorded channels, replayed in place of a scenario."""

import base64
import hashlib
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from noma_env.channels.layers import Layers
from noma_env.channels.scenario import Scenario
from noma_env.channels.truth import Trace, Truth
from noma_env.model.network import BaseNetwork, pack_any, with_gain
from noma_env.model.task import Task, task_of
from noma_env.support.checks import one_of, whole
from noma_env.support.limits import check_size
from noma_env.support.seeds import sample_generator

SPLITS = ("train", "evaluation", "all")
_HELD_OUT = 0.2
_MOST_MARKS = 4096
_LINKS_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Recording:
    """One part of a user's own draws. It stands wherever a `Scenario` does. Build it with `make_recording`.

    Attributes:
        name: the file's name.
        all_draws: the draws of every part, as a batched `Network` or `MultiCarrierNetwork`.
        split: which part this is: `"train"`, `"evaluation"` or `"all"`.
        digest: the SHA-256 hash of all the draws, whichever the part.
    """

    name: str
    all_draws: Any
    split: str
    digest: str

    moves: ClassVar[bool] = False
    perfect_csi: ClassVar[bool] = True

    @cached_property
    def network(self) -> Any:
        """The draws of this part."""
        cut = len(self.all_draws) - math.ceil(_HELD_OUT * len(self.all_draws))
        return self.all_draws[{"train": slice(cut), "evaluation": slice(cut, None), "all": slice(None)}[self.split]]

    @property
    def num_cells(self) -> int:
        """B, the number of cells."""
        return self.network.num_cells

    @property
    def num_users(self) -> int:
        """U, the number of users in all."""
        return self.network.num_users

    @cached_property
    def task(self) -> Task:
        """The task that the draws pose. Its `value` is the id of the environment."""
        return task_of(self.all_draws, {})

    @cached_property
    def template(self) -> Any:
        """A network with all that the draws share. Gains are 0."""
        return with_gain(self.network, np.zeros(self.all_draws.gain.shape[1:]))

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self.template, _Replay(self.network))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_layers"}

    def sample(self, draws: int, *, seed: int | np.random.Generator | None = None) -> Any:
        """Return a batch of draws picked at random from this part, with replacement.

        Args:
            draws: how many.
            seed: names the choice. By default it is random.
        """
        check_size(
            whole("draws", draws, 1) * math.prod(self.all_draws.gain.shape[1:-2]), self.num_cells, self.num_users
        )
        return with_gain(self.network, self._layers.channels.draw(sample_generator(seed), draws, False).gain)

    def settings(self) -> dict[str, Any]:
        """Return JSON-ready settings that identify the draws."""
        return {"channels": self.name, "split": self.split, "draws": len(self.network), "sha256": self.digest}

    def marks(self) -> str:
        """Return a text by which `overlaps` knows these draws again, in any file and under any minimum rates.

        It holds the hashes of all the draws, or of 4,096 that are spread over them at random.
        """
        return base64.b64encode(np.unique(self.draw_hashes)[:_MOST_MARKS].astype("<u8").tobytes()).decode()

    def overlaps(self, marks: str) -> bool:
        """Return whether this part holds a draw of the recording that gave `marks`.

        Args:
            marks: what that recording's `marks()` returned.
        """
        return bool(np.isin(np.frombuffer(base64.b64decode(marks), "<u8"), self.draw_hashes).any())

    @cached_property
    def draw_hashes(self) -> NDArray[np.uint64]:
        """One number a draw, from its gains alone. Relabelling them or saving them in float32 keeps it."""
        gain = self.network.gain.reshape(len(self.network), -1)
        hashes, block = np.empty(len(gain), np.uint64), max(1, _LINKS_AT_ONCE // gain.shape[1])
        for first in range(0, len(gain), block):
            with np.errstate(over="ignore"):
                bits = gain[first : first + block].astype(np.float32).view(np.uint32).astype(np.uint64)
            for _ in range(2):  # Scramble each gain, so that different draws do not have the same sum.
                bits *= np.uint64(0x9E3779B97F4A7C15)
                bits ^= bits >> np.uint64(31)
            hashes[first : first + block] = bits.sum(axis=1)
        return hashes


@dataclass
class _Replay:
    """The `TrueChannels` of a recording: its draws, picked at random."""

    network: Any
    has_dead_links = True

    def draw(self, rng: np.random.Generator, count: int, with_long_term: bool) -> Truth:
        return Truth(self.network[rng.integers(len(self.network), size=count)].gain, None, None)

    def begin(self, rng: np.random.Generator, count: int) -> Trace:
        raise TypeError("A recording's draws do not follow each other in time.")


Source = Scenario | Recording


def observation_size(source: Source) -> int:
    """Return the length of an observation: a value a link, two if reports are imperfect, and the task's own."""
    return source.template.gain.size * (1 if source.perfect_csi else 2) + source.task.state_size(source)


def recording_of(name: str, network: BaseNetwork, split: str) -> Recording:
    """Return one part of a network's draws."""
    one_of("split", split, SPLITS)
    network = with_gain(network, pack_any(network)[0])
    if split != "all" and len(network) < 2:
        raise ValueError(
            f"{name} needs at least 2 draws to keep training and evaluation apart, and has {len(network)}. "
            "Use split 'all' to replay it as it is."
        )
    digest = hashlib.sha256()
    for field in fields(network):
        digest.update(np.ascontiguousarray(getattr(network, field.name)).data)
    return Recording(name, network, split, digest.hexdigest())
