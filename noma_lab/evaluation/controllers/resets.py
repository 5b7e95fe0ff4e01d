"""Telling the `reset(episodes)` that evaluation asks for from other methods named `reset`.

One of another signature may clear an episode's state, or may just as well forget all that was learned.
"""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

_COUNT = re.compile(r"_*(n|k|count|size|rows|batch(_size)?|(n|num)_(envs|rows)|\w*episode_?count|args)?")


class Reset(NamedTuple):
    """A method `reset` of a user's object."""

    label: str
    call: Callable[[], Any]
    certain: bool  # Its argument is named for the episodes.
    likely: bool  # It is certain, or its one argument is named like a count.


def resets_of(code: Any, episodes: int) -> list[Reset]:
    """Return each `reset` of the code that can be called, once. That of a method is its object's."""
    parts = code.values() if isinstance(code, Mapping) else [code]
    owners = {id(owner): owner for owner in (part.__self__ if inspect.ismethod(part) else part for part in parts)}
    return [reset for owner in owners.values() if (reset := _reset_of(owner, episodes))]


def _reset_of(owner: Any, episodes: int) -> Reset | None:
    method = getattr(owner, "reset", None)
    calls: list[tuple[tuple[int, ...], dict[str, int]]] = [
        ((), {"episodes": episodes}),
        ((episodes,), {}),
        ((), {}),
    ]
    for arguments, keywords in calls if callable(method) else ():
        with contextlib.suppress(TypeError, ValueError):
            signature = inspect.signature(owner.reset)
            name = next(iter(signature.bind(*arguments, **keywords).arguments), None)
            if name != "seed" and (name == "episodes" or not keywords):
                certain = name is not None and name.endswith("episodes")
                return Reset(
                    f"{type(owner).__name__}.reset({', '.join(signature.parameters)})",
                    functools.partial(owner.reset, *arguments, **keywords),
                    certain,
                    certain or (name is not None and _COUNT.fullmatch(name) is not None),
                )
    return None
