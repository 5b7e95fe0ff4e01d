"""Pictures of a slot. Matplotlib, which is slow to import, loads with the first one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noma_env.channels.recording import Source
from noma_env.model.allocation import Allocation
from noma_env.model.objectives.base import Objective
from noma_env.model.observation import Report
from noma_env.support.arrays import FloatArray


class Scene(NamedTuple):
    """One slot of a batch of networks, as a picture shows it."""

    gain: FloatArray  # the true gains
    position: FloatArray | None
    report: Report[Any]  # what the controller was shown
    result: Allocation | None  # None until the slot is scored
    objective: Objective


def render_scene(source: Source, scene: Scene, row: int) -> NDArray[np.uint8]:
    """Return the picture of one of a scene's networks."""
    from noma_env.environments.drawing import draw_slot_picture

    parts: tuple[Any, ...] = scene.gain, scene.position, scene.report, scene.result
    gain, position, report, result = (None if part is None else part[row] for part in parts)
    return draw_slot_picture(source, gain, position, report, result, scene.objective)
