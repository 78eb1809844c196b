"""A format is known by its content, and a file is called damaged only if it is."""

import errno
from unittest import mock

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ifml.core.errors import IfmlError
from ifml.reading import file_errors
from ifml.reading.read import read
from tests.reading.support import TIME, check

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


WRITERS = {
    "edf": lambda path, p: edfio.Edf([edfio.EdfSignal(p, 250)], data_record_duration=0.4).write(path),
    "mat": lambda path, p: savemat(path, {"abp": p, "fs": 250}),
    "npz": lambda path, p: np.savez(path, abp=p, fs=250),
    "npy": lambda path, p: np.save(path, [TIME, p]),
    "parquet": lambda path, p: pd.DataFrame({"t": TIME, "abp": p}).to_parquet(path),
    "xlsx": lambda path, p: pd.DataFrame({"t": TIME, "abp": p}).to_excel(path),
    "csv.gz": lambda path, p: pd.DataFrame({"t": TIME, "abp": p}).to_csv(path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_any_format_under_any_name(tmp_path, pulse, suffix):
    WRITERS[suffix](path := tmp_path / f"a.{suffix}", pulse)
    for name in ("b.rec", "B.CSV", "b", "b.mat"):
        path = path.rename(tmp_path / name)
        check(read(path), pulse, atol=1e-3)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (MemoryError(), "not enough memory"),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "not enough memory"),
        (PermissionError(errno.EACCES, "Permission denied"), "cannot open it"),
        (ImportError("failed to map segment"), "needs a library"),
        (TypeError("unexpected keyword argument"), "could not be read"),
    ],
)
def test_a_sound_file_is_not_blamed(tmp_path, pulse, failure, cause):
    WRITERS["edf"](tmp_path / "a.edf", pulse)
    with mock.patch("edfio.read_edf", side_effect=failure), pytest.raises(IfmlError, match=cause) as error:
        read(tmp_path / "a.edf")
    assert "damaged" not in str(error.value)


def test_a_library_that_is_too_old_is_named(tmp_path, pulse, monkeypatch):
    WRITERS["edf"](tmp_path / "a.edf", pulse)
    monkeypatch.setattr(file_errors.metadata, "requires", lambda _: ["edfio>=99.1"])
    advice = r'is too old, so run: pip install "edfio>=99.1"'
    with mock.patch("edfio.read_edf", side_effect=ValueError), pytest.raises(IfmlError, match=advice):
        read(tmp_path / "a.edf")
