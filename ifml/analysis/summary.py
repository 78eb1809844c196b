"""One recording in a few numbers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.analysis.beat_table import as_signal
from ifml.analysis.cutting import cut
from ifml.analysis.result import RESULTS, is_inverted, pooled_beat
from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.prepare import prepare
from ifml.core.waves import TAU
from ifml.signals.clean import Cleaned, clean_trace
from ifml.signals.dsp.trace import Trace
from ifml.solvers.solve import solve
from ifml.storage.cohort import Cohort

SUMMARISED = ("heart_rate_bpm", "omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio", "rmse")
MOST_BEATS = 500  # spread evenly over the recording, for the ensemble and the sensitivity
_NOTCH_STEP = 0.01  # of the cycle, each way


def summarize(
    signal: ArrayLike, fs: float, table: pd.DataFrame, *, domain: Domain | None = None
) -> dict[str, Any]:
    """Summarise the beat table that `analyze` made of this signal.

    Returns
    -------
    dict
        Counts by status; the median and interquartile range of the main columns; the exact fit of the
        ensemble-averaged beat; and the median change of each frequency when the notch comes 10 ms later.
        What needs an ``ok`` beat is absent if there is none. docs/formats.md lists the keys.
    """
    return summarize_cleaned(clean_trace(Trace.checked(signal, fs)), fs, table, domain)


def summarize_cleaned(
    cleaned: Cleaned, fs: float, table: pd.DataFrame, domain: Domain | None
) -> dict[str, Any]:
    signal = cleaned.signal
    summary = summarize_table(table) | {
        "inverted": is_inverted(table),
        "mains_hz": cleaned.mains_hz,
        "caveats": "",
    }
    if not summary["ok"]:
        return summary
    pooled = pooled_beat(signal, fs, table)
    result = solve(prepare(pooled.values), pooled.notch_s / pooled.period_s, domain=domain).to_physical(
        pooled.period_s
    )
    for name in RESULTS:
        summary |= {name: float(result[name][0]), f"{name}_low": np.nan, f"{name}_high": np.nan}
    beats = sample_beats(signal, fs, table, MOST_BEATS)
    waves, notch, period_s = prepare(beats.cycles), beats.notch, beats.period_s
    fit = solve(*ensemble_beat(beats), domain=domain)
    ensemble = fit.to_physical(np.median(period_s)).iloc[0]
    summary |= {
        f"ensemble_{name}": float(ensemble[name]) for name in ("omega1_bpm", "omega2_bpm", "envelope_ratio")
    }
    summary |= {"ensemble_rmse": float(fit.rmse[0]), "ensemble_status": str(fit.status[0])}
    early, late = (
        solve(waves, notch + way * _NOTCH_STEP, domain=domain).to_physical(period_s) for way in (-1, 1)
    )
    for name in ("omega1_bpm", "omega2_bpm"):
        per_second = (late[name] - early[name]) / (2 * _NOTCH_STEP * period_s)
        summary[f"{name}_per_10ms_notch"] = float(per_second.median() * 0.010)
    return summary


def summarize_table(table: pd.DataFrame) -> dict[str, Any]:
    usable = fitted_rows(table)
    summary: dict[str, Any] = {"beats": len(table), "ok": len(usable)}
    summary |= {
        f"status_{name}": int(n) for name, n in table["status"].value_counts().items() if name != "ok"
    }
    summary |= {f"fit_{name}": int(n) for name, n in usable["fit_status"].value_counts().items()}
    for name in SUMMARISED if len(usable) else ():
        lower, median, upper = usable[name].quantile([0.25, 0.5, 0.75])
        summary |= {f"{name}_median": median, f"{name}_iqr": upper - lower}
    return summary


def fitted_rows(table: pd.DataFrame) -> pd.DataFrame:
    if not {"status", "fit_status"} <= set(table):
        raise IfmlError("table has no fits; pass the one that ifml.analyze returns")
    return table[table["status"] == "ok"]


def counts(summary: dict[str, Any], prefix: str) -> str:
    """The counts under `status_` or `fit_`, in words."""
    return ", ".join(
        f"{n:,} {key.removeprefix(prefix)}" for key, n in summary.items() if key.startswith(prefix)
    )


def sample_beats(signal: ArrayLike, fs: float, table: pd.DataFrame, most: int) -> Cohort:
    """Up to `most` of the `ok` beats, evenly spread, under their index in the table."""
    usable = table[table["status"] == "ok"]
    rows = np.linspace(0, len(usable) - 1, min(most, len(usable))).round().astype(int)
    return cut(as_signal(signal, fs), fs, usable.iloc[rows])


def ensemble_beat(beats: Cohort) -> tuple[Floats, float]:
    """The mean wave and its notch. Feet and notches are aligned first, or averaging would blur the notch."""
    notch = float(np.median(beats.notch))
    aligned = [
        np.interp(np.interp(TAU, [0, notch, 1], [0, own, 1]), TAU, wave)
        for wave, own in zip(prepare(beats.cycles), beats.notch, strict=True)
    ]
    return prepare(np.mean(aligned, axis=0))[0], notch
