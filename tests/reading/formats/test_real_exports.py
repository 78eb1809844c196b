"""Files that devices and their programs wrote."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ifml.reading.read import read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("formats/healthy.CSV", {}, ("ABP", "mmHg", 100, 30_334)),
        ("formats/bidmc_06_Signals.csv", {}, ("ABP", "", 125, 7500)),
        ("formats/test_intellivue_demo1.vital", {}, ("ABP", "mmHg", 125, 3200)),
        ("formats/Sample_PPG_MAT_125Hz.mat", {}, ("Data", "", 125, 15_001)),
        ("formats/CARDIO1.mat", {"channel": 2, "fs": 10}, ("column 2", "", 10, 2001)),
        ("formats/labchart.txt", {"channel": "pressure"}, ("Pressure", "cmH2O", 100, 1991)),
        ("formats/physio-5.0.1-c.acq", {"channel": 1}, ("EKG - ERS100C", "mV", 1000, 61_893)),
        ("carotid/pec33.dat", {"channel": "2", "fs": 1000}, ("column 2", "", 1000, 18_044)),
        ("phone/subject_06.csv", {}, ("R", "", pytest.approx(30, abs=0.1), pytest.approx(2512, abs=2))),
    ],
)
def test_real_exports(test_data, name, options, expected):
    recording = read(test_data / "recordings" / name, **options)
    assert (recording.channel, recording.unit, recording.fs, len(recording.signal)) == expected
    assert_array_equal(np.isnan(recording.signal), False)
