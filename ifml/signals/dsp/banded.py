"""The linear systems of splines and smoothers, inside compiled code, which cannot call SciPy's solver."""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import kernel


@kernel
def solve_banded(bands: Floats, right_side: Floats) -> Floats:
    """Solve a symmetric, positive definite system whose entry (i, i + k) is `bands[i, k]`.

    It is Gaussian elimination, which overwrites both arguments.
    """
    size, width = bands.shape
    for row in range(size):
        for below in range(1, min(width, size - row)):
            factor = bands[row, below] / bands[row, 0]
            right_side[row + below] -= factor * right_side[row]
            for column in range(below, width):
                bands[row + below, column - below] -= factor * bands[row, column]
    solution = np.empty(size)
    for row in range(size - 1, -1, -1):
        rest = right_side[row]
        for after in range(1, min(width, size - row)):
            rest -= bands[row, after] * solution[row + after]
        solution[row] = rest / bands[row, 0]
    return solution
