"""Virtual subjects: hearts, arteries and sensors put together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats
from ifml.simulation.arteries import SITES, WAVE_SPEED_M_S, arterial_pulses
from ifml.simulation.heart import HEART_RATE_BPM, draw_hearts
from ifml.simulation.pulses import Pulses, Range, log_uniform
from ifml.simulation.sensors import SENSORS, digitise, respond
from ifml.storage.cohort import Cohort

DEVICES = ("tonometer", "optical", "camera")
SUBJECT_PREFIX = "virtual-"
_PIECE = 1024  # subjects drawn at once, which bounds memory


@dataclass(frozen=True)
class Subjects:
    wave_speed_m_s: Floats
    pulses: dict[str, Pulses]  # true pressure in mmHg, by site


def draw_subjects(
    rng: np.random.Generator,
    count: int,
    heart_rate_bpm: Range = HEART_RATE_BPM,
    wave_speeds_m_s: Range = WAVE_SPEED_M_S,
) -> Subjects:
    wave_speed_m_s = log_uniform(rng, wave_speeds_m_s, count)[:, 0]
    hearts = draw_hearts(rng, count, heart_rate_bpm)
    return Subjects(wave_speed_m_s, arterial_pulses(rng, hearts, wave_speed_m_s))


def subject_name(seed: int, index: int) -> str:
    return f"{SUBJECT_PREFIX}{seed}-{index:05d}"


def virtual_cohort(
    count: int, seed: int, sites: tuple[str, ...] = SITES, devices: tuple[str, ...] = DEVICES
) -> Iterator[Cohort]:
    """A cohort in pieces: a cycle from each site of each subject, who take turns at the devices."""
    rng = np.random.default_rng(seed)
    for first in range(0, count, _PIECE):
        subjects = draw_subjects(rng, min(_PIECE, count - first))
        for turn, device in enumerate(devices):
            rows = np.flatnonzero((first + np.arange(len(subjects.wave_speed_m_s))) % len(devices) == turn)
            for site in sites if len(rows) else ():
                pulses = respond(subjects.pulses[site][rows], SENSORS[device], rng)
                cycles = digitise(pulses, SENSORS[device], rng)
                columns = {
                    "subject": [subject_name(seed, first + row) for row in rows.tolist()],
                    "device": device,
                    "fs": (cycles.lengths - 1) / pulses.period_s,
                    "notch_s": pulses.notch * pulses.period_s,
                    "site": site,
                    "wave_speed_m_s": subjects.wave_speed_m_s[rows],
                    "simulated": True,
                }
                yield Cohort(pd.DataFrame(columns), cycles)
