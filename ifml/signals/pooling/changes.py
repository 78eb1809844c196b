"""Find where a series of beats changes, so that unlike beats are not pooled."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats

FEWEST_BEATS = 5  # on either side of a change
_CLEAR_CONTRAST = 25.0  # a squared t statistic, high enough to allow for having tried every place


class Change(NamedTuple):
    first_after: int
    difference: Floats  # of each feature's mean, after less before


def clearest_change(features: Floats) -> Change | None:
    """The place that best divides rows of features in two, if the parts differ by more than chance."""
    count = len(features)
    if count < 2 * FEWEST_BEATS:
        return None
    centred = features - features.sum(axis=0) / count
    before = np.arange(FEWEST_BEATS, count - FEWEST_BEATS + 1)
    sums = centred.cumsum(axis=0)[before - 1]
    per_sum = count / (before * (count - before))
    between = (sums**2).sum(axis=1) * per_sum
    best = between.argmax()
    within = (centred**2).sum() - between[best]
    if not between[best] > _CLEAR_CONTRAST * within / (count - 2):
        return None
    return Change(int(before[best]), -sums[best] * per_sum[best])
