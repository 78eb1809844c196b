import numpy as np
import pytest

import ifml
from ifml.core.units import wrap_phase

COLUMNS = ["omega1_hat", "omega2_hat", "rs_hat", "phi1", "c_hat", "rd_hat", "phi2", "rmse", "status"]


def test_physical_values_rebuild_the_original_cycle():
    time_s, period_s, notch_s = np.linspace(0, 0.8, 500), 0.8, 0.3
    w1, w2 = 2 * np.pi * 110 / 60, 2 * np.pi * 45 / 60
    rd, phi2 = ifml.recover_diastole(110 * period_s, 45 * period_s, 25.0, -0.4, notch_s / period_s)
    cycle = 90 + np.where(time_s < notch_s, 25 * np.sin(w1 * time_s - 0.4), rd * np.sin(w2 * time_s + phi2))
    fit = ifml.solve(ifml.prepare(cycle), notch_s / period_s)
    row = fit.to_physical(period_s, cycle.min(), np.ptp(cycle)).iloc[0]
    assert list(row) == pytest.approx([75, 110, 45, 65, 25, rd, 90, 25 / rd], rel=1e-6)
    assert fit.omega1_hat == pytest.approx(88)


def test_frame_and_rows(cohort, waves):
    fit = ifml.solve(waves, cohort.notch)
    assert list(fit.to_frame()) == COLUMNS
    np.testing.assert_array_equal(fit[3].reconstruct(), fit.reconstruct()[3:4])


def test_phases_wrap_into_the_half_open_interval():
    np.testing.assert_allclose(
        wrap_phase(np.array([-np.pi, np.pi, 1.5 * np.pi, -7])), [np.pi, np.pi, -np.pi / 2, 2 * np.pi - 7]
    )


@pytest.mark.parametrize("u1", [(1.5, 0.5), (0, 1), (0.5, np.inf), (0.5,), "wide", (np.nan, 1)])
def test_bad_domain(u1):
    with pytest.raises(ifml.IfmlError, match="domain u1"):
        ifml.Domain(u1=u1)
