"""The columns that say which input a row of output comes from."""

from collections.abc import Container

import pandas as pd
import pyarrow as pa

from ifml.storage.tables import valid_text

_ALWAYS_TAKEN = ("recording", "pressure")


def input_cells(name: str, about: dict[str, str], taken: Container[str]) -> dict[str, str]:
    """The input's name and its manifest's cells. A title that the output has already gets a prefix."""
    cells = {"recording": valid_text(name)}
    for title, cell in about.items():
        cells[f"manifest_{title}" if title in taken or title in _ALWAYS_TAKEN else title] = cell
    return cells


def with_input_columns(table: pd.DataFrame, name: str, about: dict[str, str]) -> pd.DataFrame:
    front = {
        title: pa.repeat(cell, len(table)).to_pandas().set_axis(table.index).astype(str)
        for title, cell in input_cells(name, about, table.columns).items()
    }
    return pd.concat([pd.DataFrame(front), table], axis=1)
