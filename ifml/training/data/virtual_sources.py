"""Virtual cycles for augmentation to start from. Each function draws enough for `count` variations."""

from itertools import cycle

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.prepare import prepare
from ifml.core.waves import POINTS
from ifml.simulation.conditions import CONDITIONS, Condition
from ifml.simulation.pulses import GRID, Pulses
from ifml.simulation.subjects import draw_subjects
from ifml.training.data.augmentation import Sources

_CYCLES_PER_SUBJECT = 16  # simulating a subject costs more than varying its pulses
# The method is defined on central waves, so that is where a network should be most precise.
_SITE_TURNS = ("carotid",) * 4 + ("aortic",) * 2 + ("radial", "femoral")
# Exercising people and laboratory animals have fast hearts, and most are measured in a supple aorta.
_FAST_BPM, _SUPPLE_M_S = (90.0, 220.0), (3.5, 9.0)
_FAST_SITE_TURNS = ("aortic", "aortic", "carotid", "radial", "femoral")
# These conditions change the shape of beats that may still be fitted.
_CONDITION_TURNS = ("deep-notch", "shoulder", "ringing", "exercise", "fibrillation", "balloon-pump")
_CYCLES_PER_DISTURBED_BEAT = 10
_PERIODS_SIMULATED = 3  # enough to hold one whole beat in any rhythm


def at_rest(count: int, rng: np.random.Generator) -> Sources:
    pulses = draw_subjects(rng, count // _CYCLES_PER_SUBJECT + 1).pulses
    return Sources.from_pulses([pulses[site] for site in _SITE_TURNS])


def fast_hearts(count: int, rng: np.random.Generator) -> Sources:
    pulses = draw_subjects(rng, count // _CYCLES_PER_SUBJECT + 1, _FAST_BPM, _SUPPLE_M_S).pulses
    return Sources.from_pulses([pulses[site] for site in _FAST_SITE_TURNS])


def disturbed(count: int, rng: np.random.Generator) -> Sources:
    """One beat of each subject, at a random site. The subjects take turns at the conditions."""
    subjects = count // _CYCLES_PER_DISTURBED_BEAT + 1
    pulses = draw_subjects(rng, subjects).pulses
    sites = rng.choice(list(pulses), subjects)
    beats = [
        _one_beat(pulses[site][row : row + 1], CONDITIONS[condition], rng)
        for row, (site, condition) in enumerate(zip(sites, cycle(_CONDITION_TURNS)))
    ]
    cycles, notch, period_s = map(np.array, zip(*beats, strict=True))
    return Sources.from_waves(prepare(cycles), notch, period_s)


def _one_beat(pulse: Pulses, condition: Condition, rng: np.random.Generator) -> tuple[Floats, float, float]:
    """The first whole beat under this condition, cut at its true marks, with its notch and its period."""
    pulse = condition.reshape(pulse, rng)
    time_s = np.arange(_PERIODS_SIMULATED * GRID) * pulse.period_s.item() / GRID
    wave = condition.disturb(condition.rhythm(pulse, time_s, rng), rng)
    beat = np.searchsorted(wave.feet_s, 0)
    onset_s, end_s = wave.feet_s[beat : beat + 2]
    samples = np.interp(np.linspace(onset_s, end_s, POINTS), time_s, wave.signal)
    return samples, (wave.notches_s[beat] - onset_s) / (end_s - onset_s), end_s - onset_s
