import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.simulation.sensors import SENSORS, respond
from ifml.simulation.subjects import draw_subjects, virtual_cohort
from ifml.storage.cohort import join_cohorts, read_cohort


@pytest.fixture(scope="module")
def subjects():
    return draw_subjects(np.random.default_rng(0), 300)


def test_pressures_are_physiological_and_rise_with_stiffness_and_distance(subjects):
    aortic, radial = subjects.pulses["aortic"], subjects.pulses["radial"]
    pulse_pressure = np.ptp(aortic.values, axis=1)
    assert 85 < np.median(aortic.values.mean(axis=1)) < 105
    assert 30 < np.median(pulse_pressure) < 55
    assert np.corrcoef(subjects.wave_speed_m_s, pulse_pressure)[0, 1] > 0.5
    assert 1.1 < np.median(np.ptp(radial.values, axis=1) / pulse_pressure) < 1.8
    assert (60 / aortic.period_s).min() < 45 and (60 / aortic.period_s).max() > 130


def test_cycles_start_at_the_foot_and_the_notch_is_at_the_incisura(subjects):
    pulses = subjects.pulses["carotid"]
    height = (pulses.values[:, 0] - pulses.values.min(axis=1)) / np.ptp(pulses.values, axis=1)
    assert np.median(height) < 0.005
    sharpest = 40 + np.diff(pulses.values, 2)[:, 39:200].argmax(axis=1)
    assert np.quantile(np.abs(sharpest / 256 - pulses.notch) * pulses.period_s, 0.9) < 0.01


def test_a_displacement_sensor_dips_below_the_foot(subjects):
    def share_dipping(sensor):
        values = respond(subjects.pulses["carotid"], sensor, np.random.default_rng(0)).values
        return np.mean(values[:, 0] - values.min(axis=1) > 0.05 * np.ptp(values, axis=1))

    assert share_dipping(SENSORS["optical"]) > 0.2
    assert share_dipping(SENSORS["tonometer"]) < 0.02


def test_devices_have_the_papers_samples_a_cycle(cohort):
    lengths = pd.Series(cohort.cycles.lengths).groupby(cohort.table["device"])
    for device, (fewest, most) in {
        "camera": (50, 169),
        "tonometer": (150, 619),
        "optical": (558, 1560),
    }.items():
        assert fewest <= lengths.min()[device] < lengths.max()[device] <= most


def test_simulate_writes_the_seeded_cohort(cli, cohort):
    cli("simulate", "-o", "c.parquet", "--subjects", 60, "--seed", 7)
    np.testing.assert_array_equal(read_cohort("c.parquet").cycles.values, cohort.cycles.values)
    assert join_cohorts(virtual_cohort(60, seed=8)).notch[0] != cohort.notch[0]


def test_the_detector_finds_a_recordings_true_marks(virtual):
    found = ifml.find_beats(virtual.recording.signal, virtual.recording.fs)
    np.testing.assert_allclose(found[found["status"] == "ok"][list(virtual.marks)], virtual.marks, atol=0.015)
