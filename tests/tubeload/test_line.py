import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ifml.tubeload import Tube
from tests.tubeload.waves import equation_1

FREQUENCY_HZ = np.linspace(0.05, 40, 300)


@pytest.mark.parametrize("taper", [0.0, 1e-10])
@pytest.mark.parametrize("reflection", [-0.3, 0.0, 0.43, 0.9])
def test_with_no_taper_equation_1_is_equation_2(reflection, taper):
    theta3, phase = (1 + reflection) / (1 - reflection), 2j * np.pi * FREQUENCY_HZ * 0.07
    equation_2 = 2 * theta3 / ((theta3 + 1) * np.exp(phase) + (theta3 - 1) * np.exp(-phase))
    np.testing.assert_allclose(Tube(0.07, reflection, taper).response(FREQUENCY_HZ), equation_2, rtol=1e-8)


@pytest.mark.parametrize("taper", [0.6, 3.0])
def test_the_response_is_equation_1_as_printed(taper):
    expected = equation_1(FREQUENCY_HZ, 0.08, 0.55, taper)
    np.testing.assert_allclose(Tube(0.08, 0.55, taper).response(FREQUENCY_HZ), expected, rtol=1e-10)


@pytest.mark.parametrize("taper", [0.0, 1e-6, 0.6, 5.0])
def test_the_gain_at_zero_frequency_is_one(taper):
    assert Tube(0.08, 0.55, taper).response(0.0) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("taper", [0.0, 0.6, 2.5])
def test_the_response_agrees_with_integrating_the_line(taper):
    length, inertance, compliance, resistance = 0.6, 1.2e6, 1.5e-8, 4e7  # SI units
    ptt_s = length * np.sqrt(inertance * compliance)
    impedance = np.sqrt(inertance / compliance)
    tube = Tube(ptt_s, (resistance - impedance) / (resistance + impedance), taper)

    def slopes(x, state, omega):
        (pressure, flow), narrowing = state, np.exp(taper * x / length)
        return [-1j * omega * inertance * narrowing * flow, -1j * omega * compliance / narrowing * pressure]

    cut_off = taper / 2 / ptt_s  # where eq. 1 is 0/0
    for omega in (1.0, cut_off, 20.0, 90.0):
        line = solve_ivp(slopes, (length, 0), [1 + 0j, 1 / resistance], args=(omega,), rtol=1e-10, atol=1e-20)
        assert tube.response(omega / (2 * np.pi)) == pytest.approx(1 / line.y[0, -1], rel=1e-7)


def test_radius_ratio_and_outlet_reflection():
    tube = Tube(0.08, 0.6, 2 * np.log(2))
    assert tube.radius_ratio == pytest.approx(2)
    # Half the radius is four times the impedance, which matches this load.
    assert tube.outlet_reflection == pytest.approx(0, abs=1e-12)
