"""Sampling rates that a file states in words, and which signal each belongs to."""

import re

from ifml.reading.channels.selection import Rank, pressure_rank
from ifml.reading.channels.titles import SECONDS_IN, fold, words

_RATE_NAME = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s_?rate|sfreq|fsample|fs|abtastrate)"
_NUMBER = r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
_FILLER = r"[\s:=;,|\"'()\[\]_]{0,20}"
_TIME_UNITS = r"(?:msec|ms|μs|us|seconds?|sec|s)\b"
_STATED_RATE = re.compile(
    rf"(?:\b{_RATE_NAME}|sampled at|^\W*(?:rate|frequency)(?=.*hz))"
    rf"{_FILLER}(?:in )?(?P<before>k?hz)?{_FILLER}{_NUMBER}{_FILLER}(?P<after>khz)?"
)
_STATED_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing)[ _]?(?:interval|period)|^\W*interval|\bdt)"
    rf"{_FILLER}(?P<before>{_TIME_UNITS})?{_FILLER}{_NUMBER}{_FILLER}(?P<after>{_TIME_UNITS})?"
)
_LABVIEW_INTERVAL = re.compile(rf"^delta_x(?P<before>)[\s,]+{_NUMBER}(?P<after>)")  # in seconds
_SAMPLES_PER_SECOND = re.compile(rf'^"?(?P<before>){_NUMBER} ?samples/s(?:ec(?:ond)?)?\b(?P<after>)')
_TIME_PER_SAMPLE = re.compile(rf'^"?(?P<before>){_NUMBER} ?(?P<after>{_TIME_UNITS})/sample')
_RATE_AMONG_WORDS = re.compile(rf"(?<![a-z])(?:{_RATE_NAME}|sr)(?: hz)?(?![a-z])")
# Alone, or with another owner than a signal, these words could as well mean the heart's rate.
_VAGUE_RATE = re.compile(r"(?<![a-z])(?:rate|freq|frequency|hz)(?: hz)?(?![a-z])|^fs(?=[a-z])|(?<=[a-z])fs$")
_OTHER_WAVEFORM = re.compile(r"e[ckme]g|p[pc]g|pleth")
_SETTING = re.compile(r"\W*(?P<name>[^:=\t,;]{1,60})[:=\t,;]+(?P<value>.*)")
_LONGEST_LINE = 500  # characters; a setting is short


def stated_rate(lines: list[str]) -> float | None:
    """The rate in Hz that lines such as `Sampling rate: 250 Hz` or `Interval= 4 ms` agree on."""
    rates = set()
    for line in (fold(line[:_LONGEST_LINE]) for line in lines):
        if match := _STATED_RATE.search(line) or _SAMPLES_PER_SECOND.search(line):
            kilo = "khz" in (match["before"], match["after"])
            # Nobody samples a pulse at 1.000 Hz, so that mark groups thousands.
            grouped = not kilo and re.fullmatch(r"(?:[1-9]|10)[.,]\d{3}", match["number"])
            rates.add(float(match["number"].replace(",", ".")) * (1000 if kilo or grouped else 1))
        elif (
            match := _STATED_INTERVAL.search(line)
            or _TIME_PER_SAMPLE.search(line)
            or _LABVIEW_INTERVAL.search(line)
        ):
            unit_s = SECONDS_IN.get(match["before"] or match["after"], match.re is _LABVIEW_INTERVAL)
            interval = float(match["number"].replace(",", ".")) * unit_s
            rates.add(1 / interval if interval else 0)
    rates = {float(f"{rate:.12g}") for rate in rates if rate}
    return rates.pop() if len(rates) == 1 else None


def owned_rates(lines: list[str]) -> dict[str, float]:
    """The rates in lines such as `fs_abp = 125` or `ECG sampling rate: 500 Hz`, by those names."""
    settings = filter(None, (_SETTING.match(line[:_LONGEST_LINE]) for line in lines))
    # `ECG rate: 72` is the heart's.
    clear = [
        found
        for found in settings
        if _RATE_AMONG_WORDS.search(_spaced(found["name"])) or "hz" in fold(found[0])
    ]
    rates = {found["name"]: stated_rate([f"fs {found['value']}"]) for found in clear}
    return {name: rate for name, rate in rates.items() if rate and _names_a_signal(rate_owner(name))}


def rate_owner(name: str) -> str | None:
    """Whose rate a name is: "abp" for `fs_abp` or `abpFs`, "" for plain `fs`, and None if it is no rate."""
    spaced = _spaced(name)
    if spaced in ("hz", "rate hz", "ratehz", "fshz"):
        return ""
    owner, found = _RATE_AMONG_WORDS.subn("", spaced, count=1)
    if found:
        return " ".join(owner.split())
    owner, found = _VAGUE_RATE.subn("", spaced, count=1)
    return owner.strip() if found and _names_a_signal(owner) and not re.search(r"\d", owner) else None


def rate_of(signal: str, rates: dict[str, float], others: list[str]) -> float | None:
    """A signal's rate, among `rates` by their names. Its own comes before a plain `fs`.

    `others` are the names of the signals beside it, which may own some of the rates.
    """
    by_owner: dict[str, set[float]] = {}
    for name, rate in rates.items():
        by_owner.setdefault(rate_owner(name) or "", set()).add(rate)
    shared = by_owner.pop("", set())
    unclaimed = [owner for owner in by_owner if not any(owns(owner, other) for other in others)]
    is_pressure = pressure_rank(signal, "") >= Rank.PRESSURE
    owners = (
        [owner for owner in by_owner if owner == _spaced(signal)]
        or [owner for owner in by_owner if owns(owner, signal)]
        or [owner for owner in unclaimed if is_pressure and pressure_rank(owner, "") >= Rank.PRESSURE]
    )
    candidates = {rate for owner in owners for rate in by_owner[owner]} or shared
    return candidates.pop() if len(candidates) == 1 else None


def owns(owner: str, signal: str) -> bool:
    """Whether the rest of a name such as `fs_abp` or `t_abp` points at a signal such as `abp_raw`."""
    owner_words, signal_words = set(_spaced(owner).split()), set(_spaced(signal).split())
    return bool(owner_words and signal_words) and (owner_words <= signal_words or signal_words <= owner_words)


def _names_a_signal(owner: str | None) -> bool:
    parts = words(owner or "")
    return bool(parts) and all(
        _OTHER_WAVEFORM.fullmatch(word) or pressure_rank(word, "") >= Rank.PRESSURE for word in parts
    )


def _spaced(name: str) -> str:
    """`fsABP_2` as `fs abp 2`."""
    parts = re.split(r"(\d+)", re.sub(r"(?<=[A-Z]{2})(?=Fs|fs)", " ", name))
    return " ".join(
        part if part.isdigit() else " ".join(words(part)) for part in parts if part.strip("_ ")
    ).strip()
