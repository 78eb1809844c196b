"""Parquet tables, as pandas writes them."""

import numpy as np
import pandas as pd
import pytest

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import ECG, TIME, check

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "index",
    [pd.Index(TIME), pd.to_timedelta(TIME, "s"), pd.date_range("2024", periods=600, freq="4ms", tz="UTC")],
)
def test_parquet_with_time_as_its_index(tmp_path, pulse, index):
    pd.DataFrame({"who": "a", "ECG": ECG, "ABP": pulse}, index).to_parquet(
        tmp_path / "a.parquet", row_group_size=99
    )
    check(read(tmp_path / "a.parquet"), pulse)


def test_parquet_with_a_rate_in_its_attributes(tmp_path, pulse):
    frame = pd.DataFrame({"ABP": pulse})
    frame.attrs["fs"] = 250
    frame.to_parquet(tmp_path / "a.parquet")
    check(read(tmp_path / "a.parquet"), pulse)


def test_a_range_index_is_time_only_if_it_is_titled_so(tmp_path, pulse):
    long = np.tile(pulse, 70)
    frame = pd.DataFrame({"ABP": long}, pd.RangeIndex(0, 4 * len(long), 4))
    frame.rename_axis("time_ms").to_parquet(tmp_path / "a.parquet")
    check(read(tmp_path / "a.parquet"), long)
    frame.to_parquet(tmp_path / "a.parquet")
    with pytest.raises(IfmlError, match="gives no sampling rate"):
        read(tmp_path / "a.parquet")


def test_a_signals_own_rate_in_the_attributes(tmp_path, pulse):
    frame = pd.DataFrame({"ecg": ECG, "abp": pulse})
    frame.attrs = {"fs": 500, "fs_abp": 250}
    frame.to_parquet(tmp_path / "a.parquet")
    check(read(tmp_path / "a.parquet"), pulse)
