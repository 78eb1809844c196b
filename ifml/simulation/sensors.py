"""What devices make of a pressure pulse."""

from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.cycles import Cycles
from ifml.core.jit import kernel
from ifml.simulation.pulses import (
    HARMONICS,
    PHASE,
    Pulses,
    Range,
    from_harmonics,
    harmonic_hz,
    log_uniform,
    to_harmonics,
)


@dataclass(frozen=True)
class Sensor:
    """Ranges from which each reading draws its own settings. Amplitudes are shares of the pulse's height."""

    samples: Range  # per cycle
    resonance_hz: Range
    damping: Range
    leak_hz: Range  # corner of a high-pass
    sag: Range  # of mid-diastole: skin follows the veins too, so a displacement can dip below the foot
    bend: float  # largest curvature of output against pressure
    noise: Range
    drift: float  # standard deviation of the baseline's change over a cycle


# The first three have the samples per cycle of Alavi's tonometer, Vivio and iPhone (section 3.4).
SENSORS = {
    "tonometer": Sensor(
        (150, 619), (35, 200), (0.5, 0.9), (0.001, 0.05), (0, 0), 0.05, (0.0002, 0.006), 0.015
    ),
    "optical": Sensor(
        (558, 1560), (25, 100), (0.5, 0.9), (0.02, 0.8), (-0.05, 0.45), 0.25, (0.0005, 0.008), 0.03
    ),
    "camera": Sensor((50, 169), (10, 25), (0.7, 1.1), (0.02, 0.5), (-0.3, 0.15), 0.3, (0.002, 0.015), 0.04),
    "catheter": Sensor((70, 400), (7, 40), (0.12, 1.0), (0.001, 0.002), (0, 0), 0.0, (0.0005, 0.006), 0.03),
}


def respond(pulses: Pulses, sensor: Sensor, rng: np.random.Generator) -> Pulses:
    """The noise-free output, over the same range as the input."""
    count = len(pulses)
    low, span = pulses.values.min(axis=1, keepdims=True), np.ptp(pulses.values, axis=1, keepdims=True)
    unit = (pulses.values - low) / span
    unit += rng.uniform(-0.3, 1, (count, 1)) * sensor.bend * unit * (1 - unit)
    sag_start = pulses.notch[:, None] * rng.uniform(0.4, 1, (count, 1))
    progress = np.maximum(PHASE - sag_start, 0) / (1 - sag_start)
    unit -= rng.uniform(*sensor.sag, (count, 1)) * _arch(progress)

    jf = 1j * harmonic_hz(pulses.period_s)
    relative = jf / log_uniform(rng, sensor.resonance_hz, count)
    lag = 2 * rng.uniform(*sensor.damping, (count, 1)) * relative
    # The exponential takes the resonator's delay out again, so that foot and notch stay where they were.
    response = np.exp(lag) / (1 + lag + relative**2) * jf / (jf + log_uniform(rng, sensor.leak_hz, count))
    output = from_harmonics(to_harmonics(unit) * response)
    output -= output.min(axis=1, keepdims=True)
    return Pulses(low + span * output / output.max(axis=1, keepdims=True), pulses.period_s, pulses.notch)


def digitise(pulses: Pulses, sensor: Sensor, rng: np.random.Generator, rise: Floats | float = 0.0) -> Cycles:
    """One cycle of each pulse, with the sensor's rate, noise and drift on top of a known `rise`."""
    count, span = len(pulses), np.ptp(pulses.values, axis=1)
    noise = span * log_uniform(rng, sensor.noise, count)[:, 0]
    noisy = Pulses(pulses.values + noise[:, None] * _pink_noise(rng, count), pulses.period_s, pulses.notch)
    cycles = noisy.sample(log_uniform(rng, sensor.samples, count)[:, 0].round().astype(np.int64))
    drift = span * (rise + rng.normal(0, sensor.drift, count))
    white = rng.standard_normal(len(cycles.values), dtype=np.float32)
    _add_drift_and_noise(cycles.values, cycles.offsets, drift, noise / 2, white)
    return cycles


def _arch(progress: Floats) -> Floats:
    """From 0 to about 1 and back, starting level so that it adds no corner of its own."""
    return 8 * progress**2 * (1 - progress) * (1.9 - 1.7 * progress)


def _pink_noise(rng: np.random.Generator, count: int) -> Floats:
    spectrum = rng.standard_normal((count, 2 * HARMONICS)).view(complex) / np.sqrt(1 + np.arange(HARMONICS))
    noise = from_harmonics(spectrum)
    return noise / noise.std()


@kernel
def _add_drift_and_noise(values: Floats, offsets: Ints, drift: Floats, noise: Floats, white: Floats) -> None:
    for row in range(len(drift)):
        first, length = offsets[row], offsets[row + 1] - offsets[row]
        for i in range(length):
            values[first + i] += drift[row] * i / (length - 1) + noise[row] * white[first + i]
