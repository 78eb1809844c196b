"""Say in plain words when a recording's result should not be taken at face value.

Frequencies scale with the heart rate, so the limits are shares of it. They hold for mice as for people.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ifml.analysis.interval import Estimate
from ifml.core.arrays import Floats
from ifml.core.waves import TAU
from ifml.signals.pooling.changes import clearest_change
from ifml.signals.pooling.curves import corner_width
from ifml.signals.pooling.runs import PooledRuns

_FREQUENCIES = {"omega1_bpm": "omega1", "omega2_bpm": "omega2"}
_MINORITY = 0.5
_FEW_BEATS = 8  # fewer do not span two breaths
# For omega1 and omega2. At 70 beats per minute, healthy adults differ by an SD of about 0.13 and 0.26.
_WIDE_INTERVAL = (0.075, 0.15)  # half the width
_SENSITIVE, _NOTCH_STEPS = (0.12, 0.2), 4  # the change when the notch moves by so many steps, about 10 ms
_SCATTERED = (0.25, 0.6)  # the interquartile range of the single beats
_OTHER_STATE = {"omega1_bpm": 0.12, "omega2_bpm": 0.25, "heart_rate_bpm": 0.2}
_STRAY = (0.05, 0.95)  # quantiles beyond which single beats are held, so that a few cannot make a state

_ROUNDED = 11.5  # steps of corner width; an unfiltered central pulse has 6 to 10
# The fall of the pulse in late diastole, in heights per period. AC coupling flattens it, and centres the
# signal on zero. A peripheral pulse is flat there too, so a flat diastole alone is no sign.
_LATE_DIASTOLE = (0.55, 0.88)  # shares of diastole
_FLAT_FALL, _NO_FALL = 0.75, 0.0
_FOOT_BELOW_ZERO = (0.1, 0.9)  # heights


def caveats(runs: PooledRuns, result: Estimate, table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason to beware."""
    usable = table[table["status"] == "ok"]
    if len(usable) < _MINORITY * len(table):
        yield f"Only {len(usable):,} of {len(table):,} beats were usable, and they may not be typical."
    heart_rate = 60 / (runs.axis.period * runs.step_s)
    yield from _about_the_beats(usable, heart_rate)
    yield from _about_the_wave(runs, result, usable)
    yield from _about_the_fit(runs, result, heart_rate)


def _about_the_beats(usable: pd.DataFrame, heart_rate: float) -> Iterator[str]:
    if len(usable) < _FEW_BEATS:
        beats = "one beat" if len(usable) == 1 else f"{len(usable)} beats"
        yield f"The result rests on only {beats}; record 30 s or more."

    in_order = usable.sort_values("onset_s")
    values = in_order[list(_OTHER_STATE)].to_numpy() / heart_rate / list(_OTHER_STATE.values())
    change = clearest_change(values.clip(*np.quantile(values, _STRAY, axis=0)))
    lower, upper = np.quantile(usable[list(_FREQUENCIES)], [0.25, 0.75], axis=0)
    if change and np.abs(change.difference).max() > 1:
        yield (
            f"The beats change at about {in_order['onset_s'].iloc[change.first_after]:.0f} s, and the result "
            "blends the two states; analyze each part with --start and --stop."
        )
    elif names := _exceeding(upper - lower, _SCATTERED, heart_rate):
        yield f"Single beats disagree widely in {names}; check for movement, wander and wrong marks."


def _about_the_wave(runs: PooledRuns, result: Estimate, usable: pd.DataFrame) -> Iterator[str]:
    if corner_width(runs.curve) > _ROUNDED and not _has_minimum(usable):
        yield (
            "The wave is too smooth to show its notch clearly, as after a low-pass filter or on a damped "
            "line, so the notch may be misplaced; check it with ifml review."
        )
    (notch,) = result.fit.notch
    start, stop = notch + np.multiply(_LATE_DIASTOLE, 1 - notch)
    fall = -np.diff(np.interp([start, stop], TAU, result.wave)).item() / (stop - start)
    is_centred = min(_FOOT_BELOW_ZERO) < -runs.level / runs.height < max(_FOOT_BELOW_ZERO)
    if fall < (_FLAT_FALL if is_centred else _NO_FALL):
        yield (
            "The wave looks AC-coupled (high-pass filtered), which shifts omega2; "
            "if you know the cut-off, undo it with --highpass."
        )


def _about_the_fit(runs: PooledRuns, result: Estimate, heart_rate: float) -> Iterator[str]:
    if names := _exceeding((result.high - result.low) / 2, _WIDE_INTERVAL, heart_rate):
        yield f"The interval is wide for {names}."
    if names := _exceeding(np.abs(result.per_notch_step) * _NOTCH_STEPS, _SENSITIVE, heart_rate):
        shift_ms = 1000 * _NOTCH_STEPS * runs.step_s
        yield f"Moving the notch by just {shift_ms:.0f} ms changes {names} a lot."
    (status,) = result.fit.status
    if status == "edge":
        yield "The fit lies on the edge of the allowed frequencies, so the method may not suit this wave."
    if status == "ambiguous":
        yield "Another pair of frequencies fits almost as well; the interval includes it."


def _has_minimum(usable: pd.DataFrame) -> bool:
    return "notch_kind" in usable and 2 * (usable["notch_kind"] == "minimum").sum() > len(usable)


def _exceeding(values_bpm: Floats, limits: tuple[float, float], heart_rate: float) -> str:
    """Which of the two frequencies, whose values come first, are beyond their limits."""
    pairs = zip(_FREQUENCIES.values(), values_bpm, limits, strict=False)
    return " and ".join(name for name, value, limit in pairs if value > limit * heart_rate)
