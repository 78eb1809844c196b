"""NumPy's files."""

import numpy as np
import pytest

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import ECG, TIME, check

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "arrange",
    [
        np.array,
        np.column_stack,
        lambda rows: np.asfortranarray(rows),
        lambda rows: np.array(rows, ">f8").T,
        lambda rows: np.rec.fromarrays(rows, names="t,ABP"),
    ],
)
def test_npy_in_any_arrangement(tmp_path, pulse, arrange):
    long = np.tile(pulse, 70)
    np.save(tmp_path / "a.npy", arrange([np.arange(len(long)) / 250, long]))
    check(read(tmp_path / "a.npy"), long)


def test_npz_with_a_rate_names_and_units(tmp_path, pulse):
    names = {"channels": ["II", "ABP"], "units": ["mV", "mmHg"]}
    np.savez_compressed(tmp_path / "a.npz", data=[ECG, pulse], Fs=250, **names)
    recording = read(tmp_path / "a.npz")
    check(recording, pulse)
    assert (recording.channel, recording.unit) == ("ABP", "mmHg")


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"abp": 1}]))
    with pytest.raises(IfmlError, match="pickled"):
        read(tmp_path / "a.npy")


def test_field_names_in_any_script(tmp_path, pulse):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array(file, np.rec.fromarrays([TIME, ECG, pulse], names="t,心电,血压"), (3, 0))
    check(read(tmp_path / "a.npy"), pulse, named=("血压", ""))
