"""The domain as kernels take it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.jit import inline_kernel


class Box(NamedTuple):
    """The ranges of u1 and u2, in the order of `Domain.bounds`."""

    low1: float
    high1: float
    low2: float
    high2: float


@lru_cache
def node_array(domain: Domain) -> Floats:
    """One row (u1, u2) per node."""
    return np.array(domain.nodes).reshape(-1, 2)


@inline_kernel
def clearance(u1: float, u2: float, box: Box) -> float:
    """The distance to the nearest edge, which is negative outside."""
    return min(min(u1 - box.low1, box.high1 - u1), min(u2 - box.low2, box.high2 - u2))


@inline_kernel
def clamp(u1: float, u2: float, box: Box) -> tuple[float, float]:
    return min(max(u1, box.low1), box.high1), min(max(u2, box.low2), box.high2)
