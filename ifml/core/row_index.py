"""Carry the index of pandas inputs through to the results, without importing pandas."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.waves import as_batch

if TYPE_CHECKING:
    import pandas as pd


class IndexedWaves(np.ndarray):
    """Prepared waves that remember the index of their cycles.

    Selecting rows selects from the index too. Any other derived array has no index, since its rows may have
    moved.
    """

    index: "pd.Index | None" = None

    def __getitem__(self, key: Any) -> Any:
        selected = super().__getitem__(key)
        rows = key[0] if isinstance(key, tuple) and key else key
        selects_rows = isinstance(rows, slice) or np.ndim(rows) == 1
        if self.index is not None and selects_rows and selected.shape[1:] == self.shape[1:]:
            selected.index = self.index[rows]
        return selected

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic gives plain arrays and scalars."""
        return array[()] if return_scalar else array


def row_index(values: Any, rows: int) -> "pd.Index | None":
    """The index of a Series, a DataFrame or indexed waves, if it has one label per row."""
    if not (isinstance(values, IndexedWaves) or hasattr(values, "iloc")):
        return None
    index = values.index
    return index if index is not None and len(index) == rows else None


def with_row_index(waves: Floats, cycles: Any) -> Floats:
    """The waves, with the index of the cycles that they were prepared from, if those have one."""
    index = row_index(cycles, len(waves))
    if index is None:
        return waves
    indexed = waves.view(IndexedWaves)
    indexed.index = index
    return indexed


def in_row_order(values: Any, index: "pd.Index | None", name: str) -> Any:
    """Match a Series with the same labels in another order by label; anything else goes by position."""
    own = None if index is None else row_index(values, len(index))
    if own is None or index is None or own.equals(index):
        return values
    if not (own.is_unique and index.is_unique and own.isin(index).all()):
        return values
    warnings.warn(
        f"{name} has the index of the cycles in another order, and is matched to them by label; "
        "pass its .to_numpy() to match by position",
        stacklevel=4,
    )
    return values.loc[index]


def as_indexed_batch(waves: Any, notch: Any) -> "tuple[Floats, Floats, pd.Index | None]":
    """What `as_batch` gives, and the index for the fits: that of the waves, or else of the notches."""
    batch, notches = as_batch(waves, notch)
    index = row_index(waves, len(batch))
    if index is None:
        return batch, notches, row_index(notch, len(batch))
    return *as_batch(batch, in_row_order(notch, index, "notch")), index
