"""Cut the beats that the paper's protocol uses out of a pair of recordings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from ifml.core.arrays import Bools, Floats
from ifml.core.errors import IfmlError
from ifml.signals.beats import find_beats
from ifml.signals.onsets.tangent_feet import tangent_feet
from ifml.tubeload.checks import as_pair, runs

PROTOCOL_FS = 100.0
FIT_BEATS, TEST_BEATS = 10, 5
# A steep low-pass just under the protocol's Nyquist frequency, padded for as long as it rings.
_ANTI_ALIAS_HZ, _ANTI_ALIAS_ORDER, _ANTI_ALIAS_PADDING_S = 40.0, 8, 0.2
# Echoes of earlier beats reach into the excerpt, and the inverse looks one transit time ahead.
_LEAD_IN_S, _LEAD_OUT_S = 2.0, 0.5
_GOOD = ("ok", "no_notch", "irregular")  # a tube needs a faithful wave, but no notch or steady rhythm


@dataclass(frozen=True)
class Excerpt:
    """Consecutive good beats at 100 Hz, with the samples around them, whose echoes they hold.

    `fitted` and `tested` index the arrays. `heart_rate_hz` and `tangent_ptt_s` describe the fitted beats.
    """

    time_s: Floats
    inlet: Floats
    outlet: Floats
    fitted: slice
    tested: slice
    heart_rate_hz: float
    tangent_ptt_s: float


def cut_excerpt(
    inlet: ArrayLike, outlet: ArrayLike, fs: float, fit_beats: int = FIT_BEATS, test_beats: int = TEST_BEATS
) -> Excerpt:
    """The first run of beats that is long enough and good in both signals."""
    inlet, outlet = as_pair(inlet, outlet, fs)
    inlet_beats, outlet_beats = find_beats(inlet, fs, invert=False), find_beats(outlet, fs, invert=False)
    missing = np.isnan(inlet + outlet)
    feet_s = _first_run(inlet_beats, outlet_beats, missing, fs, fit_beats + test_beats)
    tangent_ptt_s = _tangent_ptt(inlet, outlet, fs, feet_s[:fit_beats], outlet_beats["onset_s"].to_numpy())
    if tangent_ptt_s < 0:
        raise IfmlError(
            f"the outlet's pulse comes {-1000 * tangent_ptt_s:.0f} ms before the inlet's, so they look "
            "swapped; the inlet is the site nearer the heart"
        )

    unbroken = next(run for run in runs(~missing) if run.stop > np.ceil(feet_s[0] * fs))
    start = max(unbroken.start, round((feet_s[0] - _LEAD_IN_S) * fs))
    stop = min(unbroken.stop, round((feet_s[-1] + _LEAD_OUT_S) * fs))
    source_s = np.arange(start, stop) / fs
    time_s = np.arange(source_s[0], source_s[-1], 1 / PROTOCOL_FS)
    pair = np.stack([inlet[start:stop], outlet[start:stop]])
    if fs > PROTOCOL_FS:
        low_pass = butter(_ANTI_ALIAS_ORDER, _ANTI_ALIAS_HZ, fs=fs, output="sos")
        pair = sosfiltfilt(low_pass, pair, padlen=round(_ANTI_ALIAS_PADDING_S * fs))
    central, peripheral = CubicSpline(source_s, pair, axis=1)(time_s)

    first, split, last = np.searchsorted(time_s, feet_s[[0, fit_beats, -1]]).tolist()
    heart_rate_hz = fit_beats / (feet_s[fit_beats] - feet_s[0])
    fitted, tested = slice(first, split), slice(split, last)
    return Excerpt(time_s, central, peripheral, fitted, tested, heart_rate_hz, tangent_ptt_s)


def _first_run(
    beats: pd.DataFrame, outlet_beats: pd.DataFrame, missing: Bools, fs: float, count: int
) -> Floats:
    """The `count + 1` inlet feet of the first `count` good beats in a row."""
    spoiled = (
        missing | ~_in_good_beats(beats, len(missing), fs) | ~_in_good_beats(outlet_beats, len(missing), fs)
    )
    onset_s, end_s = beats["onset_s"].to_numpy(), beats["end_s"].to_numpy()
    longest = 0
    for run in runs(~spoiled):
        inside = np.flatnonzero((onset_s * fs >= run.start) & (end_s * fs < run.stop))
        if len(inside) >= count:
            return np.append(onset_s[inside[:count]], end_s[inside[count - 1]])
        longest = max(longest, len(inside))
    gaps = f" ({missing.sum()} samples are missing, in gaps)" if missing.any() else ""
    raise IfmlError(
        f"too few beats: {count} in a row must be good in both signals, and the longest run has {longest}"
        f"{gaps}; give a longer recording, or lower --fit-beats and --test-beats"
    )


def _in_good_beats(beats: pd.DataFrame, samples: int, fs: float) -> Bools:
    covered = np.zeros(samples, dtype=bool)
    for onset_s, end_s in beats.loc[beats["status"].isin(_GOOD), ["onset_s", "end_s"]].to_numpy():
        sample_after_end = int(end_s * fs) + 1
        covered[int(onset_s * fs) : sample_after_end + 1] = True
    return covered


def _tangent_ptt(
    inlet: Floats, outlet: Floats, fs: float, onsets_s: Floats, outlet_onsets_s: Floats
) -> float:
    """The median delay from each inlet foot to the nearest outlet foot, by intersecting tangents."""
    nearest_s = outlet_onsets_s[np.abs(outlet_onsets_s - onsets_s[:, None]).argmin(axis=1)]
    return float(np.nanmedian(tangent_feet(outlet, fs, nearest_s) - tangent_feet(inlet, fs, onsets_s)))
