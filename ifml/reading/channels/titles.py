"""What column titles, units and header lines mean."""

import re
import unicodedata

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1.0: "s sec secs second seconds sek sekunden seg",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds",
        1e-6: "us μs usec μsec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
    }.items()
    for spelling in spellings.split()
}
PRESSURE_UNITS = {"mmhg", "kpa", "pa", "torr"}
# A sensor that was never calibrated may still be measuring pressure.
RAW_UNITS = {"", "v", "mv", "μv", "uv", "volt", "volts", "au", "nu", "adu", "adc", "counts", "raw"}
_OTHER_UNITS = {"cmh2o", "cmh20", "mbar", "bpm", "%", "hz", "mm", "cm", "ml", "ohm", "°c", "degc"}
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_TIME_WORD = re.compile(
    r"t|ts|time|times|timestamps?|datetime|elapsed|zeit|temps|tiempo|tempo|tijd|tid|время|时间|時間"
)
_COUNTER = re.compile(
    r"(sample|frame|row)?s?(index|idx|number|num|nr|no|count|counter|id)?|i|n|unnamed0|indexlevel0"
)
_RATE_NAME = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s_?rate|sfreq|fs|abtastrate)"
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
_FILLER = r"[\s:=;,|\"'()\[\]_]{0,20}"
_TIME_UNIT = r"(msec|ms|μs|us|seconds?|sec|s)\b"
_STATED_RATE = re.compile(
    rf"(?:\b{_RATE_NAME}|sampled at|^\W*(?:rate|frequency)(?=.*hz))"
    rf"{_FILLER}(?:in )?(k?hz)?{_FILLER}{_NUMBER}{_FILLER}(khz)?"
)
_STATED_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing)[ _]?(?:interval|period)|^\W*interval|\bdt)"
    rf"{_FILLER}(?:{_TIME_UNIT})?{_FILLER}{_NUMBER}{_FILLER}(?:{_TIME_UNIT})?"
)
_TIME_PER_SAMPLE = re.compile(rf"^(){_NUMBER} ?{_TIME_UNIT}/sample")


def fold(text: str) -> str:
    """Text as it is compared: without regard to letter case, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def fold_unit(unit: str) -> str:
    return re.sub(r"[ ._*-]", "", fold(unit))


def words(name: str) -> list[str]:
    """`AorticPressure_2` has the words aortic and pressure."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def is_unit(text: str) -> bool:
    unit = fold_unit(text)
    known = unit in PRESSURE_UNITS | RAW_UNITS | _OTHER_UNITS or unit in _SECONDS
    return known or bool(re.fullmatch(r"\w{1,4}/(s|sec|min)|(hh?:)?mm?:ss\w*", unit))


def split_title(label: str) -> tuple[str, str]:
    """The name and unit in `ABP (mmHg)`, `ABP / mmHg` or `abp_mmHg`. The last stays whole as a name."""
    label = " ".join(label[:200].translate(_WIDE_BRACKETS).split())
    if match := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", label):
        name, unit = match[1], match[2].strip()
        return (name, unit) if is_unit(unit) or "/" in unit else (label, "")
    if match := re.fullmatch(r"(.+?)(_|, ?| ?/ ?| in | )(mm ?hg|[^\s_/,]+(?:/\w+)?)", label, re.IGNORECASE):
        name, separator, unit = match.groups()
        # In `ECG V` and `MCA_v` the letter is no unit.
        if is_unit(unit) and fold_unit(unit) not in ("", "v", "raw", "pa"):
            return (label if separator == "_" else name), unit
    return label, ""


def is_time(name: str) -> bool:
    parts = words(name.rpartition(".")[2] or name)
    if len(parts) == 1 and len(parts[0]) > 1 and parts[0] in _SECONDS:
        return parts[0] not in ("hr", "min")  # more often heart rate and minimum
    named = [word for word in parts if _TIME_WORD.fullmatch(word)]
    return bool(named) and (named != ["t"] or all(word == "t" or word in _SECONDS for word in parts))


def time_unit_s(name: str, unit: str) -> float | None:
    """Seconds in one unit of a time column, if its unit or its name says."""
    return next((_SECONDS[word] for word in [fold_unit(unit), *words(name)] if word in _SECONDS), None)


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(re.sub(r"[\W_]", "", fold(name))))


def is_rate(name: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_RATE_NAME}|sr)(?:[ _]?hz)?|(?:rate[ _]?)?hz", fold(name)))


def stated_rate(lines: list[str]) -> float | None:
    """The rate in Hz that lines such as `Sampling rate: 250 Hz` or `Interval= 4 ms` agree on."""
    rates = set()
    for line in (fold(line[:500]) for line in lines):
        if match := _STATED_RATE.search(line):
            kilo = "khz" in (match[1], match[3])
            # Nobody samples a pulse at 1.000 Hz, so that mark groups thousands.
            grouped = not kilo and re.fullmatch(r"(?:[1-9]|10)[.,]\d{3}", match[2])
            rates.add(float(match[2].replace(",", ".")) * (1000 if kilo or grouped else 1))
        elif match := _STATED_INTERVAL.search(line) or _TIME_PER_SAMPLE.search(line):
            interval = float(match[2].replace(",", ".")) * _SECONDS.get(match[1] or match[3], 0)
            rates.add(1 / interval if interval else 0)
    rates = {float(f"{rate:.12g}") for rate in rates if rate}
    return rates.pop() if len(rates) == 1 else None
