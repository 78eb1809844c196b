"""The sampling rate: from the caller, the header or the time column, and never assumed."""

import math
from itertools import product

from ifml.core.errors import IfmlError
from ifml.reading.channel import Clock
from ifml.reading.channels.titles import is_time
from ifml.reading.file_errors import PASS_FS, defer_warning
from ifml.reading.timing.time_stamps import Spacing

_AGREEMENT = 0.01  # rates this near each other are the same rate, measured by different clocks
_SLOWEST_HZ, _FASTEST_HZ = 20, 20_000  # the rates at which pulses are recorded
_SLOWEST_IN_DAYS_HZ, _FASTEST_USUAL_HZ = 50, 2000
_SMALLEST_STEP_MS = 1.5
_CRYSTAL_ERROR = 0.002  # by which a device's true rate may miss the one on its label
# Devices divide a clock by twos, threes and fives, or wait a whole number of milliseconds.
_USUAL_RATES = (
    *(2.0**twos * 3**threes * 5**fives for twos, threes, fives in product(range(-1, 15), range(3), range(6))),
    *(1000 / milliseconds for milliseconds in range(1, 21)),
)
_DAY_S = 86_400
# Dates as numbers: the range of the stamps, and the seconds in their unit.
_CALENDARS = (
    *((1e9 / unit_s, 4e9 / unit_s, unit_s) for unit_s in (1.0, 1e-3, 1e-6, 1e-9)),  # Unix time, 2001 to 2096
    (30_000, 70_000, _DAY_S),  # Excel's days since 1900
    (720_000, 770_000, _DAY_S),  # MATLAB's days since the year 0
)


def clock_unit_s(clock: Clock, first_stamp: float, step: float, warn: bool = True) -> float | None:
    """Seconds in one unit of a clock: as stated, or the only unit that makes sense for a pulse."""
    if clock.unit_s or clock.counts_samples:
        return clock.unit_s
    for earliest, latest, unit_s in _CALENDARS:
        if earliest < first_stamp < latest and _SLOWEST_HZ / 2 <= 1 / (step * unit_s) <= _FASTEST_HZ:
            return unit_s
    rate = roundest(1 / step, _AGREEMENT / 10)
    could_be_minutes = rate > _FASTEST_USUAL_HZ and rate % 60 == 0
    if _SLOWEST_HZ <= rate <= _FASTEST_HZ and not could_be_minutes:
        return 1.0
    # Spreadsheets count time in days. In any smaller unit, these steps would be a rare rate.
    if _SLOWEST_IN_DAYS_HZ <= rate / _DAY_S <= _FASTEST_USUAL_HZ:
        if warn:
            defer_warning("unit", f"{clock.name} was taken for time in days; if it is not, {PASS_FS}")
        return _DAY_S
    # Steps of 1 may count samples, and smaller ones may be the seconds of a slow trend.
    if not _SMALLEST_STEP_MS < step <= 1000 / _SLOWEST_HZ:
        return None
    if warn and not is_time(clock.name):
        defer_warning("unit", f"{clock.name} was taken for time in milliseconds; if it is not, {PASS_FS}")
    return 1e-3


def clock_rate(spacing: Spacing, unit_s: float) -> float:
    return roundest(1 / (spacing.step * unit_s), spacing.step_error + 1e-9)


def roundest(value: float, relative_error: float) -> float:
    """The number with the fewest digits that the measurement allows: 250, not 249.99998."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next((near for near in rounded if abs(near - value) <= relative_error * value), value)


def file_rate(stated: float | None, measured: float | None, clock: Clock) -> float:
    """The rate that a header and a time column give between them."""
    if stated and measured and not agree(stated, measured):
        conflict = f"its header says {stated:g} Hz but its time column {measured:g} Hz"
        if clock.unit_s:
            raise IfmlError(f"{conflict}; {PASS_FS}")
        defer_warning("rate", f"{conflict}, in a unit that was guessed; if the header is wrong, {PASS_FS}")
    if rate := stated or measured:
        return rate
    if clock.counts_samples:
        raise IfmlError(f"numbers its samples but gives no sampling rate; {PASS_FS}")
    raise IfmlError(
        f"cannot tell whether {clock.name} is in seconds, milliseconds or something else; "
        f"{PASS_FS}, or put the unit in the column's title, as in time_ms"
    )


def warn_of_override(fs: float, own: float | None) -> None:
    if own and not agree(fs, own):
        defer_warning("rate", f"fs={fs:g} overrides the file's own rate of {own:g} Hz")


def warn_of_hidden_losses(measured: float) -> None:
    """Stamps that place no single sample show frequent small losses only as a rate that no device has."""
    if not any(math.isclose(measured, usual, rel_tol=_CRYSTAL_ERROR) for usual in _USUAL_RATES):
        defer_warning(
            "losses",
            f"its time stamps give an unusual rate of {measured:g} Hz, and are too coarse to show every lost "
            f"sample; if the device samples at another rate, {PASS_FS}",
        )


def agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_AGREEMENT)
