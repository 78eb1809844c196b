"""The selected beat and the pooled beat, each with its fit, ready to be drawn."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ifml.analysis.cutting import cut
from ifml.analysis.fitter import Fitter
from ifml.analysis.result import pooled_beat
from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import Fit
from ifml.core.prepare import prepare
from ifml.core.waves import TAU
from ifml.solvers.solve import solve


class BeatFit(NamedTuple):
    """Curves in the signal's unit, upright, at the times `time_s`. What was not fitted is NaN."""

    time_s: Floats
    measured: Floats
    fitted: Floats
    notch_s: float
    omega1_bpm: float
    omega2_bpm: float


NO_FIT = BeatFit(np.empty(0), np.empty(0), np.empty(0), np.nan, np.nan, np.nan)


def fit_beat(signal: Floats, fs: float, beat: pd.DataFrame, fitter: Fitter) -> BeatFit:
    """Fit one row of marks, even a rejected one: its fit helps the user to judge it."""
    ((onset_s, notch_s, end_s),) = beat[["onset_s", "notch_s", "end_s"]].to_numpy(float)
    if not 0 <= onset_s < notch_s < end_s <= len(signal) / fs:
        return NO_FIT
    cohort = cut(signal, fs, beat)
    waves = prepare(cohort.cycles)
    (low,), (high,) = cohort.cycles.extremes()
    return _in_units(waves, fitter(waves, cohort.notch), onset_s, end_s - onset_s, low, high)


def fit_pooled_beat(signal: Floats, fs: float, table: pd.DataFrame, domain: Domain) -> BeatFit:
    pooled = pooled_beat(signal, fs, table)
    waves = prepare(pooled.values)
    fit = solve(waves, pooled.notch_s / pooled.period_s, domain=domain)
    return _in_units(waves, fit, 0.0, pooled.period_s, pooled.values.min(), pooled.values.max())


def _in_units(waves: Floats, fit: Fit, onset_s: float, period_s: float, low: float, high: float) -> BeatFit:
    measured, fitted = (low + (high - low) * curves.ravel() for curves in (waves, fit.reconstruct()))
    physical = fit.to_physical(period_s).iloc[0]
    notch_s = onset_s + period_s * fit.notch.item()
    return BeatFit(
        onset_s + period_s * TAU, measured, fitted, notch_s, physical["omega1_bpm"], physical["omega2_bpm"]
    )
