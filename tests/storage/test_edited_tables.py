import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ifml.core.errors import IfmlError
from ifml.storage.edited_tables import numbers, path_in, read_sheet
from ifml.storage.tables import write_table

TABLE = pd.DataFrame({"subject": ["007", "José", "=1+1"], "onset_s": [0.125, np.nan, -1234.5]})


def check(path):
    sheet = read_sheet(path)
    assert sheet.columns.tolist() == ["subject", "onset_s"]
    assert sheet["subject"].tolist() == TABLE["subject"].tolist()
    assert_array_equal(numbers(sheet, "onset_s", path), TABLE["onset_s"])


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_our_own_tables(tmp_path, name):
    write_table(TABLE, tmp_path / name)
    check(tmp_path / name)


def test_a_workbook(tmp_path):
    TABLE.replace("=1+1", "'=1+1").to_excel(tmp_path / "a.xlsx", index=False, startrow=1)
    check(tmp_path / "a.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_a_european_spreadsheet_saves_it(save, encoding):
    lines = ["Study 7;;", " Subject ;ONSET_S;", "007;0,125;", ";;", " José ;;", "'=1+1;-1.234,5;", ""]
    check(save(lines, encoding=encoding, end="\r\n"))


def test_a_workbook_with_notes_on_its_first_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Marked by": ["Ann"]}).to_excel(book, sheet_name="Notes", index=False)
        TABLE.replace("=1+1", "'=1+1").to_excel(book, sheet_name="Marks", index=False)
    check(tmp_path / "a.xlsx")


def test_what_copying_and_typing_leave_behind(save):
    rows = ["007\0,125 ms", "Jose\u0301,", "=1+1,-1234.5 s"]
    check(save(["```csv", "subject,onset_s", *rows, "Total,-1234.375", "```"]))


def test_a_path_keeps_its_spelling_and_finds_the_other(save):
    recording = save([], "Jos\u00e9.csv")
    assert path_in(save([]), "Jose\u0301.csv").samefile(recording)
    assert read_sheet(save(["path", "Jose\u0301.csv"]))["path"].tolist() == ["Jose\u0301.csv"]


def test_a_windows_byte_in_utf_8(tmp_path):
    (tmp_path / "a.csv").write_bytes("subject\nMüller Gödel\n".encode() + "José\n".encode("cp1252"))
    assert read_sheet(tmp_path / "a.csv")["subject"].tolist() == ["Müller Gödel", "José"]


def test_notes_may_hold_delimiters_and_line_ends(save):
    sheet = read_sheet(save(["path,note", 'a b.csv,"left; then,\nright"', "c.csv,x; y"]))
    assert sheet["note"].tolist() == ["left; then,\nright", "x; y"]


def test_one_column_of_decimal_commas(save):
    path = save(["onset_s", "0,5", "1,25", "2,125"])
    assert_array_equal(numbers(read_sheet(path), "onset_s", path), [0.5, 1.25, 2.125])


@pytest.mark.parametrize("cell", ["soon", "125 Hz", "#DIV/0!", "inf"])
def test_a_cell_that_is_no_number_is_named(save, cell):
    path = save(["id,onset_s", "a,0.5", f"b,{cell}"])
    with pytest.raises(IfmlError, match=f"onset_s in row 2 below the header is '{cell}'"):
        numbers(read_sheet(path), "onset_s", path)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["fs,FS", "1,2"], "two columns named fs"),
        (["path,fs", "a,1", "b,2", "c,250,5"], "row 3 below the header has too many cells"),
        ([",", ""], "no header"),
    ],
)
def test_sheets_that_cannot_be_trusted(save, lines, cause):
    with pytest.raises(IfmlError, match=cause):
        read_sheet(save(lines))
