"""BIOPAC AcqKnowledge files, as version 3.7 lays them out."""

import struct

import numpy as np
import pytest

from ifml.reading.read import read
from tests.reading.support import ECG, check

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def write_acq(path, channels, markers):
    """`channels` are (name, unit, samples), all at 250 Hz. `markers` are (sample, text)."""
    revision, graph_bytes, channel_bytes, milliseconds = 38, 2944, 252, 4.0
    graph = struct.pack("<hiihhhd", 0, revision, graph_bytes, len(channels), 0, 0, milliseconds)
    parts = [graph.ljust(graph_bytes, b"\0")]
    for number, (name, unit, samples) in enumerate(channels):
        fields = channel_bytes, number, name.encode(), unit.encode(), len(samples), 1.0, 0.0, number, 1
        parts.append(struct.pack("<ih40s22x20siddh140xh", *fields))
    parts += [
        struct.pack("<hh", 4, 0),
        struct.pack("<hh", 8, 1) * len(channels),
    ]  # every channel holds doubles
    parts.append(np.column_stack([samples for _, _, samples in channels]).astype("<f8").tobytes())
    items = b"".join(struct.pack("<i6xh", at, len(text)) + text.encode() + b"\0" for at, text in markers)
    journal = struct.pack("<Ihi", 0x11223344, 0, 0)
    path.write_bytes(b"".join([*parts, struct.pack("<ii", len(items), len(markers)), items, journal]))
    return path


@pytest.mark.parametrize("name", ["a.acq", "a.dat"])
def test_ordinary_markers_change_nothing(tmp_path, pulse, name):
    channels = [("ECG", "mV", ECG), ("Blood Pressure", "mmHg", pulse)]
    path = write_acq(tmp_path / name, channels, [(0, "Segment 1"), (200, "Valsalva")])
    check(read(path), pulse, named=("Blood Pressure", "mmHg"))


def test_appended_segments_are_parted_by_a_gap(tmp_path, pulse):
    path = write_acq(tmp_path / "a.acq", [("ABP", "mmHg", pulse)], [(0, "Segment 1"), (200, "Segment 2")])
    with pytest.warns(UserWarning, match="blocks were joined"):
        check(read(path), np.r_[pulse[:200], np.full(250, np.nan), pulse[200:]])
