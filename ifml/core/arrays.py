"""Names for array types, and the conversions to those that kernels take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Strings = NDArray[np.str_]


def as_floats(values: ArrayLike) -> Floats:
    """Convert to float64, with NaN for masked values, which a plain conversion would silently unmask."""
    if hasattr(values, "filled"):
        return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    return np.asarray(values, dtype=np.float64)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view for a kernel to read. Numba compiles anew for read-only arrays, so this makes all alike."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
