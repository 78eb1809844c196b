"""The result for a whole recording: the exact fit of its pooled beat."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.waves import POINTS
from ifml.signals.dsp.resampling import resample
from ifml.signals.dsp.trace import Trace
from ifml.signals.pooling.overlay import MARGIN, Marks
from ifml.signals.pooling.runs import PooledRuns, pool_runs

RESULTS = ("omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio")


class PooledBeat(NamedTuple):
    """One beat from foot to foot, upright and in the signal's unit. Times count from its foot."""

    time_s: Floats
    values: Floats
    notch_s: float
    period_s: float


def pooled_beat(signal: ArrayLike, fs: float, table: pd.DataFrame) -> PooledBeat:
    """The beat that the recording's result is fitted to. The signal must be clean of hum already."""
    runs = pool_usable_beats(Trace.checked(signal, fs), table)
    notch_s, period_s = (steps * runs.step_s for steps in runs.axis)
    values = runs.level + runs.height * cycle_of(runs.curve, MARGIN, runs.axis.period)
    return PooledBeat(np.linspace(0, period_s, POINTS), values, notch_s, period_s)


def pool_usable_beats(trace: Trace, table: pd.DataFrame) -> PooledRuns:
    """The table's marks are followed, so the pooled beat has the user's own if the table has."""
    usable = table.loc[table["status"] == "ok", ["onset_s", "notch_s", "end_s", "inverted"]].sort_values(
        "onset_s"
    )
    if usable.empty:
        raise IfmlError("table has no usable beat")
    upright = Trace(trace.samples, trace.fs, is_inverted(usable))
    return pool_runs(
        upright, Marks(*(usable[name].to_numpy(float) for name in ("onset_s", "notch_s", "end_s")))
    )


def is_inverted(table: pd.DataFrame) -> bool:
    return bool(2 * table["inverted"].sum() > len(table))


def cycle_of(curve: Floats, foot: float, period: float) -> Floats:
    return resample(curve, float(foot), period / (POINTS - 1), POINTS)
