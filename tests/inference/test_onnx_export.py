import json

import numpy as np
import onnxruntime
import pytest

import ifml
from ifml.core.fit import OUTPUTS, PARAMETERS, stack
from ifml.core.units import wrap_phase
from ifml.storage.cohort import read_cohort


@pytest.fixture
def export(cli):
    def session(*options):
        cli("export", "-o", "model.onnx", *options)
        return onnxruntime.InferenceSession("model.onnx", providers=["CPUExecutionProvider"])

    return session


def run(session, waves, notch):
    outputs = session.run(None, {"waves": np.float32(waves), "notch": np.full(len(waves), notch, np.float32)})
    return dict(zip((port.name for port in session.get_outputs()), outputs, strict=True))


@pytest.mark.parametrize(("options", "names"), [((), OUTPUTS), (("--full",), (*PARAMETERS, "unprepared"))])
def test_the_graph_agrees_with_predict_and_describes_itself(export, cohort, waves, options, names):
    session = export(*options)
    outputs, fit = run(session, waves, cohort.notch), ifml.load().predict(waves, cohort.notch)
    assert tuple(outputs) == names
    exported, predicted = np.transpose([outputs[name] for name in OUTPUTS]), stack(fit, OUTPUTS)
    smooth = fit.status != "unreliable"  # at a jump the network is steep, and magnifies float32's rounding
    np.testing.assert_allclose(exported[smooth], predicted[smooth], 1e-4, 1e-4)
    np.testing.assert_allclose(exported, predicted, 1e-3, 1e-4)
    if options:
        np.testing.assert_allclose(outputs["rd_hat"], fit.rd_hat, atol=1e-3)
        np.testing.assert_allclose(wrap_phase(outputs["phi2"] - fit.phi2), 0, atol=1e-3)
        assert np.abs(outputs["phi2"]).max() <= np.pi and not outputs["unprepared"].any()
    metadata = session.get_modelmeta().custom_metadata_map
    assert tuple(json.loads(metadata["outputs"])) == names
    assert list(json.loads(metadata["inputs"])) == ["waves", "notch"]
    assert "spline" in metadata["preprocessing"] and "Intrinsic Frequency" in metadata["description"]
    assert json.loads(metadata["provenance"]) == ifml.load().provenance


def test_what_is_not_a_prepared_wave_is_flagged(export, waves):
    session, hole = export("--full"), np.arange(500) == 77
    unprepared = {
        "mmHg": (80 + 40 * waves, 0.4),
        "standardised": ((waves - waves.mean()) / waves.std(), 0.4),
        "divided by its maximum": ((80 + 40 * waves) / 120, 0.4),
        "scaled with its recording": (0.1 + 0.8 * waves, 0.4),
        "flat": (0 * waves, 0.4),
        "a missing sample": (np.where(hole, np.nan, waves), 0.4),
        "an infinite sample": (np.where(hole, np.inf, waves), 0.4),
        "notch in samples": (waves, 180),
        "no notch": (waves, np.nan),
    }
    for name, given in unprepared.items():
        assert run(session, *given)["unprepared"].all(), name


def test_no_measured_cycle_is_flagged(export, test_data):
    cohort = read_cohort(test_data / "cohorts/icu-design.parquet")
    assert not run(export("--full"), ifml.prepare(cohort.cycles), cohort.notch)["unprepared"].any()
