"""Damaged and oversized files are refused in one line, before memory is taken."""

import io
import tracemalloc
import zipfile

import edfio
import h5py
import numpy as np
import openpyxl
import pytest

from ifml.core.errors import IfmlError
from ifml.reading.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS
from ifml.reading.read import read


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def refused(path, cause, most_bytes=100e6):
    def attempt():
        with pytest.raises(IfmlError, match=cause) as error:
            read(path)
        assert str(error.value).startswith(f"{path}: ")
        assert "\n" not in str(error.value)

    assert peak_bytes(attempt) < most_bytes


@pytest.mark.parametrize(
    "suffix", ["csv", "xlsx", "hea", "edf", "mat", "npy", "npz", "parquet", "acq", "vital"]
)
def test_noise_under_every_suffix(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(IfmlError, match=rf"^{path}: [^\n]+$"):
        read(path)


def test_paths_that_are_no_recording(tmp_path, save):
    (tmp_path / "empty.csv").touch()
    refused(tmp_path / "empty.csv", "is empty")
    refused(tmp_path / "absent.csv", "no such file")
    refused(tmp_path, "is a folder")
    refused(save(["time,ABP"]), "no rows of numbers")


def test_an_endless_line(save):
    refused(save(["1" * (MAX_LINE_CHARACTERS + 2**21)]), "characters in a line")


@pytest.mark.parametrize("width", [MAX_COLUMNS + 1, 400_000])
def test_too_many_columns(save, width):
    refused(save([",".join("1" * width)] * 30), "more columns")


def test_a_leap_in_time(save):
    refused(save(["time_s,ABP", *(f"{t},90" for t in [*np.arange(50) / 250, 1e9])]), "samples missing")


def test_arrays_that_declare_more_than_they_hold(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**11,)})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("abp.npy", header.getvalue())
    refused(tmp_path / "a.npy", "cut short")
    refused(tmp_path / "a.npz", "cut short")


def test_hdf5_that_declares_a_huge_array(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("abp", (10**11,), "f8", chunks=(1000,))
    refused(tmp_path / "a.mat", "bytes when unpacked")


def test_hdf5_that_links_to_another_file(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["abp"] = h5py.ExternalLink("b.mat", "abp")
    refused(tmp_path / "a.mat", "links to data elsewhere")


def test_a_workbook_with_a_cell_in_the_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    refused(tmp_path / "a.xlsx", "more cells")


@pytest.mark.parametrize(
    "header",
    [
        ["a 1 250 99999999999", "a.dat 16 1/mmHg 16 0 0 0 0 ABP"],
        ["a 1 250 100", "a.dat 16x999999999 1/mmHg 16 0 0 0 0 ABP"],
        ["a 999999999 250 100", "a.dat 16 1/mmHg 16 0 0 0 0 ABP"],
    ],
)
def test_wfdb_headers_that_declare_too_much(save, header):
    refused(save(header, "a.hea"), "than the limit")


def test_edf_that_declares_huge_records(tmp_path, pulse):
    content = bytearray(edfio.Edf([edfio.EdfSignal(pulse, 200)]).to_bytes())
    content[472:480] = b"99999999"  # samples in each record
    (tmp_path / "a.edf").write_bytes(content)
    refused(tmp_path / "a.edf", "fewer than two samples")


def test_memory_holds_only_the_channel_and_its_time(tmp_path):
    count = 1_000_000
    table = np.zeros((count, 8), np.float32)
    table[:, 0] = np.arange(count)
    np.save(tmp_path / "a.npy", table)
    assert peak_bytes(lambda: read(tmp_path / "a.npy", channel=3, fs=250)) < 3 * 8 * count
