import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from ifml import IfmlError
from ifml.storage.cohort import iter_cohort, join_cohorts, read_cohort

ROWS = {
    "subject": [7, 8],
    "device": ["a", None],
    "fs": [4, 2],
    "notch_s": [0.25, None],
    "pressure": [[1, 2, 3], None],
}


def test_round_trip_in_pieces_keeps_further_columns(cohort, cohort_file):
    again = join_cohorts(iter_cohort(cohort_file, rows=7))
    pd.testing.assert_frame_equal(again.table.astype({"simulated": bool}), cohort.table)
    np.testing.assert_array_equal(again.cycles.values, cohort.cycles.values)
    assert pq.read_schema(cohort_file).metadata[b"ifml.cohort_version"] == b"1"


def test_a_plain_pandas_file_without_a_version_is_a_cohort(tmp_path):
    pd.DataFrame(ROWS, index=[4, 2]).to_parquet(tmp_path / "c.parquet")
    cohort = read_cohort(tmp_path / "c.parquet")
    assert cohort.table[["subject", "device"]].to_numpy().tolist() == [["7", "a"], ["8", "unknown"]]
    np.testing.assert_array_equal(cohort.notch, [0.5, np.nan])
    assert list(cohort.cycles.lengths) == [3, 0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table.drop_columns("fs"), "lacks fs"),
        (lambda table: table.slice(0, 0), "no cycles"),
        (lambda table: table.replace_schema_metadata({"ifml.cohort_version": "2"}), "upgrade ifml"),
    ],
)
def test_bad_cohorts(cohort_file, tmp_path, damage, message):
    pq.write_table(damage(pq.read_table(cohort_file)), tmp_path / "c.parquet")
    with pytest.raises(IfmlError, match=message):
        read_cohort(tmp_path / "c.parquet")


def test_a_truncated_cohort(cohort_file, tmp_path):
    (tmp_path / "c.parquet").write_bytes(cohort_file.read_bytes()[:-50])
    with pytest.raises(IfmlError, match="not a readable Parquet cohort"):
        read_cohort(tmp_path / "c.parquet")
