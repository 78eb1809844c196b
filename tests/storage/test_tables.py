import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from ifml import IfmlError
from ifml.storage import workbook_writer
from ifml.storage.edited_tables import read_sheet
from ifml.storage.tables import write_json, write_table

MIXED = pd.DataFrame(
    {
        "text": ['a, "b"', "two\nlines", None, "血压"],
        "float": [1.0, np.nan, 0.1 + 0.2, -np.inf],
        "whole": [2.0, -0.0, 5e9, 3.0],
        "count": pd.array([1, None, -3, 4], "Int64"),
        "flag": [True, False, True, False],
        "kind": pd.Categorical(["x", None, "y", "x"]),
        "time": pd.to_datetime(["2020-01-02 03:04:05", None, "2021-01-02 00:00:01", "2020-01-02 03:04:05"]),
    }
)


@pytest.mark.parametrize(
    "frame", [MIXED, MIXED[["float"]], MIXED[:0]], ids=["mixed", "one column", "no rows"]
)
def test_csv_is_what_pandas_writes(tmp_path, frame):
    table = pa.Table.from_pandas(frame, preserve_index=False)
    for given in (frame, [table[:1], table[1:]]):
        write_table(given, tmp_path / "t.csv")
        assert (tmp_path / "t.csv").read_bytes().decode() == frame.to_csv(index=False, lineterminator="\n")


def test_csv_keeps_every_digit(tmp_path):
    numbers = np.random.default_rng(0).normal(size=2000) * np.logspace(-30, 30, 2000)
    write_table(pd.DataFrame({"x": numbers}), tmp_path / "t.csv")
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "t.csv", skiprows=1), numbers)


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(tmp_path):
    names = ["=1+1", "007", "1-2", "http://a.b", "{=A1}", "TRUE", "1e5"]
    numbers = [1.5, np.nan, 3, 4, 5, 6, 7]
    write_table(pd.DataFrame({"=name": names, "number": numbers, "flag": True}), tmp_path / "t.xlsx")
    text, number, flag = openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    assert [(cell.value, cell.data_type) for cell in text] == [(name, "s") for name in ["=name", *names]]
    assert [cell.value for cell in number] == ["number", 1.5, None, 3, 4, 5, 6, 7]
    assert flag[1].value is True
    assert list(read_sheet(tmp_path / "t.xlsx")["=name"]) == names


def test_a_table_too_long_for_excel_is_refused_and_not_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "MOST_ROWS", 3)
    write_table(MIXED[:3], tmp_path / "fits.xlsx")
    with pytest.raises(IfmlError, match="at most 3 rows"):
        write_table(MIXED, tmp_path / "long.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["fits.xlsx"]


def test_text_never_becomes_a_formula_and_reads_back_whole(tmp_path):
    names = ["=1+1", "+1", "-1", "@x", "plain"]
    write_table(pd.DataFrame({"=name": names, "number": -1.5}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split()[:3] == ["'=name,number", "'=1+1,-1.5", "'+1,-1.5"]
    assert list(read_sheet(tmp_path / "t.csv")["=name"]) == names


def test_json_is_strict(tmp_path):
    write_json({"r": float("nan")}, tmp_path / "m.json")
    assert "".join((tmp_path / "m.json").read_text().split()) == '{"r":null}'
