"""Pairs of recordings on disk, and manifests that list them."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.read import read, source_files
from ifml.storage.edited_tables import numbers, path_in, read_sheet
from ifml.tubeload.excerpt import cut_excerpt
from ifml.tubeload.protocol import SubjectFits, compare_models

_HARMLESS_DRIFT_SAMPLES = 0.5  # rates worked out from rounded time stamps differ a little


@dataclass(frozen=True)
class PairOnDisk:
    """Where one subject's two signals are. They may be two channels of one file."""

    inlet: Path
    outlet: Path
    inlet_channel: str | None = None
    outlet_channel: str | None = None
    fs: float | None = None

    def __str__(self) -> str:
        return str(self.inlet) if self.inlet == self.outlet else f"{self.inlet} and {self.outlet}"

    def files(self) -> list[Path]:
        return [file for path in (self.inlet, self.outlet) for file in source_files(path)]

    def compare(self, fit_beats: int, test_beats: int) -> tuple[SubjectFits, str]:
        """Run the protocol. Also returns the signals' unit, which is empty if unknown."""
        inlet = read(self.inlet, self.inlet_channel, self.fs)
        outlet = read(self.outlet, self.outlet_channel, self.fs)
        with naming(self):
            if self.inlet == self.outlet and inlet.channel == outlet.channel:
                raise IfmlError("inlet and outlet are the same signal; name a channel for each, or two files")
            if abs(inlet.fs / outlet.fs - 1) * len(inlet.signal) > _HARMLESS_DRIFT_SAMPLES:
                raise IfmlError(
                    f"the inlet's rate is {inlet.fs:g} Hz and the outlet's {outlet.fs:g} Hz; "
                    "resample one of them"
                )
            unit = common_unit([inlet.unit, outlet.unit])
            fits = compare_models(cut_excerpt(inlet.signal, outlet.signal, inlet.fs, fit_beats, test_beats))
            if not np.isfinite(inlet.signal + outlet.signal).all():
                start_s = fits.table["start_s"].iloc[0]
                fits.caveats.append(f"there are gaps; the unbroken beats from {start_s:.1f} s were used")
            for caveat in fits.caveats:
                warnings.warn(caveat, stacklevel=2)
        return fits, unit


def read_manifest(path: Path) -> dict[str, PairOnDisk]:
    """Each subject's pair. File names are relative to the manifest."""
    sheet = read_sheet(path)
    if not {"subject", "inlet"} <= set(sheet.columns) or sheet.empty:
        raise IfmlError(
            f"{path}: a manifest needs one row per subject, with the columns subject and inlet, "
            "and either outlet or inlet_channel and outlet_channel"
        )
    rates = numbers(sheet, "fs", path) if "fs" in sheet else np.full(len(sheet), np.nan)
    pairs: dict[str, PairOnDisk] = {}
    for number, (row, fs) in enumerate(zip(sheet.to_dict("records"), rates, strict=True), start=1):
        if not row["subject"] or not row["inlet"]:
            raise IfmlError(f"{path}: row {number} below the header has no subject or no inlet; fill in both")
        if row["subject"] in pairs:
            raise IfmlError(f"{path}: subject {row['subject']!r} has two rows; the tests need one for each")
        pairs[row["subject"]] = PairOnDisk(
            path_in(path, row["inlet"]),
            path_in(path, row.get("outlet") or row["inlet"]),
            row.get("inlet_channel") or None,
            row.get("outlet_channel") or None,
            None if np.isnan(fs) else float(fs),
        )
    return pairs


def common_unit(units: Iterable[str]) -> str:
    """The unit that the signals share. Signals without a unit are taken to have it too."""
    named = list({unit.lower().replace(" ", ""): unit for unit in units if unit}.values())
    if len(named) > 1:
        raise IfmlError(f"the signals are in {' and '.join(named)}; convert them to one unit")
    return named[0] if named else ""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of `source` before each error and warning of code that sees only arrays."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except IfmlError as error:
            raise IfmlError(f"{source}: {error}") from error
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warnings.warn(f"{source}: {message}", stacklevel=3)
