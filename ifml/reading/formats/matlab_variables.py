"""The variables of a MATLAB file of any version, as plain Python values.

A struct becomes a dict, a cell or a struct array a list, text an array of strings, and numbers an array.
Objects, such as strings, dates and tables, become None: only MATLAB can decode them.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.formats.matlab_sizes import checked_variables
from ifml.reading.limits import MAX_NESTED_ARRAYS, MAX_UNPACKED_BYTES, require_at_most

_HDF5_CLASSES = {"", "cell", "struct", "char", "logical", "double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def load_variables(path: Path) -> dict[str, Any]:
    """The variables in the order of the file, which for version 7.3 is that of their names."""
    import h5py

    if not h5py.is_hdf5(path):
        return _load_with_scipy(path)
    with h5py.File(path, "r") as file:
        return _Hdf5Reader().fields(file)


def _load_with_scipy(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    with path.open("rb") as file:
        if matfile_version(file)[0] == 0:  # version 4 has nothing but plain matrices
            listed = whosmat(file)
            size = sum(8 * math.prod(shape) for _, shape, _ in listed)
            require_at_most(size, MAX_UNPACKED_BYTES, "bytes when unpacked")
            is_object = {name: False for name, _, _ in listed}
        else:
            is_object = {variable.name: variable.is_object for variable in checked_variables(file)}
        wanted = [name for name in is_object if name and not is_object[name]]
        content = loadmat(file, variable_names=wanted) if wanted else {}
    return {name: _from_scipy(content.get(name)) for name in is_object if name}


def _from_scipy(value: Any) -> Any:
    if type(value) is not np.ndarray:  # SciPy has classes of its own for objects and sparse matrices
        return None
    if value.dtype.names:
        structs = [{key: _from_scipy(item[key]) for key in value.dtype.names} for item in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    return _cell([_from_scipy(item) for item in value.ravel("F")]) if value.dtype.hasobject else value


def _cell(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


class _Hdf5Reader:
    """Version 7.3 is HDF5, with cells and struct arrays as references to datasets elsewhere in the file."""

    def __init__(self) -> None:
        self._unpacked_bytes = self._arrays = 0

    def fields(self, group: Any) -> dict[str, Any]:
        return {name: self._value(self._member(group, name)) for name in sorted(group) if name[0] != "#"}

    def _member(self, group: Any, name: str) -> Any:
        import h5py

        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise _links_elsewhere()
        return group[name]

    def _value(self, item: Any) -> Any:
        import h5py

        self._arrays += 1
        require_at_most(self._arrays, MAX_NESTED_ARRAYS, "arrays in its structs and cells")
        matlab_class = _class_of(item)
        if matlab_class not in _HDF5_CLASSES or "MATLAB_sparse" in item.attrs:
            return None
        if isinstance(item, h5py.Group):
            fields = self.fields(item)
            # Each field of a struct array is a list of references that, unlike a cell, has no class.
            if fields and all(
                isinstance(fields[name], list) and not _class_of(item[name]) for name in fields
            ):
                return [
                    dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)
                ]
            return fields
        if "MATLAB_empty" in item.attrs or not item.size:
            return np.array([""]) if matlab_class == "char" else np.empty(0)
        stored = self._read(item)
        if h5py.check_ref_dtype(item.dtype):
            return _cell([self._value(item.file[reference]) for reference in stored.ravel()])
        if matlab_class == "char":
            rows = np.atleast_2d(stored.T if stored.ndim > 1 else stored).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        return stored.T

    def _read(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise _links_elsewhere()
        self._unpacked_bytes += dataset.size * dataset.dtype.itemsize
        require_at_most(self._unpacked_bytes, MAX_UNPACKED_BYTES, "bytes when unpacked")
        return np.asarray(dataset[()])


def _class_of(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _links_elsewhere() -> IfmlError:
    return IfmlError("links to data elsewhere, which MATLAB's own files never do; save it again from MATLAB")
