"""MATLAB files of versions 4 to 7.3, with the exports of LabChart and wfdb2mat."""

import struct
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ifml.core.errors import IfmlError
from ifml.reading.formats import matlab_sizes
from ifml.reading.read import list_channels, read, source_files
from tests.reading.support import ECG, TIME, check, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


MATLAB_CONTENTS = {
    "vectors": lambda p: {"t": TIME, "ecg": ECG, "pressure": p[:, None]},
    "structs": lambda p: {"data": {"ecg": {"v": ECG, "fs": 500}, "abp": {"v": p, "fs": 250}}},
    "outer time": lambda p: {"out": {"time": TIME, "signals": {"values": p}}},
    "BIOPAC": lambda p: {"data": np.c_[ECG, p], "labels": ["ECG", "ABP"], "isi": 4, "isi_units": "ms"},
}


@pytest.mark.parametrize("content", MATLAB_CONTENTS)
def test_matlab_5(tmp_path, pulse, content):
    savemat(tmp_path / "a.mat", MATLAB_CONTENTS[content](pulse), do_compression=True)
    check(read(tmp_path / "a.mat"), pulse)


def test_matlab_7_3(tmp_path, pulse):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"rec/abp": pulse[None], "rec/ecg": ECG[None], "fs": [[250.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(read(tmp_path / "a.mat"), pulse)


def test_labchart_matlab_export(tmp_path, pulse):
    content = {
        "data": np.r_[ECG, pulse, pulse[:100]],
        "datastart": [[1, -1], [601, 1201]],
        "dataend": [[600, -1], [1200, 1300]],
        "samplerate": [[500, 0], [250, 250]],
        "titles": ["ECG", "Aorta"],
        "unittext": ["V", "mmHg"],
        "unittextmap": [[1, -1], [2, 2]],
    }
    savemat(tmp_path / "a.mat", content)
    with pytest.warns(UserWarning, match="blocks were joined"):
        recording = read(tmp_path / "a.mat")
    check(recording, np.r_[pulse, np.full(250, np.nan), pulse[:100]])
    assert (recording.channel, recording.unit) == ("Aorta", "mmHg")


FAST_ECG = np.tile(ECG, 2)


@pytest.mark.parametrize(
    "rates",
    [
        {"fs": 500, "fs_abp": 250},
        {"Fs": 500, "abpFs": 250},
        {"fs": 500, "fsabp": 250},
        {"fs": 500, "Fs_BP": 250},
        {"fs": 500, "abp_rate": 250},
        {"fs": 500, "abp_hz": 250},
        {"fs": 500, "dt_abp": 0.004},
        {"fs": 500, "t_abp": TIME},
        {"fs": 250, "fs_ecg": 500},
        {"fs": {"ecg": 500, "abp": 250}},
        {"fs_abp": "250 Hz"},
        {"header": {"fs_abp": 250, "name": "Ann"}},
    ],
    ids=lambda rates: " ".join(rates),
)
def test_a_rate_belongs_to_its_own_signal(tmp_path, pulse, rates):
    savemat(tmp_path / "a.mat", {"ecg": FAST_ECG, "abp": pulse, **rates})
    check(read(tmp_path / "a.mat"), pulse, named=("abp", ""))


def test_a_rate_that_may_be_another_signals(tmp_path, pulse):
    savemat(tmp_path / "a.mat", {"ecg": FAST_ECG, "abp": pulse, "fs_ecg": 500})
    with pytest.raises(IfmlError, match="gives no sampling rate"):
        read(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", {"ecg": FAST_ECG, "abp": pulse, "fs": 500})
    with pytest.warns(UserWarning, match="one rate for both"):
        read(tmp_path / "a.mat")


def test_names_in_a_struct_beside_the_matrix(tmp_path, pulse):
    places = np.array([("ECG",), ("ABP",)], [("labels", object)])
    savemat(tmp_path / "a.mat", {"EEG": {"data": [ECG, pulse], "srate": 250, "chanlocs": places}})
    check(read(tmp_path / "a.mat"), pulse, named=("ABP", ""))


def test_a_struct_array_with_an_element_per_channel(tmp_path, pulse):
    fields = [(name, object) for name in ("name", "unit", "fs", "data")]
    savemat(
        tmp_path / "a.mat",
        {"ch": np.array([("II", "mV", 500, FAST_ECG), ("ABP", "mmHg", 250, pulse)], fields)},
    )
    check(read(tmp_path / "a.mat"), pulse, named=("ABP", "mmHg"))
    check(read(tmp_path / "a.mat", "ch.data[0]"), FAST_ECG, fs=500)


def test_a_struct_array_in_version_7_3(tmp_path, pulse):
    fields = {"name": ["II", "ABP"], "unit": ["mV", "mmHg"], "fs": [500, 250], "data": [FAST_ECG, pulse]}
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_group("ch").attrs["MATLAB_class"] = np.bytes_("struct")
        for field, values in fields.items():
            references = []
            for number, value in enumerate(values):
                is_text = isinstance(value, str)
                data = np.frombuffer(value.encode("utf-16-le"), "u2") if is_text else np.atleast_1d(value)
                stored = file.create_dataset(f"#refs#/{field}{number}", data=data[:, None])
                stored.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
                references.append([stored.ref])
            file.create_dataset(f"ch/{field}", data=references, dtype=h5py.ref_dtype)
        file.create_dataset("when", data=np.arange(20, dtype="u4")).attrs["MATLAB_class"] = np.bytes_(
            "datetime"
        )
    assert [entry.name for entry in list_channels(tmp_path / "a.mat")] == ["II", "ABP"]
    check(read(tmp_path / "a.mat"), pulse, named=("ABP", "mmHg"))


def test_channels_of_version_7_3_are_numbered_by_name(tmp_path, pulse):
    names = ["radial", "aorta", "femoral", "carotid", "brachial"]
    with h5py.File(tmp_path / "a.mat", "w", track_order=True) as file:
        for name in names:
            file[name] = pulse
    assert [entry.name for entry in list_channels(tmp_path / "a.mat")] == sorted(names)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_object(name, matlab_class):
    """A string, date or table as MATLAB stores it: numbers that point into a part that only it can read."""
    flags, shape, text, matrix, object_class, uint32_class = 6, 5, 1, 14, 17, 13
    pointer = [
        element(flags, struct.pack("<II", uint32_class, 0)),
        element(shape, struct.pack("<ii", 6, 1)),
        element(text, b""),
        element(flags, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)),
    ]
    names = [element(text, word.encode()) for word in (name, "MCOS", matlab_class)]
    parts = [element(flags, struct.pack("<II", object_class, 0)), *names, element(matrix, b"".join(pointer))]
    return element(matrix, b"".join(parts))


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("matlab_class", ["string", "datetime", "table"])
def test_an_object_beside_the_signal(tmp_path, pulse, matlab_class, is_compressed):
    path, stored = tmp_path / "a.mat", matlab_object("about", matlab_class)
    if is_compressed:
        stored = struct.pack("<II", 15, len(packed := zlib.compress(stored))) + packed
    savemat(path, {"abp": pulse, "fs": 250})
    header, variables = path.read_bytes()[:128], path.read_bytes()[128:]
    path.write_bytes(header + stored + variables)
    check(read(path), pulse)
    path.write_bytes(header + stored)
    with pytest.raises(IfmlError, match="only MATLAB can decode an object such as about"):
        read(path)


@pytest.mark.parametrize(
    "wrap", [lambda x: {"s": {"inner": {"abp": x}}}, lambda x: {"c": np.array([x, 1], object)}]
)
def test_the_size_limit_sees_inside_structs_and_cells(tmp_path, monkeypatch, wrap):
    monkeypatch.setattr(matlab_sizes, "MAX_UNPACKED_BYTES", 500_000)
    savemat(tmp_path / "a.mat", wrap(np.zeros(100_000)), do_compression=True)
    with pytest.raises(IfmlError, match="bytes when unpacked"):
        read(tmp_path / "a.mat")


@pytest.mark.parametrize("is_16_bit", [False, True])
def test_labchart_matrix_per_block(tmp_path, pulse, is_16_bit):
    data = np.array([ECG, pulse])
    block = {"data": data, "titles": ["ECG", "ABP"], "units": ["V", "mmHg"], "ticktimes": TIME}
    if is_16_bit:
        block |= {"data": np.rint(data * 100 - 5000).astype("i2"), "scale": [[0.01, 5000]] * 2}
    savemat(tmp_path / "a.mat", {f"{key}_block{number}": block[key] for key in block for number in (1, 2)})
    with pytest.warns(UserWarning, match="blocks were joined"):
        recording = read(tmp_path / "a.mat")
    check(recording, np.r_[pulse, np.full(250, np.nan), pulse], named=("ABP", "mmHg"))


@pytest.mark.parametrize(("kind", "gain", "base"), [("u1", 2, -20), ("i2", 100, -800), ("i4", 1000, 5)])
def test_wfdb2mat_with_its_description_and_missing_samples(tmp_path, pulse, kind, gain, base):
    counts = np.rint([ECG + 50, pulse * gain + base]).astype(kind)
    counts[1, 200:230] = np.iinfo(kind).min
    savemat(tmp_path / "am.mat", {"val": counts})
    (tmp_path / "am.info").write_text(
        "Sampling frequency: 250 Hz  Sampling interval: 0.004 sec\nRow\tSignal\tGain\tBase\tUnits\n"
        f"1\tII\t200\t0\tmV\n2\tABP\t{gain}\t{base}\tmmHg\n"
    )
    check(read(tmp_path / "am.mat"), with_gap(pulse), atol=0.51 / gain, named=("ABP", "mmHg"))
    assert source_files(tmp_path / "am.mat") == [tmp_path / "am.mat", tmp_path / "am.info"]


def test_wfdb2mat_alone_has_gaps_too(tmp_path, pulse):
    counts = np.rint((pulse - 90) * 1200)
    savemat(tmp_path / "am.mat", {"val": with_gap(counts, -32_768.0).astype("i2")}, format="4")
    check(read(tmp_path / "am.mat", fs=250), with_gap(counts))
