import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ifml.core.errors import IfmlError
from ifml.tubeload import Tube, load
from tests.tubeload.waves import central_wave, recorded_pair, rms, through_tube

SAVED = Path(__file__).parents[1] / "fixtures" / "tube-v1.json"
PARAMETERS = (0.083, 0.55, 0.6)
TUBE = Tube(*PARAMETERS)


@pytest.mark.parametrize("beats", [1, 2, 3, 10])
@pytest.mark.parametrize("shift", [0, 17, 60, 150])
def test_whole_periods_are_filtered_exactly(beats, shift):
    inlet = np.roll(central_wave(250, beats, jitter=0), shift)
    outlet = through_tube(inlet, 250, *PARAMETERS)
    np.testing.assert_allclose(TUBE.predict_outlet(inlet, 250), outlet, atol=1e-6)
    np.testing.assert_allclose(TUBE.predict_inlet(outlet, 250), inlet, atol=1e-6)


@pytest.mark.parametrize("seconds", [1.3, 3.5, 9.3, 9.6, 20.1])
def test_an_uneven_recording_is_right_away_from_its_ends(seconds):
    inlet, outlet = recorded_pair(200, *PARAMETERS, seconds=seconds)
    forward = np.abs(TUBE.predict_outlet(inlet, 200) - outlet)
    inverse = np.abs(TUBE.predict_inlet(outlet, 200) - inlet)
    assert forward[200:].max() < 0.05
    assert inverse[20:-20].max() < 0.05


@pytest.mark.parametrize("stretch", [slice(0, 260), slice(50, 790), slice(95, 2013), slice(150, 3000)])
def test_a_steady_recording_cut_in_mid_beat_is_right_to_its_ends(stretch):
    inlet = central_wave(200, jitter=0)
    outlet = through_tube(inlet, 200, *PARAMETERS)
    np.testing.assert_allclose(TUBE.predict_outlet(inlet[stretch], 200), outlet[stretch], atol=0.01)
    np.testing.assert_allclose(TUBE.predict_inlet(outlet[stretch], 200), inlet[stretch], atol=0.01)


def test_at_the_ends_of_uneven_recordings_the_error_is_a_fraction_of_a_plain_ffts():
    pairs = [recorded_pair(200, *PARAMETERS, seconds=9 + seed / 10, seed=seed) for seed in range(16)]
    errors = [TUBE.predict_outlet(inlet, 200) - outlet for inlet, outlet in pairs]
    wrapped = [through_tube(inlet, 200, *PARAMETERS) - outlet for inlet, outlet in pairs]
    assert rms(np.concatenate(errors)) < rms(np.concatenate(wrapped)) / 2


def test_a_matched_load_is_a_pure_delay():
    inlet = central_wave(100)
    np.testing.assert_allclose(Tube(0.07, 0).predict_outlet(inlet, 100)[7:], inlet[:-7], atol=1e-9)


@pytest.mark.parametrize("tube", [Tube(0.07, 0.43), Tube(0.07, 0.99), TUBE, Tube(0.084, 0.73, 1.7)])
def test_the_inverse_of_a_plausible_tube_shrinks_noise(tube):
    noise = np.random.default_rng(0).normal(size=5000)
    assert rms(tube.predict_inlet(noise, 500)) < rms(noise)


def test_the_inverse_of_any_tube_at_most_doubles_mains_hum():
    tube, hum = Tube(0.075, -0.9, 3), np.sin(2 * np.pi * 50 * np.arange(5000) / 500)
    assert 1 / abs(tube.response(50)) > 50
    with pytest.warns(UserWarning, match="limited to 2"):
        assert rms(tube.predict_inlet(hum, 500)) == pytest.approx(2 * rms(hum))


def test_a_gap_stays_a_gap_and_does_not_spread():
    inlet, outlet = recorded_pair(200, *PARAMETERS)
    outlet[1500:1600] = np.nan
    with pytest.warns(UserWarning, match="100 samples are left missing"):
        central = TUBE.predict_inlet(outlet, 200)
    np.testing.assert_array_equal(np.isnan(central), np.isnan(outlet))
    np.testing.assert_allclose(central[1630:-30], inlet[1630:-30], atol=0.05)


def test_a_constant_passes_unchanged():
    np.testing.assert_allclose(TUBE.predict_outlet(np.full(500, 90), 100), 90)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ((80, 0.4), "in seconds"),
        ((0.08, 1), "reflection"),
        ((0.08, np.nan), "reflection"),
        ((0.08, 0, -1), "taper"),
    ],
)
def test_impossible_parameters_are_refused(parameters, message):
    with pytest.raises(IfmlError, match=message):
        Tube(*parameters)


def test_version_1_files_still_load_and_are_what_save_writes(tmp_path):
    tube = load(SAVED)
    assert tube == Tube(0.084, 0.73, 1.7, rmse=3.9, at_bound=("taper",))
    tube.save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").read_text() == SAVED.read_text()


def edited(**fields):
    return json.dumps(json.loads(SAVED.read_text()) | fields).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED.read_bytes()[:60], "cut short"),
        (b"\x89PNG\xff\xfe", "not a saved"),
        (b"[" * 100_000, "not a saved"),
        (b'{"epoch": 3}', "not a saved"),
        (edited(format_version=2), "newer ifml"),
        (edited(at_bound=3), "damaged"),
        (edited(ptt_s="fast"), "ptt_s"),
    ],
    ids=["truncated", "binary", "nested", "foreign", "newer", "field", "parameter"],
)
def test_bad_files_are_named_and_explained(tmp_path, content, message):
    (tmp_path / "fit.json").write_bytes(content)
    with pytest.raises(IfmlError, match=rf"fit\.json: .*{message}"):
        load(tmp_path / "fit.json")


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "tube-load.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(manual.split("```python")[1].split("```")[0], names)
    assert (names["tube"].ptt_s, names["tube"].reflection) == pytest.approx((0.07, 0.43), rel=0.01)


def test_importing_loads_no_matplotlib():
    code = "import sys, ifml.tubeload; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
