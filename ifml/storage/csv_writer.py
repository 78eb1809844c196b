"""Write tables as CSV. Arrow formats the cells, which is several times faster than pandas."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

_STARTS_A_FORMULA = r"^[=+\-@\t\r]"
_NEEDS_QUOTES = r'[,"\r\n]'
_SHOWN_WITH_EXPONENT = 1e10  # by Arrow, from this size on


def write_csv(pieces: Iterable[pa.Table], file: BinaryIO) -> None:
    """Write UTF-8 with a header. The columns must hold numbers, flags or text."""
    for index, piece in enumerate(pieces):
        if index == 0:
            file.write(_joined(_text_cells(pa.array(piece.column_names, pa.string())), ",") + b"\n")
        if len(piece):
            rows = pc.binary_join_element_wise(*(_cells(column).fill_null("") for column in piece), ",")
            # Readers skip blank lines, which would drop the empty cells of a table with one column.
            rows = pc.if_else(pc.equal(rows, ""), '""', rows)
            file.write(_joined(rows.combine_chunks(), "\n") + b"\n")


def _joined(cells: pa.Array, separator: str) -> bytes:
    whole = pa.ListArray.from_arrays([0, len(cells)], cells)
    return pc.binary_join(whole, separator)[0].as_buffer().to_pybytes()


def _cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type):
        # With its decimal point, a whole number is still read back as a float.
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), _SHOWN_WITH_EXPONENT))
        if pc.any(whole).as_py():
            text = pc.if_else(whole, pc.binary_join_element_wise(text, ".0", ""), text)
        return pc.if_else(pc.is_nan(column), "", text)
    return text if pa.types.is_integer(column.type) else _text_cells(text)


def _text_cells(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    guarded = pc.binary_join_element_wise("'", text, "")
    text = pc.if_else(pc.match_substring_regex(text, _STARTS_A_FORMULA), guarded, text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)
