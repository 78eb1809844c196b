"""What makes beats hard to find: odd shapes, disturbed rhythms, devices that interfere, and small hearts.

Sizes are shares of the pulse's height. A pair of numbers is a range, from which each recording draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.simulation import rhythms
from ifml.simulation.arteries import WAVE_SPEED_M_S
from ifml.simulation.heart import HEART_RATE_BPM
from ifml.simulation.pulses import PHASE, Pulses, Range
from ifml.simulation.rhythms import Wave
from ifml.simulation.sensors import Sensor, respond

_RESTING_BPM = (60.0, 95.0)
_ADULT_WAVE_SPEED_M_S = (6.5, 12.0)  # more supple trees ring so much that they hide the condition
_FAST_BPM = (110.0, 140.0)
_MOUSE_BPM = (450.0, 750.0)
_RINGING_LINE = Sensor((70, 400), (5, 9), (0.12, 0.25), (0.001, 0.002), (0, 0), 0.0, (0.0005, 0.006), 0.03)


def _unchanged(item: Any, _: np.random.Generator) -> Any:
    return item


@dataclass(frozen=True)
class Condition:
    """The steps from a subject's pulse to a recording, in order."""

    heart_rate_bpm: Range = _RESTING_BPM
    wave_speed_m_s: Range = _ADULT_WAVE_SPEED_M_S
    reshape: Callable[[Pulses, np.random.Generator], Pulses] = _unchanged
    rhythm: Callable[[Pulses, Floats, np.random.Generator], Wave] = rhythms.steady
    disturb: Callable[[Wave, np.random.Generator], Wave] = _unchanged
    fs: float | None = None  # in place of the device's


def _bell(x: Floats, centre: Floats | float, width: Floats | float) -> Floats:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _with_dip(pulse: Pulses, at: float, width: float, depth: float) -> Pulses:
    """`at` and `width` are shares of systole."""
    dip = depth * np.ptp(pulse.values) * _bell(PHASE / pulse.notch[0], at, width)
    return replace(pulse, values=pulse.values - dip)


def _deep_notch(pulse: Pulses, rng: np.random.Generator) -> Pulses:
    return _with_dip(pulse, at=1.0, width=rng.uniform(0.03, 0.06), depth=rng.uniform(0.3, 0.55))


def _shoulder(pulse: Pulses, rng: np.random.Generator) -> Pulses:
    return _with_dip(pulse, at=rng.uniform(0.4, 0.55), width=0.08, depth=rng.uniform(0.25, 0.45))


def _ringing(pulse: Pulses, rng: np.random.Generator) -> Pulses:
    return respond(pulse, _RINGING_LINE, rng)


def _mouse(pulse: Pulses, rng: np.random.Generator) -> Pulses:
    return replace(pulse, period_s=60 / rng.uniform(*_MOUSE_BPM, 1))


def _within_beats(wave: Wave) -> tuple[Ints, Floats, Floats]:
    """For each sample: its beat, the share of that beat's systole gone, and the share of its diastole."""
    beat = np.searchsorted(wave.feet_s, wave.time_s, "right") - 1
    foot_s, notch_s, end_s = wave.feet_s[beat], wave.notches_s[beat], wave.feet_s[beat + 1]
    return beat, (wave.time_s - foot_s) / (notch_s - foot_s), (wave.time_s - notch_s) / (end_s - notch_s)


def _strides(wave: Wave, rng: np.random.Generator) -> Wave:
    """Running shakes the catheter at a rate of its own, so that no beat has the shape of the last."""
    stride_hz, size = rng.uniform(2.5, 3.5), rng.uniform(0.04, 0.08)
    phase = 2 * np.pi * stride_hz * wave.time_s
    return replace(wave, signal=wave.signal + size * wave.height * (np.sin(phase) + np.sin(2 * phase) / 2))


def _balloon_pump(wave: Wave, rng: np.random.Generator) -> Wave:
    """The balloon fills at the notch, to about the systolic peak or above, and empties before the foot."""
    assisted = np.arange(len(wave.notches_s)) % rng.choice([1, 1, 2, 3]) == 0
    beat, systole, diastole = _within_beats(wave)
    peak_at = rng.uniform(0.22, 0.35)
    filling = np.sin(np.pi / 2 * np.interp(diastole, [0, peak_at, 0.9], [0, 1, 2])) ** 2
    emptying = rng.uniform(0.05, 0.2) * _bell(diastole, 1.0, 0.15)
    to_systolic_peak = wave.signal.max() - np.median(wave.signal[np.abs(diastole - peak_at) < 0.1])
    balloon = (to_systolic_peak + rng.uniform(0, 0.4) * wave.height) * filling * assisted[beat]
    # The pressure that emptying takes away returns during the next upstroke.
    dip = emptying * assisted[beat] + emptying.max() * _bell(systole, 0.0, 0.3) * assisted[beat - 1]
    return replace(wave, signal=wave.signal + balloon - wave.height * dip, spoilt=assisted)


def _calibration(wave: Wave, rng: np.random.Generator) -> Wave:
    """Every ten beats a finger cuff stops following the pulse, and holds two pressures in turn."""
    signal, spoilt = wave.signal.copy(), wave.spoilt.copy()
    for beat in range(int(rng.integers(4, 10)), len(spoilt) - 3, 10):
        start_s = rng.uniform(wave.notches_s[beat], (wave.notches_s[beat] + wave.feet_s[beat + 1]) / 2)
        start, step, stop = np.searchsorted(wave.time_s, [start_s, *wave.feet_s[beat + 1 : beat + 3]])
        signal[start:stop] = signal[start : start + 1]
        signal[step:stop] += rng.uniform(0.1, 0.3) * wave.height
        spoilt[beat : beat + 2] = True
    return replace(wave, signal=signal, spoilt=spoilt)


def _stray_sample(wave: Wave, rng: np.random.Generator) -> Wave:
    signal, spoilt, at = wave.signal.copy(), wave.spoilt.copy(), rng.integers(len(wave.signal))
    signal[at] += rng.choice([-1, 1]) * rng.uniform(5, 50) * wave.height
    spoilt[np.searchsorted(wave.feet_s, wave.time_s[at]) - 1] = True
    return replace(wave, signal=signal, spoilt=spoilt)


def _broad_ecg(wave: Wave, rng: np.random.Generator) -> Wave:
    """In place of the pulse, a paced or blocked heart's ECG: a wide complex, and a T wave against it."""
    width_s = rng.uniform(0.025, 0.045)
    beat, _, _ = _within_beats(wave)
    since_s = wave.time_s - wave.feet_s[beat]
    r_wave = _bell(since_s, 3 * width_s, width_s)
    s_wave = rng.uniform(0, 0.4) * _bell(since_s, 5 * width_s, width_s)
    t_wave = rng.uniform(0.15, 0.45) * _bell(since_s, rng.uniform(0.36, 0.42), 0.06)
    signal = rng.choice([-1, 1]) * wave.height * (r_wave - s_wave - t_wave)
    return replace(wave, signal=signal, spoilt=np.ones_like(wave.spoilt))


CONDITIONS = {
    "steady": Condition(HEART_RATE_BPM, WAVE_SPEED_M_S),
    "deep-notch": Condition(reshape=_deep_notch),
    "shoulder": Condition(reshape=_shoulder),
    "ringing": Condition(reshape=_ringing),
    "exercise": Condition(_FAST_BPM, disturb=_strides),
    "mouse": Condition(_FAST_BPM, reshape=_mouse, fs=2000.0),
    "premature": Condition(rhythm=rhythms.premature_beats),
    "bigeminy": Condition(rhythm=rhythms.bigeminy),
    "fibrillation": Condition(rhythm=rhythms.fibrillation),
    "balloon-pump": Condition(disturb=_balloon_pump),
    "calibration": Condition(disturb=_calibration),
    "stray-sample": Condition(disturb=_stray_sample),
    "ecg": Condition(disturb=_broad_ecg),
}
