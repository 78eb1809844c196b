"""A workbook's values as the text that a CSV file would hold, so that both are laid out by the same rules."""

from datetime import date, datetime, time, timedelta

from ifml.reading.limits import MAX_CELLS, require_at_most

ERROR_CELL = "#N/A"  # stands for any error of a formula


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, datetime | time | date):
        return cell.isoformat()
    return str(cell).strip()


def require_few_cells(count: int) -> None:
    require_at_most(count, MAX_CELLS, "cells between its first value and its last")
