"""New cycles from known ones. Each is solved afresh, so a change need not preserve the label."""

from dataclasses import dataclass, replace

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.prepare import prepare
from ifml.core.waves import POINTS
from ifml.simulation.pulses import GRID, PHASE, Pulses, Range, at_phase
from ifml.simulation.sensors import SENSORS, Sensor, digitise, respond

# Most recordings are good, and a network that only saw poor ones would be imprecise on them.
_IDEAL = Sensor(
    samples=(150, 500),
    resonance_hz=(150, 300),
    damping=(0.6, 0.8),
    leak_hz=(1e-4, 2e-4),
    sag=(0, 0),
    bend=0.0,
    noise=(5e-5, 2e-3),
    drift=0.004,
)
_SENSOR_TURNS = (_IDEAL, _IDEAL, _IDEAL, SENSORS["catheter"], *SENSORS.values())
# Sensors are specified for people, so a mouse's pulse is passed through them at a person's rate.
_HUMAN_PERIOD_S = (0.4, 1.6)
_NOTCH_RANGE = (0.12, 0.72)  # as a share of the cycle; hardly any person's beat has its notch outside
_USUAL_NOTCH_QUANTILES = (0.01, 0.99)  # a few wrong marks should not widen that range

# Each new cycle has one strength, which scales all its changes. Its distribution is exponential, so most
# cycles stay close to real ones and a few go far beyond them.
_MEAN_STRENGTH, _LARGEST_STRENGTH = 0.8, 2.5
# These are standard deviations at a strength of 1. Times are shares of the cycle, and heights of its range.
_SYSTOLE_STRETCH = 0.08  # of the logarithm of the length of systole
_FOOT_ERROR, _NOTCH_ERROR = 0.008, 0.025  # as a detector or a person misplaces the marks
_TIME_WARP, _HEIGHT_WARP = 0.008, 0.025
_BASELINE_DRIFT = 0.02
# The share of a second cycle in a blend. A negative share exaggerates how the first differs from it.
_BLEND_MEAN, _BLEND_SPREAD, _BLEND_RANGE = 0.1, 0.25, (-0.4, 0.6)
_WARP_ORDERS = np.arange(1, 11)  # a warp is a sum of this many half sine waves, so it adds no corner

# A moving hand or neck bends and tilts a few cycles far more than usual.
_MOTION_SHARE, _MOTION_HEIGHT_WARP, _MOTION_DRIFT = 0.08, 0.08, 0.3
# A few cycles saturate the sensor, at levels drawn from these ranges. A floor below 0 cuts nothing.
_CLIPPED_SHARE, _CLIP_FLOOR, _CLIP_CEILING = 0.04, (-0.3, 0.1), (0.75, 1.0)

# Users bring marks from simple detectors, which put the foot at the minimum before the upstroke, and often
# take a systolic shoulder for the notch.
_EARLY_MARKS_SHARE = 0.3
_EARLIEST_FOOT = 20  # points of the wave
_EARLY_NOTCH_BETA = (0.8, 4)  # the distribution of the share of systole that is cut off
_EARLIEST_NOTCH = 0.08

_NOISE_COLOURS = (0, 2)  # the exponent of the spectrum's fall, from white noise to a smooth wander
_WRONG_STARTS = (POINTS // 5, 4 * POINTS // 5)  # far enough from the foot to be no mere error in the mark


@dataclass(frozen=True)
class Sources:
    """Cycles to draw from: periodic pulses of unit height, and how far each ended above its start."""

    pulses: Pulses
    rise: Floats
    notch_range: Range = _NOTCH_RANGE  # their variations keep within it

    def allowing_own_notches(self) -> "Sources":
        """Widen the range if notches often lie outside it, as those of very fast hearts do."""
        ends = [*self.notch_range, *np.quantile(self.pulses.notch, _USUAL_NOTCH_QUANTILES)]
        return replace(self, notch_range=(min(ends), max(ends)))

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
    strength = np.minimum(rng.exponential(_MEAN_STRENGTH, count), _LARGEST_STRENGTH)
    pulses, rise = _reshape(main, other, strength, rng)
    waves = np.empty((count, POINTS))
    for turn, sensor in enumerate(_SENSOR_TURNS):
        rows = slice(turn, count, len(_SENSOR_TURNS))
        if len(rise[rows]):
            waves[rows] = prepare(
                digitise(_clip(respond(pulses[rows], sensor, rng), rng), sensor, rng, rise[rows])
            )
    misplaced = pulses.notch + _NOTCH_ERROR * strength * rng.standard_normal(count)
    return waves, np.clip(misplaced, *main.notch_range)


def with_early_marks(waves: Floats, notch: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Move the feet and the notch of a share of the cycles forward, in place."""
    rows = np.flatnonzero(rng.random(len(notch)) < _EARLY_MARKS_SHARE)
    lead = rng.integers(_EARLIEST_FOOT + 1, size=len(rows))
    # What comes before the foot is the end of a like cycle, which met this one at its foot.
    chosen = waves[rows]
    turn, point = np.divmod(np.arange(POINTS) - lead[:, None], POINTS - 1)
    moved = np.take_along_axis(chosen, point, axis=1) + turn * (chosen[:, -1:] - chosen[:, :1])
    waves[rows] = (moved - moved.min(axis=1, keepdims=True)) / np.ptp(moved, axis=1, keepdims=True)
    systole = notch[rows] * (1 - rng.beta(*_EARLY_NOTCH_BETA, len(rows)))
    notch[rows] = np.maximum(systole, _EARLIEST_NOTCH) + lead / (POINTS - 1)
    return waves, notch


def non_cycles(waves: Floats, rng: np.random.Generator) -> Floats:
    """As many waves that are no cycle. A quarter are upside down, a quarter miscut, and half are noise."""
    harmonics = np.arange(1, POINTS + 1)  # of twice the length, so that the two ends need not meet
    spectra = rng.standard_normal((len(waves), POINTS, 2)) @ [1, 1j]
    made = np.fft.irfft(spectra / harmonics ** rng.uniform(*_NOISE_COLOURS, (len(waves), 1)))[:, :POINTS]
    inverted, miscut = slice(0, None, 4), slice(1, None, 4)
    made[inverted] = -waves[inverted]
    starts = rng.integers(*_WRONG_STARTS, (len(waves[miscut]), 1))
    made[miscut] = np.take_along_axis(waves[miscut], (starts + np.arange(POINTS)) % POINTS, axis=1)
    return prepare(made)


def _reshape(
    main: Sources, other: Sources, strength: Floats, rng: np.random.Generator
) -> tuple[Pulses, Floats]:
    """Blend two cycles with their notches aligned, bend time and height, and move the foot."""
    count = len(strength)
    first, second = rng.integers(len(main.rise), size=count), rng.integers(len(other.rise), size=count)
    notch = main.pulses.notch[first] * np.exp(_SYSTOLE_STRETCH * strength * rng.standard_normal(count))
    notch = np.clip(notch, *main.notch_range)
    foot = _FOOT_ERROR * strength * rng.standard_normal(count)
    phase = PHASE + foot[:, None] + _random_warp(_TIME_WARP * strength, rng)
    weight = np.clip(strength * rng.normal(_BLEND_MEAN, _BLEND_SPREAD, count), *_BLEND_RANGE)[:, None]
    values = (1 - weight) * _aligned(main.pulses, first, notch, phase)
    values += weight * _aligned(other.pulses, second, notch, phase)
    moved = rng.random(count) < _MOTION_SHARE
    values += _random_warp(np.where(moved, _MOTION_HEIGHT_WARP, _HEIGHT_WARP * strength), rng)
    rise = main.rise[first] + np.where(
        moved, _MOTION_DRIFT, _BASELINE_DRIFT * strength
    ) * rng.standard_normal(count)
    period_s = np.clip(main.pulses.period_s[first], *_HUMAN_PERIOD_S)
    return Pulses(values, period_s, notch - foot), rise


def _aligned(pulses: Pulses, rows: Ints, notch: Floats, phase: Floats) -> Floats:
    """The chosen pulses, with systole and diastole stretched so that their notch falls at `notch`."""
    own, notch = pulses.notch[rows, None], notch[:, None]
    tent = np.minimum(phase / notch, (1 - phase) / (1 - notch))
    return at_phase(pulses.values[rows], phase + (own - notch) * tent)


def _random_warp(size: Floats, rng: np.random.Generator) -> Floats:
    """Random curves that are zero at both feet."""
    orders = _WARP_ORDERS[:, None]
    shapes = np.sin(np.pi * orders * np.arange(GRID) / GRID) / orders
    return (size[:, None] * rng.standard_normal((len(size), len(orders)))) @ shapes


def _clip(pulses: Pulses, rng: np.random.Generator) -> Pulses:
    """Saturate a few at the top, and fewer at the bottom."""
    rows = np.flatnonzero(rng.random(len(pulses)) < _CLIPPED_SHARE)
    values = pulses.values[rows]
    low, span = values.min(axis=1, keepdims=True), np.ptp(values, axis=1, keepdims=True)
    floor, ceiling = rng.uniform(*_CLIP_FLOOR, (len(rows), 1)), rng.uniform(*_CLIP_CEILING, (len(rows), 1))
    pulses.values[rows] = np.clip(values, low + floor * span, low + ceiling * span)
    return pulses
