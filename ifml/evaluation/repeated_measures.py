"""Statistics that treat the subject as the unit, since the cycles of one subject are not independent."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats

RESAMPLES = 2000
_INTERVAL = (0.025, 0.975)
_LIMIT_IN_SD = 1.96  # holds 95% of normally distributed errors


class Sums(NamedTuple):
    """All that the statistics need of the errors, as terms that add up over subjects.

    Each has one column per parameter, and one row per subject, or per resample once it is added up.
    """

    subjects: Floats
    cycles: Floats
    cycles_squared: Floats
    error: Floats
    squared_error: Floats
    squared_subject_mean: Floats  # counted once for each of the subject's cycles


Statistic = Callable[[Sums], Floats]


def sums_by_subject(error: pd.DataFrame, subjects: ArrayLike) -> Sums:
    labels = np.asarray(subjects)
    total, squares = (values.groupby(labels).sum().to_numpy(float) for values in (error, error**2))
    cycles = error.groupby(labels).count().to_numpy(float)
    return Sums(np.ones_like(cycles), cycles, cycles**2, total, squares, total**2 / cycles)


def mean_error(sums: Sums) -> Floats:
    return sums.error / sums.cycles


def root_mean_square(sums: Sums) -> Floats:
    return np.sqrt(sums.squared_error / sums.cycles)


def lower_limit(sums: Sums) -> Floats:
    return mean_error(sums) - _LIMIT_IN_SD * _sd_of_one_error(sums)


def upper_limit(sums: Sums) -> Floats:
    return mean_error(sums) + _LIMIT_IN_SD * _sd_of_one_error(sums)


def with_intervals(by_subject: Sums, statistics: Mapping[str, Statistic]) -> dict[str, Floats]:
    """Each statistic, with `_low` and `_high`: its 95% percentile interval from resampling whole subjects.

    With one subject there is no interval. The same errors always give the same interval.
    """
    terms = np.stack(by_subject, axis=-1)
    whole, resampled = (Sums(*np.moveaxis(totals, -1, 0)) for totals in (terms.sum(axis=0), _resample(terms)))
    results: dict[str, Floats] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, statistic in statistics.items():
            low, high = np.quantile(statistic(resampled), _INTERVAL, axis=0)
            results |= {name: statistic(whole), f"{name}_low": low, f"{name}_high": high}
    return results


def _resample(terms: Floats) -> Floats:
    """The totals of the terms over each of many draws of as many subjects, with replacement."""
    subjects, shape = len(terms), terms.shape[1:]
    if subjects < 2:
        return np.full((1, *shape), np.nan)
    rng, rows = np.random.default_rng(0), terms.reshape(subjects, -1)
    draws = (np.bincount(rng.integers(subjects, size=subjects), minlength=subjects) for _ in range(RESAMPLES))
    return np.reshape([times_drawn @ rows for times_drawn in draws], (RESAMPLES, *shape))


def _sd_of_one_error(sums: Sums) -> Floats:
    """From a one-way analysis of variance, as Bland and Altman (1999) do where the true value varies.

    With one cycle per subject, or one subject, it is the ordinary standard deviation.
    """
    within = (sums.squared_error - sums.squared_subject_mean) / np.maximum(sums.cycles - sums.subjects, 1)
    between = (sums.squared_subject_mean - sums.error**2 / sums.cycles) / (sums.subjects - 1)
    cycles_per_subject = (sums.cycles - sums.cycles_squared / sums.cycles) / (sums.subjects - 1)
    variance_of_subjects = np.where(sums.subjects > 1, (between - within) / cycles_per_subject, 0)
    variance = np.maximum(within, 0) + np.maximum(variance_of_subjects, 0)
    return np.where(sums.cycles > 1, np.sqrt(variance), np.nan)
