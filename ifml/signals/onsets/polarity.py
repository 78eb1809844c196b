"""Whether a pulse is upside down, as the light that reaches a camera is."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ifml.core.arrays import Floats
from ifml.signals.dsp.filters import rise_across
from ifml.signals.dsp.resampling import means_between
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import Rhythm

_MAX_WINDOWS = 24  # spread over the recording; more would not change the median
_WINDOW_PERIODS = 8
_STEPS = 48  # per period
_SLOPE_STEPS = 2
_TRIMMED = 0.02  # share of the values at each extreme that is pulled in, so that no stray sample decides
_INVERTED_BELOW = -0.3


def is_inverted(trace: Trace, rhythm: Rhythm) -> bool:
    """True if the signal clearly does the reverse of a pulse, which rises fast and peaks briefly."""
    count = int(np.clip(len(trace) / (_WINDOW_PERIODS * np.median(rhythm.periods)), 1, _MAX_WINDOWS))
    starts = np.arange(count) * len(trace) / count
    skews = np.array(
        [_uprightness(trace, *window) for window in zip(starts, rhythm.period_at(starts), strict=True)]
    )
    skews = skews[np.isfinite(skews)]
    return bool(len(skews) and np.median(skews) < _INVERTED_BELOW)


def _uprightness(trace: Trace, start: float, period: float) -> float:
    """Skewness of the slope plus that of the wave. Either alone is negative in some arterial lines."""
    piece = trace.piece(start, start + _WINDOW_PERIODS * period + 1)
    wave = means_between(piece.values, np.arange(0, len(piece.values), period / _STEPS))
    slope = rise_across(wave, _SLOPE_STEPS)
    if not slope.any():
        return np.nan
    peakedness = _skewness(wave - uniform_filter1d(wave, _STEPS, mode="wrap"))
    # A broad top counts only half against a pulse, since an aorta under a balloon pump has one too.
    return _skewness(slope) + max(peakedness, peakedness / 2)


def _skewness(values: Floats) -> float:
    ordered, trimmed = np.sort(values), int(_TRIMMED * len(values))
    centred = ordered.clip(ordered[trimmed], ordered[-1 - trimmed])
    centred -= centred.mean()
    squares = centred * centred
    spread = squares.mean() ** 1.5
    return float((squares * centred).mean() / spread) if spread > 0 else np.nan
