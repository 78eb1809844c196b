"""Vital Recorder's files."""

import gzip
import struct

import numpy as np
import pytest
import vitaldb

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import check, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def vital_file(tmp_path, pulse):
    file = vitaldb.VitalFile()
    packets = [{"dt": file.dtstart + seconds, "val": pulse.astype(np.float32)} for seconds in (0, 3.02, 8)]
    file.add_track("Monitor/ART", packets, srate=200, unit="mmHg")
    file.to_vital(str(tmp_path / "a.vital"), packed=False)
    return tmp_path / "a.vital"


def test_vital_with_a_late_packet_and_a_pause(vital_file, pulse):
    check(read(vital_file), np.r_[pulse, pulse, np.full(400, np.nan), pulse], fs=200, atol=1e-4)


def test_damage_to_a_vital_file_is_reported(vital_file, capsys):
    content = vital_file.read_bytes()
    vital_file.write_bytes(content[:-12])
    with pytest.warns(UserWarning, match="cut short"):
        read(vital_file)
    vital_file.write_bytes(content[:-8] + bytes(8))  # the checksum
    with pytest.raises(IfmlError, match="damaged"):
        read(vital_file)
    assert capsys.readouterr().out == ""


def write_packets(path, packets, **track_settings):
    """Packets as (first sample, values), at 250 Hz."""
    file = vitaldb.VitalFile()
    records = [{"dt": 1.7e9 + first / 250, "val": values} for first, values in packets]
    file.add_track("Monitor/ART", records, srate=250, unit="mmHg")
    for name, value in track_settings.items():
        setattr(file.trks["Monitor/ART"], name, value)
    file.to_vital(str(path), packed=False)
    return path


@pytest.mark.parametrize("lost", [1, 10, 20, 200])
def test_a_dropout_is_a_gap(tmp_path, pulse, lost):
    values = pulse.astype("f4")
    firsts = [*range(0, 200, 20), *range(200 + lost, 600, 20)]
    path = write_packets(tmp_path / "a.vital", [(first, values[first : first + 20]) for first in firsts])
    check(read(path), with_gap(values, rows=slice(200, 200 + lost)))


def test_packets_that_are_late_repeated_or_out_of_order(tmp_path, pulse):
    values, delays = np.tile(pulse, 3).astype("f4"), np.random.default_rng(0).uniform(0, 5, 36)
    packets = [(50 * at + delay, values[50 * at : 50 * at + 50]) for at, delay in enumerate(delays)]
    first, repeated = packets[20]
    sent = [*packets[:9], packets[10], packets[9], *packets[11:], packets[5], (first + 3, repeated)]
    check(read(write_packets(tmp_path / "a.vital", sent)), values)


@pytest.mark.parametrize(
    ("fmt", "kind", "marker"), [(5, "i2", -32_768), (6, "u2", 65_535), (1, "f4", np.nan)]
)
def test_markers_of_missing_samples(tmp_path, pulse, fmt, kind, marker):
    gain = 1 if kind == "f4" else 0.01
    stored = with_gap(np.round(pulse / gain, 2), float(marker)).astype(kind)
    path = write_packets(tmp_path / "a.vital", [(0, stored)], fmt=fmt, gain=gain)
    check(read(path), with_gap(pulse), atol=1e-4)


def test_a_packet_of_absurd_length_is_damage_and_no_lack_of_memory(vital_file):
    content = gzip.decompress(vital_file.read_bytes()) + struct.pack("<BI", 1, 3_500_000_000)
    vital_file.write_bytes(gzip.compress(content))
    with pytest.raises(IfmlError, match="is damaged: a packet declares"):
        read(vital_file)


def test_a_packet_that_the_library_passes_over_is_reported(tmp_path, pulse):
    packets = [(0, pulse.astype("f4")), (600, np.zeros(300_000, "f4"))]
    with pytest.warns(UserWarning, match="reads no further"):
        check(read(write_packets(tmp_path / "a.vital", packets)), pulse, atol=1e-4)
