"""Which channel of a file to read."""

import re
from enum import IntEnum

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.channels.titles import PRESSURE_UNITS, RAW_UNITS, fold, fold_unit, words
from ifml.reading.file_errors import PASS_CHANNEL, defer_warning

_ARTERIAL_WORD = re.compile(
    r"[ai]?bp|art|arter\w+|p?ao|aop|ap|aort\w+|carotid|carotis|radial|rad|femoral|fem|brachial|iliac|tibial"
    r"|fap|uap|bap|fiap|rebap|finapres|finometer|cnap|tono\w*|blood|bloodpressure|blutdruck"
)
_PRESSURE_WORD = re.compile(
    r"p|press?|pressure|pression|pressione|presi[oó]n|pressão|druck|давление|血压|血圧"
)
_OTHER_WORD = re.compile(
    # Pressures that are not those of a systemic artery.
    r"cvp|pap|pa|pawp|pcwp|wedge|icp|cpp|iap|lap|rap|[lr]vp?|uvp|pulm\w*|venous|ventric\w*|atrial|intracranial"
    r"|airway|paw|o?esophageal|pes|gastric|bladder|cuff|baro\w*|atmospheric|ambient|(et|p|pa)?co|etco|po"
    # Figures derived from a waveform, and other signals.
    r"|mean|map|sys|systolic|dia|diastolic|[sdm]bp|(abp|art)[sdm]|nbp|hr|rate|quality|flag|marker"
    r"|flow|velocity|diameter|volume|temp|temperature|e[ckme]g|pcg|resp\w*"
)
_MOST_LISTED = 24  # channels in one message
_MOST_PROBED = 16  # channels that are each worth a pass over the file, to see whether they are live
_MOST_DEAD_LEVELS = 3  # a flat line, a saturated sensor and an on-off marker have no more values than this


class Rank(IntEnum):
    """How well a channel's name and unit fit an arterial pressure."""

    OTHER = 0  # known to be something else
    UNKNOWN = 1
    PRESSURE = 2
    ARTERIAL = 3


def choose(channels: list[Channel], wanted: str | int | None) -> Channel:
    """The channel asked for, or else the only one that can be the arterial pressure."""
    by_number = numbered(channels)
    return _only_candidate(by_number) if wanted is None else _named(by_number, wanted)


def pressure_rank(name: str, unit: str) -> Rank:
    parts, unit = words(name), fold_unit(unit)
    if unit not in PRESSURE_UNITS | RAW_UNITS or any(_OTHER_WORD.fullmatch(w) for w in parts if w != unit):
        return Rank.OTHER
    if any(map(_ARTERIAL_WORD.fullmatch, parts)):
        return Rank.ARTERIAL
    return (
        Rank.PRESSURE if unit in PRESSURE_UNITS or any(map(_PRESSURE_WORD.fullmatch, parts)) else Rank.UNKNOWN
    )


def numbered(channels: list[Channel]) -> dict[int, Channel]:
    """Channels by their numbers. Where columns have no names, users count them all, the time column too."""
    if not channels:
        raise IfmlError("holds no signal; a recording needs a column or channel of numbers")
    by_column = {channel.column: channel for channel in channels if channel.column is not None}
    return by_column if len(by_column) == len(channels) else dict(enumerate(channels))


def _named(channels: dict[int, Channel], wanted: str | int) -> Channel:
    number: int | None
    if isinstance(wanted, str):
        exact = {n: c for n, c in channels.items() if c.full_name == wanted}
        matches = exact or {n: c for n, c in channels.items() if fold(wanted) in _spellings(c)}
        matches = matches or {n: c for n, c in channels.items() if fold(wanted) in map(fold, c.aliases)}
        if len(matches) > 1:
            raise IfmlError(f"several channels match {wanted!r}; {PASS_CHANNEL}, one of {_listing(matches)}")
        number = next(iter(matches), int(wanted) if re.fullmatch(r"\d{1,9}", wanted.strip()) else None)
    else:
        number = wanted
    if number is None or number not in channels:
        raise IfmlError(f"has no channel {wanted!r}; {PASS_CHANNEL}, one of {_listing(channels)}")
    return channels[number]


def _spellings(channel: Channel) -> set[str]:
    name, unit = channel.name, channel.unit
    with_unit = [form.format(name, unit) for form in ("{} ({})", "{} [{}]", "{}({})", "{}[{}]", "{} {}")]
    return set(
        map(fold, [name, channel.full_name, channel.group, name.removesuffix(f"_{unit}"), *with_unit])
    ) - {""}


def _only_candidate(channels: dict[int, Channel]) -> Channel:
    ranks = {number: pressure_rank(channel.name, channel.unit) for number, channel in channels.items()}
    best = max(ranks.values())
    if len(channels) == 1:
        (only,) = channels.values()
        if best == Rank.OTHER:
            defer_warning(
                "channel", f"its only channel, {_describe(only)}, does not seem to be arterial pressure"
            )
        return only
    if best >= Rank.PRESSURE:
        candidates = _live({number: channels[number] for number in channels if ranks[number] == best})
    else:
        candidates = _live(channels)
    (number, first), *others = candidates.items()
    if not others and ranks[number] != Rank.OTHER:
        return first
    cause = "several channels that" if best >= Rank.PRESSURE else "no channel that by its name or unit"
    verb = "may be" if best >= Rank.PRESSURE else "is"
    listing = _listing(candidates if others else channels)
    raise IfmlError(f"has {cause} {verb} the arterial pressure; {PASS_CHANNEL}, one of {listing}")


def _live(channels: dict[int, Channel]) -> dict[int, Channel]:
    """Leave out dead channels, unless all are. Finding one dead takes a pass over the file."""
    if not 1 < len(channels) <= _MOST_PROBED:
        return channels
    return {number: channel for number, channel in channels.items() if _is_live(channel)} or channels


def _is_live(channel: Channel) -> bool:
    levels = np.empty(0)
    for chunk in channel.chunks():
        levels = np.union1d(levels, chunk.values[np.isfinite(chunk.values)])
        if len(levels) > _MOST_DEAD_LEVELS:
            return True
    return False


def _listing(channels: dict[int, Channel]) -> str:
    entries = [f"{number}: {_describe(channel)}" for number, channel in channels.items()]
    rest = len(entries) - _MOST_LISTED
    return ", ".join(entries[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _describe(channel: Channel) -> str:
    shown = channel.unit and not channel.name.endswith(f"_{channel.unit}")
    return f"{channel.full_name} ({channel.unit})" if shown else channel.full_name
