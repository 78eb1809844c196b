"""Virtual subjects as continuous recordings, with their true marks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ifml.core.arrays import Bools
from ifml.reading.recording import Recording
from ifml.simulation.conditions import CONDITIONS, Condition
from ifml.simulation.pulses import Pulses, log_uniform
from ifml.simulation.sensors import SENSORS, respond
from ifml.simulation.subjects import draw_subjects, subject_name

_RATES_HZ = {"tonometer": 250.0, "optical": 1000.0, "camera": 120.0, "catheter": 125.0}
# A study's groups differ in the aorta's wave speed, in m/s, and in nothing else.
STUDY_GROUPS = {"supple": (6.0, 7.0), "stiff": (10.0, 13.0)}
_STUDY_BPM = (60.0, 75.0)


@dataclass(frozen=True)
class VirtualRecording:
    subject: str
    site: str
    device: str
    group: str  # empty outside a study
    pulse: Pulses  # one beat as the device senses it, without noise
    recording: Recording
    marks: pd.DataFrame  # true onset_s, notch_s and end_s of the whole beats
    spoilt: Bools  # whether the condition makes each of those unfit for analysis


def virtual_recordings(
    count: int,
    seed: int,
    sites: tuple[str, ...],
    devices: tuple[str, ...],
    seconds: float,
    condition: str = "steady",
    study: bool = False,
) -> Iterator[VirtualRecording]:
    """A recording from each site of each subject. Sites are recorded one after another, not at once.

    Subjects take turns at the groups of a `study`, and each group's members take turns at the devices.
    """
    rng, steps = np.random.default_rng(seed), CONDITIONS[condition]
    groups = list(STUDY_GROUPS.items()) if study else [("", steps.wave_speed_m_s)]
    for index in range(count):
        member, turn = divmod(index, len(groups))
        (group, wave_speed_m_s), device = groups[turn], devices[member % len(devices)]
        pulses = draw_subjects(rng, 1, _STUDY_BPM if study else steps.heart_rate_bpm, wave_speed_m_s).pulses
        for site in sites:
            pulse = steps.reshape(respond(pulses[site], SENSORS[device], rng), rng)
            recorded = _record(pulse, steps, device, seconds, rng)
            yield VirtualRecording(subject_name(seed, index), site, device, group, pulse, *recorded)


def _record(
    pulse: Pulses, steps: Condition, device: str, seconds: float, rng: np.random.Generator
) -> tuple[Recording, pd.DataFrame, Bools]:
    """Repeat the pulse, and add the sensor's noise and a baseline that moves with breathing."""
    sensor, fs = SENSORS[device], steps.fs or _RATES_HZ[device]
    time_s = np.arange(round(seconds * fs)) / fs
    wave = steps.disturb(steps.rhythm(pulse, time_s, rng), rng)
    signal = wave.signal + wave.height * sensor.drift * np.sin(2 * np.pi * wave.breath_hz * time_s)
    signal += wave.height * log_uniform(rng, sensor.noise, 1)[0] * rng.standard_normal(len(signal))
    marks = pd.DataFrame({"onset_s": wave.feet_s[:-1], "notch_s": wave.notches_s, "end_s": wave.feet_s[1:]})
    whole = (wave.feet_s[:-1] >= 0) & (wave.feet_s[1:] <= time_s[-1])
    return Recording(signal, fs, "pressure", ""), marks[whole].reset_index(drop=True), wave.spoilt[whole]
