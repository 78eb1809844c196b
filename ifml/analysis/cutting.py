"""Cut beats out of a signal at marks that lie between samples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats, Ints
from ifml.core.cycles import Cycles
from ifml.core.interpolation import through_four
from ifml.core.jit import inline_kernel, kernel
from ifml.storage.cohort import Cohort

_PIECE_BEATS = 2048
_ON_SAMPLE = 1e-6


def cut(signal: Floats, fs: float, beats: pd.DataFrame) -> Cohort:
    """The beats as cycles that run exactly from foot to foot, each at about the signal's own rate."""
    onset_s, notch_s, end_s = (beats[name].to_numpy(float) for name in ("onset_s", "notch_s", "end_s"))
    steps = np.maximum(np.rint((end_s - onset_s) * fs), 1).astype(np.int64)
    cycles = Cycles.from_lengths(np.empty((steps + 1).sum()), steps + 1)
    sign = np.where(beats["inverted"].to_numpy(bool), -1.0, 1.0)
    _resample(signal, onset_s * fs, end_s * fs, sign, cycles.offsets, cycles.values)
    table = {"fs": steps / (end_s - onset_s), "notch_s": notch_s - onset_s, "onset_s": onset_s}
    return Cohort(pd.DataFrame(table, index=beats.index), cycles)


def cut_in_pieces(signal: Floats, fs: float, beats: pd.DataFrame) -> Iterator[Cohort]:
    """The `ok` beats, a bounded number at a time. There is always one piece, though it may be empty."""
    usable = beats[beats["status"] == "ok"]
    for first in range(0, max(len(usable), 1), _PIECE_BEATS):
        yield cut(signal, fs, usable.iloc[first : first + _PIECE_BEATS])


@kernel
def _resample(
    signal: Floats, starts: Floats, stops: Floats, sign: Floats, offsets: Ints, values: Floats
) -> None:
    for beat in range(len(starts)):
        steps = offsets[beat + 1] - offsets[beat] - 1
        for i in range(steps + 1):
            position = min(max(starts[beat] + (stops[beat] - starts[beat]) * i / steps, 0), len(signal) - 1)
            values[offsets[beat] + i] = sign[beat] * _between_samples(signal, position)


@inline_kernel
def _between_samples(signal: Floats, position: float) -> float:
    """A cubic through four samples; a line through two beside a gap or an end."""
    left = int(position + _ON_SAMPLE)
    t = position - left
    if t < _ON_SAMPLE:
        return signal[left]
    line = signal[left] + t * (signal[left + 1] - signal[left])
    if left == 0 or left + 2 == len(signal):
        return line
    cubic = through_four(signal[left - 1], signal[left], signal[left + 1], signal[left + 2], t)
    return cubic if np.isfinite(cubic) else line
