"""Turn one periodic pulse into a continuous wave, in a steady or a disturbed rhythm."""

from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Bools, Floats
from ifml.simulation.pulses import Pulses, at_phase

_BREATHS_HZ = (0.18, 0.3)
_SINUS_ARRHYTHMIA = 0.03  # of the period
_COUPLING = (0.6, 0.72)  # periods from a normal beat to the premature one that follows it
_PREMATURE_STROKE = (0.4, 0.75)  # of a normal beat's
_PREMATURE_EVERY = (6, 10)  # beats
_FIBRILLATION = (0.65, 1.45)  # intervals, in periods
_EJECTION_PER_STROKE = 0.25  # exponent: a weak beat ejects for less long
# Between beats the pressure decays towards a level one pulse height below the foot.
_RUNOFF_PERIODS = 1.5  # time constant
_MEMORY_PERIODS = 12  # after this long, nothing is left of a beat


@dataclass(frozen=True)
class Wave:
    """A continuous signal with its true marks. Beat `i` runs from `feet_s[i]` to `feet_s[i + 1]`."""

    time_s: Floats
    signal: Floats
    height: float  # of a normal pulse
    breath_hz: float
    feet_s: Floats  # they start before the signal and end after it
    notches_s: Floats
    spoilt: Bools  # whether each beat is unfit for analysis


def steady(pulse: Pulses, time_s: Floats, rng: np.random.Generator) -> Wave:
    """Sinus rhythm, in which breathing lengthens and shortens diastole."""
    period_s, notch, breath_hz = pulse.period_s[0], pulse.notch[0], rng.uniform(*_BREATHS_HZ)
    even_s = (np.arange(-1, time_s[-1] / period_s + 3) + rng.random()) * period_s
    swing_s = _SINUS_ARRHYTHMIA / (2 * np.pi * breath_hz) * np.sin(2 * np.pi * breath_hz * even_s)
    feet_s = even_s + swing_s - period_s / 2
    notches_s = feet_s + notch * period_s
    knot_phases = (np.arange(len(feet_s))[:, None] + [0, notch]).ravel()
    phase = np.interp(time_s, np.column_stack([feet_s, notches_s]).ravel(), knot_phases)
    signal, spoilt = at_phase(pulse.values, phase[None])[0], np.zeros(len(feet_s) - 1, bool)
    return Wave(time_s, signal, float(np.ptp(pulse.values)), breath_hz, feet_s, notches_s[:-1], spoilt)


def premature_beats(pulse: Pulses, time_s: Floats, rng: np.random.Generator) -> Wave:
    return _with_premature_beats(pulse, time_s, rng, every=int(rng.integers(*_PREMATURE_EVERY)))


def bigeminy(pulse: Pulses, time_s: Floats, rng: np.random.Generator) -> Wave:
    return _with_premature_beats(pulse, time_s, rng, every=2)


def fibrillation(pulse: Pulses, time_s: Floats, rng: np.random.Generator) -> Wave:
    """Random intervals. The longer the heart has filled, the more it ejects."""
    intervals = rng.uniform(*_FIBRILLATION, _beats_to_fill(pulse, time_s))
    return _superposed(pulse, time_s, rng, intervals, np.roll(intervals, 1), np.zeros(len(intervals), bool))


def _with_premature_beats(pulse: Pulses, time_s: Floats, rng: np.random.Generator, every: int) -> Wave:
    """A premature beat cuts short the beat before it, and a pause then restores the rhythm."""
    premature = np.arange(_beats_to_fill(pulse, time_s)) % every == 0
    cut_short, coupling = np.roll(premature, -1), rng.uniform(*_COUPLING)
    intervals = np.select([premature, cut_short], [2 - coupling, coupling], 1.0)
    strokes = np.where(premature, rng.uniform(*_PREMATURE_STROKE), 1.0)
    return _superposed(pulse, time_s, rng, intervals, strokes, premature | cut_short)


def _beats_to_fill(pulse: Pulses, time_s: Floats) -> int:
    return int((time_s[-1] / pulse.period_s[0] + _MEMORY_PERIODS + 2) / _FIBRILLATION[0]) + 2


def _superposed(
    pulse: Pulses, time_s: Floats, rng: np.random.Generator, intervals: Floats, strokes: Floats, spoilt: Bools
) -> Wave:
    """Arteries are nearly linear, so the pressure is the sum of their responses to each beat alone."""
    period_s, height = pulse.period_s[0], float(np.ptp(pulse.values))
    feet_s = (np.cumsum([0, *intervals]) - _MEMORY_PERIODS - rng.random()) * period_s
    durations_s = period_s * strokes**_EJECTION_PER_STROKE
    signal = np.full(len(time_s), pulse.values[0, 0] - height)
    for foot_s, duration_s, stroke in zip(feet_s[:-1], durations_s, strokes, strict=True):
        reached = slice(*np.searchsorted(time_s, [foot_s, foot_s + _MEMORY_PERIODS * period_s]))
        signal[reached] += stroke * _lone_beat(pulse, (time_s[reached] - foot_s) / duration_s)
    notches_s = feet_s[:-1] + pulse.notch[0] * durations_s
    return Wave(time_s, signal, height, rng.uniform(*_BREATHS_HZ), feet_s, notches_s, spoilt)


def _lone_beat(pulse: Pulses, phase: Floats) -> Floats:
    """The periodic pulse less what is left of earlier beats, and then its own run-off."""
    height, first_period = np.ptp(pulse.values), np.minimum(phase, 1)
    above_foot = at_phase(pulse.values, first_period[None])[0] - pulse.values[0, 0]
    own = above_foot + height * (1 - np.exp(-first_period / _RUNOFF_PERIODS))
    return own * np.exp((first_period - phase) / _RUNOFF_PERIODS)
