"""How far a recording's result could be from the one that a long, clean recording would give.

The 95% interval joins three doubts:

1. Other beats, with other noise, would pool to another beat. Runs of beats are drawn with replacement, and
   each draw is pooled, marked and fitted again (a block bootstrap).
2. Noise and a low sampling rate move the marks of every draw alike, which no resampling shows.
3. Two pairs of frequencies may fit almost equally well.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ifml.analysis.result import Version, waves_of
from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import Fit
from ifml.signals.pooling.curves import corner_width, detailed_curve
from ifml.signals.pooling.landmarks import find_landmarks
from ifml.signals.pooling.overlay import Axis
from ifml.signals.pooling.runs import PooledRuns
from ifml.solvers.solve import best_and_runner_up

_DRAWS = 80
_TAILS, _ONE_SD = (0.025, 0.975), (0.1587, 0.8413)  # quantiles
_NORMAL_95 = 1.96
_LOWEST = (0.0, 0.0, -np.inf, 0.0)  # only the difference of the frequencies can be negative
_SAME_BEND = 8.0  # steps

# A few beats cannot show how much beats vary, so measured beats' usual variation counts as two more runs.
# It is a share of omega1, of omega2 and of the envelope ratio.
_USUAL_VARIATION, _USUAL_RUNS = (0.03, 0.07, 0.1), 2

# The SD of the error that the marks of all beats share. These were fitted to cover the errors under known
# faults, on other recordings than those of docs/trust.md.
_PER_NOISE = 1.8  # corner widths, per unit of noise
_PER_INTERVAL = 0.045  # sampling intervals, where an interval is as wide as the sharpest corner
_COARSEST = 2.0  # intervals per corner width; beyond it the corner is only as wide as it can be seen
_ALONE = 0.3  # sampling intervals, for a single beat, whose samples fall at one phase only
_NUDGE = 2.0  # steps by which each mark is moved either way, to see how the result follows


class Estimate(NamedTuple):
    """Each array has one value for each of `RESULTS`."""

    value: Floats
    low: Floats
    high: Floats
    per_notch_step: Floats  # the change when the notch comes one step later
    fit: Fit  # of the pooled beat
    wave: Floats  # the pooled beat, as it was fitted


def estimate(runs: PooledRuns, domain: Domain | None) -> Estimate:
    """The result of the pooled beat, and its 95% interval."""
    pooled = Version(runs.curve, runs.axis)
    nudged = [
        pooled._replace(later_foot=foot * way, later_notch=notch * way)
        for foot, notch in _NUDGE * np.eye(2)
        for way in (-1, 1)
    ]
    waves = waves_of(runs, [pooled, *nudged, *_redrawn(runs)])
    fits, runners_up = best_and_runner_up(waves.waves, waves.notch, domain)
    value, early_foot, late_foot, early_notch, late_notch, *redrawn = waves.results(fits)
    per_foot, per_notch = (late_foot - early_foot) / (2 * _NUDGE), (late_notch - early_notch) / (2 * _NUDGE)

    draws = np.where(np.isfinite(redrawn), redrawn, value)
    from_marks = _NORMAL_95 * _mark_error(runs) * np.hypot(per_foot, per_notch)
    half_width = np.hypot(_from_variation(runs, value, draws), np.nan_to_num(from_marks))
    # A draw may jump to another bend or another minimum, which makes the interval lopsided.
    ends = [value - half_width, value + half_width, *np.quantile(draws, _TAILS, axis=0)]
    if fits.status[0] == "ambiguous":
        rival, *_ = waves.results(runners_up)
        ends += [rival - half_width, rival + half_width]
    low = np.maximum(np.min(ends, axis=0), _LOWEST)
    return Estimate(value, low, np.max(ends, axis=0), per_notch, fits[0], waves.waves[0])


def _redrawn(runs: PooledRuns) -> list[Version]:
    """The pooled beat of each draw, with its marks moved as far as its landmarks have moved."""
    count = len(runs.beats)
    # Every run is drawn equally often over all, and the same recording always gets the same interval.
    drawn = np.random.default_rng(0).permutation(np.tile(np.arange(count), _DRAWS)).reshape(_DRAWS, count)
    times_drawn = (drawn[:, :, None] == np.arange(count)).sum(axis=1, dtype=float)
    pools = (runs.pool._replace(sums=sums) for sums in np.tensordot(times_drawn, runs.sums, 1))
    curves = np.array([runs.curve, *(detailed_curve(pool, runs.penalty) for pool in pools)])

    # If the user has marked another bend than ifml would, the choice between bends is not in doubt.
    (own,) = find_landmarks(curves[:1], runs.axis.period)
    known_notch = None if abs(own.notch - runs.axis.notch) < _SAME_BEND else runs.axis.notch
    marks = np.array(
        [(each.foot, each.notch) for each in find_landmarks(curves, runs.axis.period, known_notch)]
    )
    moves = np.nan_to_num(marks[1:] - marks[0])

    shares = times_drawn * runs.beats / (times_drawn @ runs.beats)[:, None]
    timings = map(Axis, shares @ runs.notch, shares @ runs.period)
    drawn_beats = zip(curves[1:], timings, moves, strict=True)
    return [Version(curve, timing, *move) for curve, timing, move in drawn_beats]


def _from_variation(runs: PooledRuns, value: Floats, draws: Floats) -> Floats:
    """Student's half-width, from the spread of the draws and from how much beats usually vary."""
    count = len(runs.beats)
    below, above = np.quantile(draws, _ONE_SD, axis=0)
    omega1, omega2, _, ratio = value
    sd1, sd2, sd_ratio = np.multiply(_USUAL_VARIATION, (omega1, omega2, ratio))
    usual = np.array([sd1, sd2, np.hypot(sd1, sd2), sd_ratio]) ** 2 / runs.beats.sum()
    freedom = count - 1 + _USUAL_RUNS
    variance = (count * ((above - below) / 2) ** 2 + _USUAL_RUNS * usual) / freedom
    return stdtrit(freedom, max(_TAILS)) * np.sqrt(variance)


def _mark_error(runs: PooledRuns) -> float:
    """In steps. A round corner is hard to place in noise, and a sharp one between sparse samples."""
    width = corner_width(runs.curve)
    from_noise = _PER_NOISE * np.sqrt(runs.noise) * width
    from_rate = _PER_INTERVAL * runs.interval * min(runs.interval / width, _COARSEST) ** 2
    from_few_phases = _ALONE * runs.interval / runs.beats.sum()
    return float(np.linalg.norm([from_noise, from_rate, from_few_phases]))
