import numpy as np
import pytest

from ifml.core.errors import IfmlError
from ifml.tubeload import fit
from tests.tubeload.waves import central_wave, recorded_pair, rms, through_tube

pytestmark = pytest.mark.filterwarnings("error")

KNOWN = [
    ("uniform", (0.0713, 0.43, 0.0)),
    ("uniform", (0.021, 0.8, 0.0)),
    ("uniform", (0.19, -0.2, 0.0)),
    ("tapered", (0.078, 0.55, 0.6)),
    ("tapered", (0.13, 0.9, 3.4)),
    ("constrained", (0.084, 0.73, 2.2)),
]


def parameters_of(tube):
    return tube.ptt_s, tube.reflection, tube.taper


@pytest.mark.parametrize(("model", "parameters"), KNOWN)
def test_known_parameters_come_back_from_one_period(model, parameters):
    inlet = central_wave(500, beats=1, jitter=0)
    tube = fit(inlet, through_tube(inlet, 500, *parameters), 500, model=model)
    assert parameters_of(tube) == pytest.approx(parameters, rel=1e-4)
    assert tube.at_bound == ()


@pytest.mark.parametrize(("model", "parameters"), KNOWN)
def test_known_parameters_come_back_from_an_uneven_recording(model, parameters):
    tube = fit(*recorded_pair(125, *parameters, seconds=8.3), 125, model=model)
    assert parameters_of(tube) == pytest.approx(parameters, rel=0.01)


def test_noise_and_the_unit_hardly_matter():
    pair = np.array(recorded_pair(100, 0.07, 0.45, 0)) + np.random.default_rng(0).normal(0, 0.3, (2, 1600))
    tube = fit(*pair, 100)
    assert parameters_of(tube) == pytest.approx((0.07, 0.45, 0), rel=0.03)
    assert parameters_of(fit(*pair * 1e-6, 100)) == pytest.approx(parameters_of(tube), rel=1e-5)


def test_a_fast_steady_rhythm_gives_the_shortest_of_the_tied_transit_times():
    inlet = np.tile(central_wave(250, beats=1, jitter=0), 4)  # played at 1000 Hz: 300 beats a minute
    assert fit(inlet, through_tube(inlet, 1000, 0.03, 0.4, 0), 1000).ptt_s == pytest.approx(0.03, rel=1e-4)


def test_tapered_is_never_worse_and_bounds_are_reported():
    inlet = central_wave(200, beats=1, jitter=0)
    outlet = through_tube(inlet, 200, 0.07, 0.4, 0) + np.random.default_rng(1).normal(0, 0.5, len(inlet))
    uniform, tapered, constrained = (
        fit(inlet, outlet, 200, m) for m in ("uniform", "tapered", "constrained")
    )
    assert tapered.rmse <= uniform.rmse < constrained.rmse
    assert uniform.rmse == pytest.approx(rms(uniform.predict_outlet(inlet, 200) - outlet))
    assert (constrained.taper, constrained.at_bound) == (pytest.approx(1.7), ("taper",))


INLET, OUTLET = recorded_pair(100, 0.07, 0.45, 0, seconds=6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((INLET, OUTLET[:-1], 100), "600 samples and the outlet 599"),
        ((INLET[:20], OUTLET[:20], 100), "at least one whole beat"),
        ((INLET, np.where(np.arange(600) == 250, np.nan, OUTLET), 100), "outlet has a gap.*2.50 s"),
        ((np.full(600, 90), OUTLET, 100), "inlet is constant"),
        ((np.stack([INLET, INLET]), OUTLET, 100), "1-D"),
        ((["a"], OUTLET, 100), "array of numbers"),
        ((INLET, OUTLET, 0), "fs is 0"),
        ((INLET, OUTLET, 100, "conical"), "uniform, tapered, constrained"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(IfmlError, match=message):
        fit(*arguments)


@pytest.mark.parametrize(
    ("inlet", "outlet", "message"),
    [
        (OUTLET, INLET, "swapped"),
        (INLET, OUTLET / 7.5, "units"),
        (*recorded_pair(100, 0.02, 0.5, 0, seconds=6)[::-1], "swapped"),
        (*recorded_pair(100, 0.18, 0.85, 0, seconds=6), "echoes"),
        (INLET, INLET, "bound of ptt_s"),
        (INLET, np.random.default_rng(0).permutation(OUTLET), "poor"),
        (INLET, np.where(np.arange(600) // 150 == 2, 0, OUTLET), "flat from 3.00"),
    ],
)
def test_suspect_input_gets_a_warning(inlet, outlet, message):
    with pytest.warns(UserWarning) as caught:
        fit(inlet, outlet, 100)
    assert any(message in str(warning.message) for warning in caught)
