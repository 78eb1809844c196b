"""What a worse sensor does to a clean recording. Sizes are shares of the pulse's height."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal as filters
from scipy.interpolate import PchipInterpolator

from ifml.core.arrays import Floats


class Signal(NamedTuple):
    values: Floats
    fs: float

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.values)) / self.fs

    def plus(self, disturbance: Floats) -> "Signal":
        low, high = np.quantile(self.values, [0.01, 0.99])
        return Signal(self.values + (high - low) * disturbance, self.fs)


Fault = Callable[[Signal, np.random.Generator], Signal]


def hum(clean: Signal, rng: np.random.Generator) -> Signal:
    """5% at 50 or 60 Hz and 2% at three times that, while the mains drifts by 0.1 Hz."""
    hz = rng.choice([50, 60]) + np.linspace(*rng.uniform(-0.1, 0.1, 2), len(clean.values))
    angle = 2 * np.pi * (np.cumsum(hz) / clean.fs + rng.random())
    return clean.plus(0.05 * np.sin(angle) + 0.02 * np.sin(3 * angle))


def noise(sd: float) -> Fault:
    """White noise as it leaves an amplifier whose band ends at 45 Hz."""

    def fault(clean: Signal, rng: np.random.Generator) -> Signal:
        band = filters.bessel(4, min(45, 0.45 * clean.fs), fs=clean.fs, norm="mag", output="sos")
        heard = filters.sosfilt(band, rng.standard_normal(len(clean.values)))
        return clean.plus(sd * heard / heard.std())

    return fault


def wander(sd: float) -> Fault:
    """Breathing and slow movement, as five sinusoids of 0.05 to 0.4 Hz."""

    def fault(clean: Signal, rng: np.random.Generator) -> Signal:
        cycles = np.outer(clean.time_s, rng.uniform(0.05, 0.4, 5)) + rng.random(5)
        baseline = np.sin(2 * np.pi * cycles).sum(axis=1)
        return clean.plus(sd * baseline / baseline.std())

    return fault


def camera(rate: float) -> Fault:
    """Frames at the video rate just below `rate`, each exposed for 20% to 80% of its interval."""

    def fault(clean: Signal, rng: np.random.Generator) -> Signal:
        fs = rate / 1.001
        frames = np.arange(int(clean.time_s[-1] * fs) - 2) + rng.random()
        moments = frames[:, None] + np.linspace(0, rng.uniform(0.2, 0.8), 9)
        return Signal(PchipInterpolator(clean.time_s, clean.values)(moments / fs).mean(axis=1), fs)

    return fault


def phone(clean: Signal, rng: np.random.Generator) -> Signal:
    """A camera at 60 frames per second, with noise and wander, and upside down."""
    seen = wander(0.15)(noise(0.02)(camera(60)(clean, rng), rng), rng)
    return Signal(-seen.values, seen.fs)


def low_pass(clean: Signal, _: np.random.Generator) -> Signal:
    """A bedside monitor's filter, at 12 Hz."""
    band = filters.bessel(2, 12, fs=clean.fs, norm="mag", output="sos")
    return Signal(filters.sosfilt(band, clean.values - clean.values[0]) + clean.values[0], clean.fs)


HIGHPASS_HZ = 0.5


def high_pass(clean: Signal, _: np.random.Generator) -> Signal:
    """A capacitor in the signal's path."""
    coupling = filters.bilinear([1, 0], [1, 2 * np.pi * HIGHPASS_HZ], clean.fs)
    return Signal(filters.lfilter(*coupling, clean.values - clean.values.mean()), clean.fs)


# Pooling is meant to withstand these. It cannot undo a filter.
FAULTS: dict[str, Fault] = {
    "mains hum": hum,
    "noise 2%": noise(0.02),
    "noise 5%": noise(0.05),
    "wander": wander(0.2),
    "60 frames": camera(60),
    "30 frames": camera(30),
    "phone": phone,
}
