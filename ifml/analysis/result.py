"""The result for a whole recording: the exact fit of its pooled beat."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.fit import Fit
from ifml.core.waves import POINTS, TAU
from ifml.signals.dsp.trace import Trace
from ifml.signals.pooling.overlay import MARGIN, Axis, Marks
from ifml.signals.pooling.runs import PooledRuns, pool_runs

RESULTS = ("omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio")
_TIMES = ["onset_s", "notch_s", "end_s"]


class PooledBeat(NamedTuple):
    """One beat from foot to foot, upright and in the signal's unit. Times count from its foot."""

    time_s: Floats
    values: Floats
    notch_s: float
    period_s: float


class Version(NamedTuple):
    """The pooled beat as it is, or as it might have been. Times are in steps."""

    curve: Floats
    timing: Axis  # to which systole and diastole are stretched
    later_foot: float = 0.0  # than the table's marks have it
    later_notch: float = 0.0


class Waves(NamedTuple):
    """Versions of the pooled beat, as the solver takes them."""

    waves: Floats
    notch: Floats
    period_s: Floats

    def results(self, fit: Fit) -> Floats:
        """One row of `RESULTS` for each wave."""
        return fit.to_physical(self.period_s)[list(RESULTS)].to_numpy()


def pooled_beat(signal: ArrayLike, fs: float, table: pd.DataFrame) -> PooledBeat:
    """The beat that the recording's result is fitted to. The signal must be clean of hum already."""
    runs = pool_usable_beats(Trace.checked(signal, fs), table)
    notch_s, period_s = (steps * runs.step_s for steps in runs.axis)
    values = runs.level + runs.height * _cycle(runs.axis, Version(runs.curve, runs.axis))
    return PooledBeat(np.linspace(0, period_s, POINTS), values, notch_s, period_s)


def pool_usable_beats(trace: Trace, table: pd.DataFrame) -> PooledRuns:
    """The table's marks are followed, so the pooled beat has the user's own if the table has."""
    usable = table.loc[table["status"] == "ok", [*_TIMES, "inverted"]].sort_values("onset_s")
    if usable.empty:
        raise IfmlError("table has no usable beat")
    marks = Marks(*(usable[name].to_numpy(float) for name in _TIMES))
    if not (np.all(marks.onset < marks.notch) and np.all(marks.notch < marks.end) and marks.onset[0] >= 0):
        raise IfmlError(
            "table has an ok beat whose marks are out of order; pass it to analyze(beats=...) first"
        )
    if marks.end.max() * trace.fs > len(trace) + 1:
        raise IfmlError(
            f"table has beats up to {marks.end.max():g} s, but the signal lasts {len(trace) / trace.fs:g} s; "
            "pass the signal and the rate that the table was made from"
        )
    return pool_runs(Trace(trace.samples, trace.fs, is_inverted(usable)), marks)


def is_inverted(table: pd.DataFrame) -> bool:
    return bool(2 * table["inverted"].sum() > len(table))


def waves_of(runs: PooledRuns, versions: Sequence[Version]) -> Waves:
    cycles = np.array([_cycle(runs.axis, version) for version in versions])
    cycles -= cycles.min(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        cycles /= cycles.max(axis=1, keepdims=True)
    notch = np.array([each.timing.notch + each.later_notch - each.later_foot for each in versions])
    period = np.array([each.timing.period for each in versions])
    return Waves(cycles, notch / period, period * runs.step_s)


def _cycle(axis: Axis, version: Version) -> Floats:
    """Even samples from foot to foot."""
    times = version.later_foot + TAU * version.timing.period
    moments, places = ([-MARGIN, 0, notch, end, end + MARGIN] for notch, end in (version.timing, axis))
    return np.interp(MARGIN + np.interp(times, moments, places), np.arange(len(version.curve)), version.curve)
