"""Manifests: tables that list recordings, each with its settings and whatever else a study notes of it."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ifml.core.errors import IfmlError
from ifml.storage.edited_tables import numbers, path_in, read_sheet

# The titles that the column of each setting may have.
_RATE_TITLES = ("fs", "rate")
_SHORT_TITLES = {"start_s": "start", "stop_s": "stop", "highpass_hz": "highpass"}
_NOT_CARRIED = ("path", "marks", *_RATE_TITLES)
# The cells that tell several rows of one file apart, in the manifest and in the beat table.
PART_TITLES = ("channel", "start_s", "start", "stop_s", "stop")

# Spreadsheets translate TRUE and FALSE.
_YES = ("true", "1", "1.0", "yes", "y", "x", "on", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("false", "0", "0.0", "no", "n", "off", "falsch", "faux", "falso", "onwaar")
_BLANK = ("", "-", "na", "n/a", "nan", "none", "null")
_LIKE_A_NUMBER = re.compile(r"[-+]?[\d, ]*\.?[\d, ]*\d(e[-+]?\d+)?", re.IGNORECASE)  # and not 1.3.2024


@dataclass(frozen=True)
class ManifestRow:
    """What an empty cell leaves open is None, or absent from `preparation`."""

    path: Path
    channel: str | None
    fs: float | None
    marks: Path | None
    preparation: dict[str, Any]  # start_s, stop_s, highpass_hz and detrend
    about: dict[str, str]  # the cells that are carried into the output


def read_manifest(path: Path) -> list[ManifestRow]:
    sheet = read_sheet(path)
    if sheet.empty or "path" not in sheet or (sheet["path"] == "").any():
        raise IfmlError(f"{path}: a manifest needs rows, each with the path of a recording")
    rates = _optional_numbers(sheet, next((title for title in _RATE_TITLES if title in sheet), None), path)
    settings: dict[str, list[Any]] = {"detrend": _optional_flags(sheet, "detrend", path)}
    for name, short_title in _SHORT_TITLES.items():
        if title := _title_of_setting(sheet, name, short_title, path):
            settings[name] = _optional_numbers(sheet, title, path)
            sheet[title] = ["" if number is None else f"{number:.12g}" for number in settings[name]]
    has_several_channels = "channel" in sheet and sheet.groupby("path")["channel"].nunique().max() > 1
    not_carried = _NOT_CARRIED if has_several_channels else (*_NOT_CARRIED, "channel")
    return [
        ManifestRow(
            path=path_in(path, row["path"]),
            channel=row.get("channel") or None,
            fs=rates[at],
            marks=path_in(path, row["marks"]) if row.get("marks") else None,
            preparation={name: cells[at] for name, cells in settings.items() if cells[at] is not None},
            about={title: cell for title, cell in row.items() if title not in not_carried},
        )
        for at, row in enumerate(sheet.to_dict("records"))
    ]


def _title_of_setting(sheet: pd.DataFrame, name: str, short_title: str, path: Path) -> str | None:
    """A study may have a column of its own called `start`, with dates or times of day, which sets nothing."""
    if name in sheet:
        return name
    filled = [cell for cell in sheet.get(short_title, []) if cell.lower() not in _BLANK]
    if any(map(_LIKE_A_NUMBER.fullmatch, filled)):
        return short_title
    if filled:
        warnings.warn(
            f"{path}: its column {short_title} holds {filled[0]!r} and no plain numbers, so it is only "
            "carried into the output; to set start, stop or highpass, give seconds or hertz as plain numbers",
            stacklevel=2,
        )
    return None


def _optional_numbers(sheet: pd.DataFrame, title: str | None, path: Path) -> list[float | None]:
    if title is None:
        return [None] * len(sheet)
    return [None if math.isnan(number) else float(number) for number in numbers(sheet, title, path)]


def _optional_flags(sheet: pd.DataFrame, title: str, path: Path) -> list[bool | None]:
    words = [cell.lower() for cell in sheet.get(title, [""] * len(sheet))]
    for row, word in enumerate(words, 1):
        if word not in (*_YES, *_NO, *_BLANK):
            raise IfmlError(
                f"{path}: {title} in row {row} below the header is {word!r}; "
                "write yes or no, or leave it empty"
            )
    return [None if word in _BLANK else word in _YES for word in words]
