"""Array types shared by every package."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
Float32Array = NDArray[np.float32]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def with_rows(array: np.ndarray, rows: np.ndarray, values: np.ndarray | int) -> np.ndarray:
    """Return a copy of `array` in which `rows` hold `values`."""
    result = array.copy()
    result[rows] = values
    return result
