"""Virtual subjects as continuous recordings, with their true marks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ifml.reading.recording import Recording
from ifml.simulation.pulses import Pulses, at_phase, log_uniform
from ifml.simulation.sensors import SENSORS, Sensor, respond
from ifml.simulation.subjects import draw_subjects, subject_name

_RATES_HZ = {"tonometer": 250.0, "optical": 1000.0, "camera": 120.0, "catheter": 125.0}
_BREATHS_HZ = (0.18, 0.3)
_SINUS_ARRHYTHMIA = 0.03


@dataclass(frozen=True)
class VirtualRecording:
    subject: str
    site: str
    device: str
    recording: Recording
    marks: pd.DataFrame  # true onset_s, notch_s and end_s of the whole beats


def virtual_recordings(
    count: int, seed: int, sites: tuple[str, ...], devices: tuple[str, ...], seconds: float
) -> Iterator[VirtualRecording]:
    """A recording from each site of each subject. Sites are recorded one after another, not at once."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        pulses, device = draw_subjects(rng, 1).pulses, devices[index % len(devices)]
        for site in sites:
            sensed = respond(pulses[site], SENSORS[device], rng)
            signal, marks = _repeat(sensed, SENSORS[device], _RATES_HZ[device], seconds, rng)
            recording = Recording(signal, _RATES_HZ[device], "pressure", "")
            yield VirtualRecording(subject_name(seed, index), site, device, recording, marks)


def _repeat(
    pulse: Pulses, sensor: Sensor, fs: float, seconds: float, rng: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    """Breathing lengthens and shortens diastole, and moves the baseline."""
    period_s, notch, breath_hz = pulse.period_s[0], pulse.notch[0], rng.uniform(*_BREATHS_HZ)
    even_s = (np.arange(-1, seconds / period_s + 2) + rng.random()) * period_s
    swing_s = _SINUS_ARRHYTHMIA / (2 * np.pi * breath_hz) * np.sin(2 * np.pi * breath_hz * even_s)
    onset_s = even_s + swing_s - period_s / 2
    knots_s = np.column_stack([onset_s, onset_s + notch * period_s]).ravel()
    knot_phases = (np.arange(len(onset_s))[:, None] + [0, notch]).ravel()
    time_s = np.arange(round(seconds * fs)) / fs
    signal = at_phase(pulse.values, np.interp(time_s, knots_s, knot_phases)[None])[0]

    span = np.ptp(pulse.values)
    signal += span * sensor.drift * np.sin(2 * np.pi * breath_hz * time_s)
    signal += span * log_uniform(rng, sensor.noise, 1)[0] * rng.standard_normal(len(signal))
    marks = pd.DataFrame({"onset_s": onset_s[:-1], "notch_s": knots_s[1:-1:2], "end_s": onset_s[1:]})
    return signal, marks[(marks["onset_s"] >= 0) & (marks["end_s"] <= time_s[-1])].reset_index(drop=True)
