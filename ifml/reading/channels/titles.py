"""What column titles and units mean."""

import re
import unicodedata

SECONDS_IN = {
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
_OTHER_UNITS = {"cmh2o", "cmh20", "mbar", "bpm", "%", "hz", "khz", "mm", "cm", "ml", "ohm", "°c", "degc"}
_UNIT_SIZES = (
    {"pa": 1.0, "kpa": 1000.0, "mbar": 100.0, "mmhg": 133.322387, "torr": 133.322368, "cmh2o": 98.0665},
    {"v": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6},
    {"hz": 1.0, "1/s": 1.0, "samples/s": 1.0, "khz": 1000.0},
    SECONDS_IN,
)
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_TIME_WORD = re.compile(
    r"t|ts|time|times|timestamps?|datetime|elapsed|zeit|temps|tiempo|tempo|tijd|tid|время|时间|時間"
)
_COUNTER = re.compile(
    r"(sample|frame|row)?s?(index|idx|number|num|nr|no|count|counter|id)?|i|n|unnamed0|indexlevel0"
)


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
    known = unit in PRESSURE_UNITS | RAW_UNITS | _OTHER_UNITS or unit in SECONDS_IN
    return known or bool(re.fullmatch(r"\w{1,4}/(s|sec|min)|(hh?:)?mm?:ss\w*", unit))


def split_title(title: str) -> tuple[str, str]:
    """The name and unit in `ABP (mmHg)`, `ABP / mmHg` or `abp_mmHg`. The last stays whole as a name."""
    title = " ".join(title[:200].translate(_WIDE_BRACKETS).split())
    if match := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", title):
        name, unit = match[1], match[2].strip()
        return (name, unit) if is_unit(unit) or "/" in unit else (title, "")
    if match := re.fullmatch(r"(.+?)(_|, ?| ?/ ?| in | )(mm ?hg|[^\s_/,]+(?:/\w+)?)", title, re.IGNORECASE):
        name, separator, unit = match.groups()
        # In `ECG V` and `MCA_v` the letter is no unit.
        if is_unit(unit) and fold_unit(unit) not in ("", "v", "raw", "pa"):
            return (title if separator == "_" else name), unit
    return title, ""


def is_time(name: str) -> bool:
    parts = words(name.rpartition(".")[2] or name)
    if len(parts) == 1 and len(parts[0]) > 1 and parts[0] in SECONDS_IN:
        return parts[0] not in ("hr", "min")  # more often heart rate and minimum
    named = [word for word in parts if _TIME_WORD.fullmatch(word)]
    return bool(named) and (named != ["t"] or all(word == "t" or word in SECONDS_IN for word in parts))


def time_unit_s(name: str, unit: str) -> float | None:
    """Seconds in one unit of a time column, if its unit or its name says."""
    return next((SECONDS_IN[word] for word in [fold_unit(unit), *words(name)] if word in SECONDS_IN), None)


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(re.sub(r"[\W_]", "", fold(name))))


def unit_factor(unit: str, target: str) -> float | None:
    """What to multiply values by to bring them from one unit to another, or None if that is not known."""
    unit, target = fold_unit(unit), fold_unit(target)
    if unit == target:
        return 1.0
    return next((sizes[unit] / sizes[target] for sizes in _UNIT_SIZES if {unit, target} <= set(sizes)), None)
