"""Excel and OpenDocument workbooks."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from ifml.reading.workbooks import cell_text
from tests.reading.support import ECG, TIME, check, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_workbook_with_a_cover_a_title_and_two_subjects(tmp_path, pulse):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Age": [45]}).to_excel(book, sheet_name="Notes")
        for name, values in (("Rest", pulse), ("Tilt", pulse + 1)):
            pd.DataFrame({"Time": TIME, "ABP": values}).to_excel(
                book, sheet_name=name, startrow=2, startcol=1
            )
    with pytest.raises(IfmlError, match="0: Rest/ABP, 1: Tilt/ABP"):
        read(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx", "tilt/abp"), pulse + 1)


@pytest.mark.parametrize("convert", [datetime.datetime.time, lambda moment: moment])
def test_workbook_with_times_across_midnight(tmp_path, pulse, convert):
    book = openpyxl.Workbook()
    book.active.append(["When", "ABP"])
    for seconds, value in zip(TIME, pulse, strict=True):
        book.active.append(
            [convert(datetime.datetime(2024, 1, 1, 23, 59, 59) + datetime.timedelta(0, seconds)), value]
        )
    book.save(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx"), pulse)


def test_text_that_is_called_xls(save, pulse):
    check(read(save(map(str, pulse), "a.xls"), fs=250), pulse)


def write_ods(path, rows_xml):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<table:table table:name="Data">{rows_xml}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
        )
    return path


def ods_row(*cells, repeats=1):
    def cell(value):
        if isinstance(value, int):  # so many empty cells
            return f'<table:table-cell table:number-columns-repeated="{value}"/>'
        number = value if isinstance(value, float) else 0 if value[0] == "#" else None
        stored = "" if number is None else f' office:value="{number}"'
        return f"<table:table-cell{stored}><text:p>{value}</text:p></table:table-cell>"

    content = "".join(map(cell, cells))
    return f'<table:table-row table:number-rows-repeated="{repeats}">{content}</table:table-row>'


def write_column(path, cells, far_cell=None):
    """A sheet of one column. `far_cell` goes in the far corner, with a format; "" leaves only the format."""
    cells = [cell if isinstance(cell, str) else float(cell) for cell in cells]
    if path.suffix == ".ods":
        corner = ods_row(16_000, repeats=1_000_000) + ods_row(16_000, far_cell or 1)
        return write_ods(path, "".join(map(ods_row, cells)) + corner * (far_cell is not None))
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for row, cell in enumerate(cells):
            if str(cell).startswith("#"):
                sheet.row(row).set_cell_error(0, cell.replace("#N/A", "#N/A!"))
            else:
                sheet.write(row, 0, cell)
        if far_cell is not None:
            sheet.write(65_535, 255, far_cell, xlwt.easyxf("font: bold on"))
    else:
        book = openpyxl.Workbook()
        for cell in cells:
            book.active.append([cell])
        if far_cell is not None:
            book.active.cell(1_000_000, 16_000, far_cell or None).number_format = "0.00"
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!"])
def test_error_cells_are_gaps(tmp_path, pulse, suffix, error):
    rows = [100, 300, 301]
    path = write_column(tmp_path / f"a{suffix}", ["ABP", *with_gap(pulse, error, rows)])
    check(read(path, fs=250), with_gap(pulse, rows=rows))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_the_cell_limit_counts_values_and_not_formats(tmp_path, pulse, suffix, monkeypatch):
    monkeypatch.setattr(cell_text, "MAX_CELLS", 1_000_000)  # one .xls sheet cannot reach the real limit
    check(read(write_column(tmp_path / f"a{suffix}", ["ABP", *pulse], far_cell=""), fs=250), pulse)
    with pytest.raises(IfmlError, match="more cells"):
        read(write_column(tmp_path / f"a{suffix}", ["ABP", *pulse], far_cell="note"), fs=250)


def test_a_value_that_is_repeated_a_billion_times(tmp_path):
    with pytest.raises(IfmlError, match="more cells"):
        read(write_ods(tmp_path / "a.ods", ods_row(1.5, repeats=10**9)))


def test_time_in_fractions_of_a_day(tmp_path, pulse):
    pd.DataFrame({"ABP": pulse}, pd.to_timedelta(TIME, "s")).to_excel(tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match="time in days"):
        check(read(tmp_path / "a.xlsx"), pulse)


def test_a_labchart_export_that_was_saved_as_a_workbook(tmp_path, pulse):
    book = openpyxl.Workbook()
    header = [["Interval=", "0.004 s"], ["ChannelTitle=", "ECG", "ABP"], ["Range=", "2 V", "200 mmHg"]]
    for row in [*header, *zip(TIME, ECG, pulse, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx"), pulse, named=("ABP", "mmHg"))
