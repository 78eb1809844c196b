"""Whether a pulse is upside down, as the light that reaches a camera is."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ifml.core.arrays import Floats
from ifml.signals.dsp.filters import rise_across
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import PeriodRange, rough_period

_MAX_WINDOWS = 24
_MIN_STEADINESS = 0.5
_SLOPE_WIDTH = 0.04  # of the period
_INVERTED_BELOW = -0.3


def is_inverted(trace: Trace, allowed: PeriodRange) -> bool:
    """True if the signal clearly does the reverse of a pulse, which rises fast and peaks briefly."""
    windows = allowed.windows(len(trace))
    skews = []
    for window in windows[:: -(-len(windows) // _MAX_WINDOWS)]:
        values = trace.piece(*window).values
        either_way = [rough_period(sign * values, allowed.shortest, allowed.longest) for sign in (1, -1)]
        period, steadiness = max(either_way, key=lambda estimate: estimate[1])
        if steadiness >= _MIN_STEADINESS:
            skews.append(_uprightness(values, period))
    return bool(skews and np.median(skews) < _INVERTED_BELOW)


def _uprightness(values: Floats, period: float) -> float:
    """Skewness of the slope plus that of the wave. Either alone is negative in some arterial lines."""
    slope = rise_across(values, max(round(_SLOPE_WIDTH * period), 1))
    wave = values - uniform_filter1d(values, max(round(period), 1), mode="wrap")
    return _skewness(slope) + _skewness(wave)


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    squares = centred * centred
    spread = squares.mean() ** 1.5
    return float((squares * centred).mean() / spread) if spread > 0 else 0.0
