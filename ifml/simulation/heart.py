"""Flow out of the left ventricle."""

from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Floats
from ifml.simulation.pulses import PHASE, Range, log_uniform

HEART_RATE_BPM = (40.0, 140.0)


@dataclass(frozen=True)
class Hearts:
    period_s: Floats
    closure_s: Floats  # from the valve's opening to the peak of the backflow that shuts it
    flow: Floats  # mL/s, one row per heart over one period


def draw_hearts(rng: np.random.Generator, count: int, heart_rate_bpm: Range) -> Hearts:
    rate_bpm = log_uniform(rng, heart_rate_bpm, count)
    period_s = 60 / rate_bpm
    ejection_s = 0.295 * period_s**0.5 * rng.uniform(0.85, 1.2, (count, 1))
    time_s = PHASE * period_s

    # A skewed arch: `peak` places its top, and `fullness` rounds or hollows its falling side.
    progress = np.minimum(time_s / ejection_s, 1)
    peak = rng.uniform(0.15, 0.4, (count, 1))
    fullness = rng.uniform(1.4, 3.4, (count, 1))
    rising = np.sin(np.pi / 2 * np.minimum(progress / peak, 1)) ** rng.uniform(1.0, 1.6, (count, 1))
    falling = 1 - (np.maximum(progress - peak, 0) / (1 - peak)) ** fullness

    backflow_s = rng.uniform(0.02, 0.05, (count, 1))
    closing = np.clip((time_s - ejection_s) / backflow_s, 0, 1)
    flow = rising * falling - rng.uniform(0.04, 0.3, (count, 1)) * np.sin(np.pi * closing)
    output_ml_s = rng.uniform(60, 110, (count, 1)) * (rate_bpm / 70) ** 0.4
    flow *= output_ml_s / flow.mean(axis=1, keepdims=True)
    return Hearts(period_s[:, 0], (ejection_s + backflow_s / 2)[:, 0], flow)
