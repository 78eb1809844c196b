"""One recording in a few numbers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.analysis.caveats import caveats
from ifml.analysis.ensemble import summarize_ensemble
from ifml.analysis.interval import estimate
from ifml.analysis.result import RESULTS, is_inverted, pool_usable_beats
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.signals.clean import Cleaned, clean_trace
from ifml.signals.dsp.trace import Trace
from ifml.signals.quality.advice import explain_rejections

SUMMARISED = ("heart_rate_bpm", "omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio", "rmse")


def summarize(
    signal: ArrayLike, fs: float, table: pd.DataFrame, *, domain: Domain | None = None
) -> dict[str, Any]:
    """Give the result for a whole recording, with its 95% interval and any reasons to doubt it.

    The raw samples of all usable beats are laid over each other at the table's marks, which gives one finely
    resolved beat. The result is the exact fit of that beat. docs/trust.md says how far to trust it.

    Parameters
    ----------
    signal
        The signal that was passed to `analyze`.
    fs
        Its sampling rate in Hz.
    table
        The beat table that `analyze` returned. To summarise part of the recording, pass only its rows.
    domain
        The range of frequencies to search. By default it is ``Domain()``.

    Returns
    -------
    dict
        ``omega1_bpm``, ``omega2_bpm``, ``delta_omega_bpm`` and ``envelope_ratio`` are the result, and the
        same names with ``_low`` and ``_high`` are the ends of its interval. ``caveats`` is text, and is empty
        when there is nothing to beware of. ``advice`` says what to try if most beats were rejected. There are
        also counts by status, and medians over the single beats.
        If no beat is ``ok``, the result and the medians are absent. docs/formats.md lists the keys.

    Examples
    --------
    >>> import ifml, numpy as np
    >>> beat = np.interp(np.arange(200), [0, 10, 35, 70, 78, 90, 200], [80, 105, 120, 104, 98, 102, 80])
    >>> signal = np.tile(beat, 4)
    >>> summary = ifml.summarize(signal, 250, ifml.analyze(signal, 250))
    >>> summary["omega1_bpm_low"] < summary["omega1_bpm"] < summary["omega1_bpm_high"]
    True
    >>> summary["caveats"].startswith("The result rests on only")
    True
    """
    return summarize_cleaned(clean_trace(Trace.checked(signal, fs)), fs, table, domain)


def summarize_cleaned(
    cleaned: Cleaned, fs: float, table: pd.DataFrame, domain: Domain | None
) -> dict[str, Any]:
    """As `summarize`, for a signal that has been cleaned already."""
    summary, inverted = summarize_table(table), is_inverted(table)
    summary |= {"inverted": inverted, "mains_hz": cleaned.mains_hz}
    summary["advice"] = explain_rejections(table["status"].value_counts().to_dict(), inverted)
    summary["caveats"] = ""
    if summary["ok"]:
        runs = pool_usable_beats(Trace(cleaned.signal, fs), table)
        result = estimate(runs, domain)
        for name, *numbers in zip(RESULTS, result.value, result.low, result.high, strict=True):
            summary |= dict(zip((name, f"{name}_low", f"{name}_high"), map(float, numbers), strict=True))
        summary |= summarize_ensemble(cleaned.signal, fs, table, domain)
        summary["caveats"] = " ".join(caveats(runs, result, table))
    return summary


def summarize_table(table: pd.DataFrame) -> dict[str, Any]:
    """The counts, and the medians and interquartile ranges of the usable beats."""
    usable = fitted_rows(table)
    summary: dict[str, Any] = {"beats": len(table), "ok": len(usable)}
    summary |= {
        f"status_{name}": int(n) for name, n in table["status"].value_counts().items() if name != "ok"
    }
    summary |= {f"fit_{name}": int(n) for name, n in usable["fit_status"].value_counts().items()}
    for name in SUMMARISED if len(usable) else ():
        lower, median, upper = np.nanquantile(usable[name], [0.25, 0.5, 0.75]).tolist()
        summary |= {f"{name}_median": median, f"{name}_iqr": upper - lower}
    return summary


def fitted_rows(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or not {"status", "fit_status"} <= set(table):
        raise IfmlError("table has no fits; pass the one that ifml.analyze returns")
    return table[table["status"] == "ok"]
