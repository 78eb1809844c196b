"""Simulated pressure waves of the Pulse Wave Database (Charlton et al. 2019, PDDL)."""

from pathlib import Path
from typing import IO
from zipfile import ZipFile

import numpy as np
import pandas as pd

from ifml.core.cycles import Cycles
from ifml.storage.cohort import Cohort, write_cohort
from scripts.public_data.downloads import download

_SOURCE = "zenodo.org/records/3275625/files"
_FS = 500.0
_SITES = {"aortic_root": "AorticRoot", "carotid": "Carotid", "brachial": "Brachial", "femoral": "Femoral"}
_EVERY = 10  # one subject in so many is kept at all four sites
_NOTCH_AFTER_EJECTION_S = 0.012  # in the carotid
_CAROTID_DECIMALS = 2  # of a mmHg


def build(folder: Path) -> None:
    subjects, onsets_s = (
        _read_table(download(f"{_SOURCE}/pwdb_{name}.csv", folder))
        for name in ("model_configs", "onset_times")
    )
    with ZipFile(download(f"{_SOURCE}/PWs_csv.zip", folder)) as archive:
        periods = {site: _periods(archive, title).loc[subjects.index] for site, title in _SITES.items()}
    names, ejection_s = subjects.index.to_series().map("pwdb{}".format), subjects["lvet [ms]"] / 1000

    about = {"subject": names, "device": "simulated carotid", "fs": _FS}
    table = pd.DataFrame(about | {"notch_s": ejection_s + _NOTCH_AFTER_EJECTION_S}).reset_index(drop=True)
    closed = (np.append(period, period[0]).round(_CAROTID_DECIMALS) for period in periods["carotid"])
    write_cohort(Cohort(table, Cycles.from_list(closed)), folder / "cohorts" / "pwdb-carotid.parquet")

    by_site = [
        pd.DataFrame(
            {
                "subject": names,
                "age": subjects["age [years]"],
                "site": site,
                "fs": _FS,
                "delay_s": onsets_s[f"{title}_P"] - onsets_s["AorticRoot_P"],
                "ejection_s": ejection_s,
                "pressure": periods[site],
            }
        ).iloc[::_EVERY]
        for site, title in _SITES.items()
    ]
    pd.concat(by_site).sort_index(kind="stable").to_parquet(folder / "pwdb-sites.parquet", index=False)


def _read_table(file: Path | IO[bytes]) -> pd.DataFrame:
    return pd.read_csv(file, skipinitialspace=True, index_col="Subject Number")


def _periods(archive: ZipFile, site: str) -> pd.Series:
    """Each subject's one period of pressure, from its foot. The file pads the shorter ones with NaN."""
    (member,) = (name for name in archive.namelist() if Path(name).name == f"PWs_{site}_P.csv")
    with archive.open(member) as file:
        table = _read_table(file)
    return pd.Series([row[np.isfinite(row)] for row in table.to_numpy(float)], table.index)
