"""Copying a user's controller, with the variables that its functions close over."""

import copy
import io
import pickle
import random
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np


class CannotCopyError(Exception):
    """The controller holds something, such as a lock or an open file, that has no copy."""


def fresh_copy(code: Any, chunk: int, stand_ins: Iterable[tuple[Any, Any]] = ()) -> Any:
    """Return a copy that shares only classes and modules with the original.

    `copy.deepcopy` would share every function, and with it the state of a closure. Each pair of `stand_ins` is a
    value that is not to be copied, and what the copy gets in its place.
    """
    buffer = io.BytesIO()
    writer = _Pickler(buffer, chunk)
    writer.kept |= {id(pair[0]): pair for pair in stand_ins}
    try:
        writer.dump(code)
        buffer.seek(0)
        return _Unpickler(buffer, writer.kept).load()
    except MemoryError:
        raise
    except Exception as error:  # Pickling runs the user's own code, which may raise anything.
        raise CannotCopyError(str(error)) from error


class _Pickler(cloudpickle.Pickler):
    """Pickles all but the values in `kept`, which the copy is handed as they are."""

    def __init__(self, file: io.BytesIO, chunk: int) -> None:
        super().__init__(file)
        self._chunk = chunk
        self.kept: dict[int, tuple[Any, Any]] = {}  # by `id`: each value, and what the copy gets for it

    def persistent_id(self, value: Any) -> int | None:
        if id(value) not in self.kept:
            if isinstance(value, type | ModuleType):  # Unpickling a class would rewrite the original's methods.
                self.kept[id(value)] = value, value
            elif self._chunk and type(value) in (np.random.Generator, np.random.RandomState, random.Random):
                self.kept[id(value)] = value, _reseeded(value, self._chunk)
            else:
                return None
        return id(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, kept: dict[int, tuple[Any, Any]]) -> None:
        super().__init__(file)
        self._kept = kept

    def persistent_load(self, key: int) -> Any:
        return self._kept[key][1]


def _reseeded(generator: Any, chunk: int) -> Any:
    """Return a generator for one chunk. Plain copies would all repeat one sequence, and so narrow the intervals."""
    entropy = int(copy.deepcopy(generator).random() * 2**53)
    seed = int(np.random.SeedSequence(entropy, spawn_key=(chunk,)).generate_state(1)[0])
    return np.random.default_rng(seed) if isinstance(generator, np.random.Generator) else type(generator)(seed)
