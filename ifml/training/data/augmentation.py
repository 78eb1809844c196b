"""New cycles from known ones. Each is solved afresh, so a change need not preserve the label."""

from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.prepare import prepare
from ifml.core.waves import POINTS
from ifml.simulation.pulses import GRID, PHASE, Pulses, at_phase
from ifml.simulation.sensors import SENSORS, Sensor, digitise, respond

# Most recordings are good, and a network that only saw poor ones would be imprecise on them.
_IDEAL = Sensor((150, 500), (150, 300), (0.6, 0.8), (1e-4, 2e-4), (0, 0), 0.0, (5e-5, 2e-3), 0.004)
_SENSOR_TURNS = (_IDEAL, _IDEAL, _IDEAL, SENSORS["catheter"], *SENSORS.values())
_NOTCH_RANGE = (0.12, 0.72)
_CLIPPED_SHARE = 0.04
_SHAKEN_SHARE = 0.08  # by a moving hand or neck, which bends and tilts a cycle far more than usual


@dataclass(frozen=True)
class Sources:
    """Cycles to draw from: periodic pulses of unit height, and how far each ended above its start."""

    pulses: Pulses
    rise: Floats

    @classmethod
    def from_waves(cls, waves: Floats, notch: Floats, period_s: Floats) -> "Sources":
        rise = waves[:, -1] - waves[:, 0]
        left, after = np.divmod(PHASE * (POINTS - 1), 1)
        values = waves[:, left.astype(int)] * (1 - after) + waves[:, left.astype(int) + 1] * after
        return cls(Pulses(values - rise[:, None] * PHASE, period_s, notch), rise)

    @classmethod
    def from_pulses(cls, pulses: list[Pulses]) -> "Sources":
        values, period_s, notch = (
            np.concatenate([getattr(part, name) for part in pulses])
            for name in ("values", "period_s", "notch")
        )
        values = (values - values[:, :1]) / np.ptp(values, axis=1, keepdims=True)
        return cls(Pulses(values, period_s, notch), np.zeros(len(values)))


def augment(main: Sources, other: Sources, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Waves and notches of `count` new cycles, each mostly one of `main` and partly one of `other`."""
    strength = np.minimum(rng.exponential(0.8, count), 2.5)
    pulses, rise = _reshape(main, other, strength, rng)
    waves = np.empty((count, POINTS))
    for turn, sensor in enumerate(_SENSOR_TURNS):
        rows = slice(turn, count, len(_SENSOR_TURNS))
        if len(rise[rows]):
            waves[rows] = prepare(
                digitise(_clip(respond(pulses[rows], sensor, rng), rng), sensor, rng, rise[rows])
            )
    misplaced = pulses.notch + 0.025 * strength * rng.standard_normal(count)
    return waves, np.clip(misplaced, *_NOTCH_RANGE)


def strangers(waves: Floats, rng: np.random.Generator) -> Floats:
    """As many that are no cycle: noise of any colour, and `waves` upside down or cut in the wrong place."""
    harmonics = np.arange(1, POINTS + 1)  # of twice the length, so that the two ends need not meet
    spectra = rng.standard_normal((len(waves), POINTS, 2)) @ [1, 1j]
    made = np.fft.irfft(spectra / harmonics ** rng.uniform(0, 2, (len(waves), 1)))[:, :POINTS]
    made[::4] = -waves[::4]
    starts = rng.integers(POINTS // 5, 4 * POINTS // 5, (len(waves[1::4]), 1))
    made[1::4] = np.take_along_axis(waves[1::4], (starts + np.arange(POINTS)) % POINTS, axis=1)
    return prepare(made)


def _reshape(
    main: Sources, other: Sources, strength: Floats, rng: np.random.Generator
) -> tuple[Pulses, Floats]:
    """Blend two cycles with their notches aligned, bend time and height, and move the foot."""
    count = len(strength)
    first, second = rng.integers(len(main.rise), size=count), rng.integers(len(other.rise), size=count)
    notch = main.pulses.notch[first] * np.exp(0.08 * strength * rng.standard_normal(count))
    notch = np.clip(notch, *_NOTCH_RANGE)
    foot = 0.008 * strength * rng.standard_normal(count)
    phase = PHASE + foot[:, None] + _smooth(0.008 * strength, rng)
    weight = np.clip(strength * rng.normal(0.1, 0.25, count), -0.4, 0.6)[:, None]
    values = (1 - weight) * _aligned(main.pulses, first, notch, phase)
    values += weight * _aligned(other.pulses, second, notch, phase)
    shaken = rng.random(count) < _SHAKEN_SHARE
    values += _smooth(np.where(shaken, 0.08, 0.025 * strength), rng)
    rise = main.rise[first] + np.where(shaken, 0.3, 0.02 * strength) * rng.standard_normal(count)
    # Sensors are specified for people, so a mouse's pulse is passed through them at a person's rate.
    period_s = np.clip(main.pulses.period_s[first], 0.4, 1.6)
    return Pulses(values, period_s, notch - foot), rise


def _aligned(pulses: Pulses, rows: Ints, notch: Floats, phase: Floats) -> Floats:
    """The chosen pulses, with systole and diastole stretched so that their notch falls at `notch`."""
    own, notch = pulses.notch[rows, None], notch[:, None]
    tent = np.minimum(phase / notch, (1 - phase) / (1 - notch))
    return at_phase(pulses.values[rows], phase + (own - notch) * tent)


def _smooth(size: Floats, rng: np.random.Generator) -> Floats:
    """Random curves that are zero at both feet."""
    orders = np.arange(1, 11)
    shapes = np.sin(np.pi * orders[:, None] * np.arange(GRID) / GRID) / orders[:, None]
    return (size[:, None] * rng.standard_normal((len(size), len(orders)))) @ shapes


def _clip(pulses: Pulses, rng: np.random.Generator) -> Pulses:
    """Saturate a few at the top, and fewer at the bottom."""
    rows = np.flatnonzero(rng.random(len(pulses)) < _CLIPPED_SHARE)
    values = pulses.values[rows]
    low, span = values.min(axis=1, keepdims=True), np.ptp(values, axis=1, keepdims=True)
    floor, ceiling = rng.uniform(-0.3, 0.1, (len(rows), 1)), rng.uniform(0.75, 1, (len(rows), 1))
    pulses.values[rows] = np.clip(values, low + floor * span, low + ceiling * span)
    return pulses
