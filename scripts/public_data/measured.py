"""Short recordings of people and animals, from the repositories of their authors.

No two of the files have the same layout. So measured_records.csv identifies each recording by its length and
checksums, and it is looked for among all the numbers of its file. What is found is right to the last bit.
"""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.storage.tables import write_table
from scripts.public_data.downloads import download
from scripts.public_data.number_series import series_in

RECORDS = pd.read_csv(Path(__file__).with_name("measured_records.csv"), dtype={"subject": str})
# Only these have a licence, MIT or BSD, that lets a distributed model be trained on them.
LICENSED_SETS = ("bp-annotate", "line-and-ppg", "mouse", "pig-trigger", "sigman")

_SOURCE = "raw.githubusercontent.com"


class Checksums(NamedTuple):
    """Of a run of float32 samples. The sum of their bits is quick to slide along a series; the CRC is not."""

    samples: int
    bit_sum: int
    crc: int

    @classmethod
    def of(cls, values: Floats) -> "Checksums":
        single = values.astype("<f4")
        return cls(len(single), int(single.view("<u4").sum(dtype=np.int64)), zlib.crc32(single.tobytes()))


def find_run(candidates: Iterable[Floats], wanted: Checksums) -> Floats | None:
    """The first run of consecutive values, in any of the series, that has these checksums."""
    for series in candidates:
        single = series.astype("<f4")
        totals = np.cumsum(np.append(0, single.view("<u4")), dtype=np.int64)
        for start in np.flatnonzero(totals[wanted.samples :] - totals[: -wanted.samples] == wanted.bit_sum):
            run = single[start : start + wanted.samples]
            if Checksums.of(run) == wanted:
                return run
    return None


def recording_path(group: str, record: str, folder: Path) -> Path:
    return folder / "measured" / group / f"{record}.parquet"


def build(folder: Path, records: pd.DataFrame = RECORDS) -> None:
    for source, rows in records.groupby("source"):
        path = download(f"{_SOURCE}/{source}", folder)
        candidates = list(series_in(path))
        for row in rows.itertuples():
            in_mmhg = (series / row.units_per_mmhg for series in candidates)
            run = find_run(in_mmhg, Checksums(row.samples, row.bit_sum, row.crc))
            if run is None:
                raise IfmlError(f"{path}: does not hold the recording {row.set}/{row.record}")
            pressure = np.tile(run, row.repeats)
            target = recording_path(row.set, row.record, folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            pd.DataFrame({"time_s": np.arange(len(pressure)) * row.step_s, "pressure": pressure}).to_parquet(
                target
            )
    index = records[["set", "record", "subject", "source"]].assign(fs=1 / records.step_s)
    write_table(index, folder / "measured" / "index.csv")
