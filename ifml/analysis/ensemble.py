"""The plain average of single beats, and how much single beats depend on their notch."""

from typing import Any

import numpy as np
import pandas as pd

from ifml.analysis.cutting import cut
from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.prepare import prepare
from ifml.core.waves import TAU
from ifml.solvers.solve import solve
from ifml.storage.cohort import Cohort

MOST_BEATS = 500  # spread evenly over the recording
_NOTCH_STEP = 0.01  # of the cycle, each way
_REPORTED_STEP_S = 0.010


def summarize_ensemble(
    signal: Floats, fs: float, table: pd.DataFrame, domain: Domain | None
) -> dict[str, Any]:
    """The summary's keys that start with `ensemble_` or end in `_per_10ms_notch`."""
    beats = sample_beats(signal, fs, table, MOST_BEATS)
    waves, notch, period_s = prepare(beats.cycles), beats.notch, beats.period_s
    fit = solve(*ensemble_beat(waves, notch), domain=domain)
    physical = fit.to_physical(np.median(period_s))
    summary: dict[str, Any] = {
        f"ensemble_{name}": physical[name].item() for name in ("omega1_bpm", "omega2_bpm", "envelope_ratio")
    }
    summary |= {"ensemble_rmse": fit.rmse.item(), "ensemble_status": fit.status.item()}
    early, late = (
        solve(waves, notch + way * _NOTCH_STEP, domain=domain).to_physical(period_s) for way in (-1, 1)
    )
    for name in ("omega1_bpm", "omega2_bpm"):
        per_second = (late[name] - early[name]) / (2 * _NOTCH_STEP * period_s)
        summary[f"{name}_per_10ms_notch"] = float(per_second.median() * _REPORTED_STEP_S)
    return summary


def sample_beats(signal: Floats, fs: float, table: pd.DataFrame, most: int) -> Cohort:
    """Up to `most` of the `ok` beats, evenly spread, under their index in the table."""
    usable = np.flatnonzero(table["status"] == "ok")
    chosen = np.linspace(0, len(usable) - 1, min(most, len(usable))).round().astype(int)
    return cut(signal, fs, table.iloc[usable[chosen]])


def ensemble_beat(waves: Floats, notches: Floats) -> tuple[Floats, float]:
    """The mean wave and its notch. Feet and notches are aligned first, or averaging would blur the notch."""
    notch = float(np.median(notches))
    # Each wave's own time differs from the common time by a triangle that peaks at the notch.
    times = TAU + np.outer(notches - notch, np.interp(TAU, [0, notch, 1], [0, 1, 0]))
    aligned = [np.interp(own, TAU, wave) for own, wave in zip(times, waves, strict=True)]
    return prepare(np.mean(aligned, axis=0)), notch
