"""The cohorts that `ifml cohort` cuts from the public recordings."""

import os
import sys
from pathlib import Path

import pandas as pd

from ifml.cli.main import run
from ifml.storage.tables import write_table
from scripts.public_data import icu, measured

ICU_DEVICE = "icu"
_HEART_RATE_BPM = ("20", "900")  # the mice are at the upper end of the default range


def find(name: str) -> Path:
    """A cohort in the folder that IFML_TEST_DATA names. A script cannot go on without it."""
    path = Path(os.environ.get("IFML_TEST_DATA", ""), "cohorts", f"{name}.parquet")
    if not path.exists():
        sys.exit(f"error: no {path}; set IFML_TEST_DATA to a folder made by `python -m scripts.public_data`")
    return path


def build(folder: Path) -> None:
    for name, manifest in manifests(folder).items():
        listed, cohort = (folder / "manifests" / f"{name}.csv", folder / "cohorts" / f"{name}.parquet")
        write_table(manifest, listed)
        run(["cohort", str(listed), "--heart-rate", *_HEART_RATE_BPM, "-o", str(cohort)])


def manifests(folder: Path) -> dict[str, pd.DataFrame]:
    """The two ICU cohorts, the shipped model's design cohort, and the other recordings that it never saw."""
    lines = _arterial_lines(folder)
    blind = lines.record.map(icu.is_blind)
    others = _other_recordings(folder)
    licensed = others.device.isin(measured.LICENSED_SETS)
    return {
        "icu-design": lines[~blind],
        "icu-blind": lines[blind],
        "shipped-design": pd.concat([lines[~blind], others[licensed]]),
        "measured-blind": others[~licensed],
    }


def _arterial_lines(folder: Path) -> pd.DataFrame:
    names = list(icu.RECORDS.index)
    paths = [icu.header(record, folder).absolute() for record in names]
    return pd.DataFrame({"path": paths, "subject": names, "device": ICU_DEVICE, "record": names})


def _other_recordings(folder: Path) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "path": measured.recording_path(row.set, row.record, folder).absolute(),
            "subject": row.subject,
            "device": row.set,
            "record": row.record,
            "channel": "pressure",
        }
        for row in measured.RECORDS.itertuples()
    )
