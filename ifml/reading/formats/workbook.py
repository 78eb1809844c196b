"""Excel and OpenDocument workbooks."""

from dataclasses import replace
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.formats import labchart_text
from ifml.reading.text.data_rows import channels_in_memory
from ifml.reading.text.delimiters import Row
from ifml.reading.text.table_layout import LAYOUT_ROWS, find_layout, rows_as_columns
from ifml.reading.workbooks.sheets import FEWEST_TABLE_ROWS, read_sheets


def channels(path: Path) -> list[Channel]:
    sheets = {name: rows_as_columns(rows) or rows for name, rows in read_sheets(path).items()}
    long_sheets = {name: rows for name, rows in sheets.items() if len(rows) >= FEWEST_TABLE_ROWS}
    tables, failure = {}, None
    for name, rows in (long_sheets or sheets).items():
        try:
            tables[name] = _sheet_channels(rows)
        except IfmlError as error:
            failure = error
    if failure and not tables:
        raise failure
    several = len(tables) > 1
    return [replace(c, group=name, column=None) if several else c for name in tables for c in tables[name]]


def _sheet_channels(rows: list[Row]) -> list[Channel]:
    head = rows[:LAYOUT_ROWS]
    if labchart_text.is_labchart(lines := ["\t".join(row) for row in head]):
        return labchart_text.channels(lambda: ["\n".join(map("\t".join, rows))], lines)
    return channels_in_memory(rows, find_layout(head))
