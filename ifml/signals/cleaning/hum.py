"""Subtract mains hum, where there is any, as sinusoids whose amplitude and phase change slowly.

A notch filter would ring after every upstroke, gap and end. A fitted sinusoid does not.
"""

from collections import Counter
from itertools import pairwise

import numpy as np

from ifml.core.arrays import Bools, Floats, as_floats
from ifml.signals.cleaning.hum_lines import Line, find_hum
from ifml.signals.dsp.trace import Trace

_BLOCK_S = 32.0  # hum may come and go, so each block is judged by itself
_SHORTEST_BLOCK = 32  # samples
# A line is fitted in overlapping windows, each short enough for a polynomial to follow its drift.
_DEGREE = 3
_CYCLES_OF_DRIFT = 0.5  # within one window
_WINDOW_RANGE_S = (0.5, 12.0)
_DIFFERENCES = 2  # the fit is to second differences, in which the pulse is small beside the hum
_INDISTINGUISHABLE = 1e-3  # at the Nyquist frequency, the sine of a line is not sampled
_HELD_S, _FEWEST_HELD = 0.02, 4  # a value that is held for a mains cycle is clipped or dead, and has no hum


def remove_hum(trace: Trace) -> tuple[Trace, float]:
    """The trace without hum, and the mains frequency in Hz. With no hum: the same trace, and NaN."""
    cleaned: Floats | None = None
    mains_seen: Counter[float] = Counter()
    for start, stop in _blocks(len(trace), trace.fs):
        piece = Trace(trace.samples, trace.fs).piece(start, stop)
        hum = find_hum(piece.values, trace.fs)
        if hum is None:
            continue
        if cleaned is None:
            cleaned = np.array(as_floats(trace.samples))
        mains_seen[hum.mains_hz] += 1
        live = ~piece.missing & ~_held(piece.values, max(round(_HELD_S * trace.fs), _FEWEST_HELD))
        rest = piece.values.copy()
        for line in hum.lines:
            rest -= _fitted_line(rest, live, line, trace.fs) * live
        cleaned[start:stop] -= (piece.values - rest) * piece.unit
    if cleaned is None:
        return trace, np.nan
    return Trace(cleaned, trace.fs, trace.inverted), max(mains_seen, key=mains_seen.__getitem__)


def _blocks(samples: int, fs: float) -> list[tuple[int, int]]:
    """Blocks whose length is a power of two, for a fast transform. The last takes the remainder."""
    length = 2 ** round(np.log2(max(_BLOCK_S * fs, _SHORTEST_BLOCK)))
    starts = range(0, max(samples - length, 0) + 1, length)
    return list(pairwise([*starts, samples])) if samples >= _SHORTEST_BLOCK else []


def _held(values: Floats, shortest: int) -> Bools:
    """Which samples lie in a run of at least `shortest` equal ones."""
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.inf, append=np.inf)))
    return np.repeat(lengths >= shortest, lengths)


def _fitted_line(values: Floats, live: Bools, line: Line, fs: float) -> Floats:
    window_s = np.clip(_CYCLES_OF_DRIFT / line.half_width_hz, *_WINDOW_RANGE_S)
    length = min(max(round(window_s * fs), _SHORTEST_BLOCK), len(values))
    angle = 2 * np.pi * line.hz / fs * np.arange(length)
    envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), _DEGREE)
    basis = np.hstack([envelopes * np.cos(angle)[:, None], envelopes * np.sin(angle)[:, None]])
    design = np.diff(basis, _DIFFERENCES, axis=0)
    projection = np.linalg.pinv(design, rcond=_INDISTINGUISHABLE)
    differences = np.diff(np.where(live, values, np.nan), _DIFFERENCES)

    taper = np.hanning(length + 2)[1:-1]
    fitted, weight = np.zeros(len(values)), np.zeros(len(values))
    windows = int(np.ceil(2 * (len(values) - length) / length)) + 1
    for start in np.linspace(0, len(values) - length, windows).round().astype(int):
        target = differences[start : start + len(design)]
        known = np.isfinite(target)
        if known.all():
            coefficients = projection @ target
        else:
            coefficients, *_ = np.linalg.lstsq(design[known], target[known], rcond=_INDISTINGUISHABLE)
        fitted[start : start + length] += taper * (basis @ coefficients)
        weight[start : start + length] += taper
    return fitted / weight
