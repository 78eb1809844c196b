import numpy as np
import pytest

import ifml
from ifml.core.recovery import guarded_part


def test_equals_equation_7_as_printed():
    w1, w2, rs, phi1, t0 = 9.3, 6.1, 0.6, -0.35, 0.37
    top = np.sin(phi1) * np.sin(w2 * t0) - np.sin(w1 * t0 + phi1) * np.sin(w2)
    bottom = np.sin(w1 * t0 + phi1) * np.cos(w2) - np.sin(phi1) * np.cos(w2 * t0)
    rd, phi2 = ifml.recover_diastole(w1 * 30 / np.pi, w2 * 30 / np.pi, rs, phi1, t0)
    assert np.tan(phi2) == pytest.approx(top / bottom)
    assert rd == pytest.approx(rs * np.sin(phi1) / np.sin(w2 + phi2))
    assert rd > 0


def test_is_continuous_where_the_printed_form_is_0_over_0():
    np.testing.assert_allclose(
        ifml.recover_diastole(90, 60, 0.6, 0.0, 0.37), ifml.recover_diastole(90, 60, 0.6, 1e-9, 0.37)
    )


def test_gives_back_the_solvers_diastole(cohort, waves):
    fit = ifml.solve(waves, cohort.notch)
    fit = fit[fit.status == "ok"]
    recovered = ifml.recover_diastole(fit.omega1_hat, fit.omega2_hat, fit.rs_hat, fit.phi1, fit.notch)
    np.testing.assert_allclose(recovered, [fit.rd_hat, fit.phi2], atol=1e-7)


def test_guard_follows_the_ends_far_from_a_singular_line_and_the_samples_on_it():
    assert guarded_part(0.3, 1.0, 0.2) == pytest.approx(0.297087, abs=1e-6)  # 3% of the way to 0.2
    assert guarded_part(0.3, 0.0, 0.2) == pytest.approx(0.2)
