"""Prepared waves: their shape, their time axis and their two segments."""

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.jit import inline_kernel

POINTS = 500
STEP = 1 / (POINTS - 1)
TAU = np.linspace(0, 1, POINTS)
# A shorter systole or diastole has fewer than ten points to carry its sinusoid.
SHORTEST_SEGMENT = 0.02


def as_batch(waves: ArrayLike, notch: ArrayLike) -> tuple[Floats, Floats]:
    """Contiguous float64 arrays of shape (n, 500) and (n,), from one wave or many."""
    try:
        batch = np.ascontiguousarray(waves, dtype=np.float64)
        notches = np.array(notch, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise IfmlError(
            f"waves and notch must be arrays of numbers; ifml.prepare makes waves ({error})"
        ) from None
    if batch.ndim > 2 or batch.shape[-1] != POINTS:
        raise IfmlError(f"waves has shape {batch.shape}, not (n, {POINTS}); pass cycles through ifml.prepare")
    batch = batch.reshape(-1, POINTS)
    if notches.shape == (len(batch),):
        return batch, notches
    if notches.shape not in ((1,), (len(batch), 1)):
        raise IfmlError(
            f"notch has shape {notches.shape}; give one value, or one for each of {len(batch)} waves"
        )
    return batch, np.resize(notches, len(batch))


@inline_kernel
def systole_points(notch: float) -> int:
    """How many points have tau < notch."""
    nearest = int(notch * (POINTS - 1) + 0.5)
    return nearest + (TAU[nearest] < notch)
