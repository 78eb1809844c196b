import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given
from hypothesis import strategies as st

import ifml
from ifml.inference import loading, model_file
from tests.support import FIXTURES

MODEL, CHECKPOINT = FIXTURES / "model-v1.safetensors", FIXTURES / "run-v1" / "checkpoints" / "best.ckpt"


def refusal(tmp_path, content):
    (tmp_path / "model").write_bytes(content)
    with pytest.raises(ifml.IfmlError, match=str(tmp_path / "model")) as caught:
        ifml.load(tmp_path / "model")
    return str(caught.value)


@pytest.mark.parametrize("source", [MODEL, CHECKPOINT])
@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_truncated(tmp_path, source, share):
    content = source.read_bytes()
    assert "truncated" in refusal(tmp_path, content[: int(share * len(content))])


def test_foreign(tmp_path):
    assert "not an ifml model" in refusal(tmp_path, safetensors.numpy.save({"weight": np.zeros(3)}))


def test_newer(tmp_path):
    assert "upgrade ifml" in refusal(
        tmp_path, MODEL.read_bytes().replace(b'"format_version":"1"', b'"format_version":"2"')
    )


def test_layers_that_do_not_fit_never_reach_a_kernel(tmp_path):
    weights = loading.read_weights(MODEL)
    assert "damaged" in refusal(tmp_path, model_file.to_bytes(replace(weights, layers=weights.layers[1:])))


def test_oversized(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "LARGEST_MODEL_BYTES", 100)
    for source in (MODEL, CHECKPOINT):
        assert "that a model may have" in refusal(tmp_path, source.read_bytes())


def test_a_pickle_is_never_run(tmp_path):
    class MakesAFile:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    with zipfile.ZipFile(tmp_path / "other.ckpt", "w") as archive:
        archive.writestr("archive/data.pkl", pickle.dumps(MakesAFile()))
    assert "holds no ifml model" in refusal(tmp_path, (tmp_path / "other.ckpt").read_bytes())
    refusal(tmp_path, pickle.dumps(MakesAFile()))
    assert not (tmp_path / "ran").exists()


@given(st.integers(0, 3000), st.integers(0, 255))
def test_a_changed_header_byte_loads_or_is_refused(waves, position, byte):
    content = bytearray(MODEL.read_bytes())
    content[position] = byte
    try:
        weights = model_file.from_bytes(bytes(content))
    except ifml.IfmlError:
        return
    assert len(ifml.Model(weights).predict(waves, 0.4)) == len(waves)


def test_an_uncalibrated_checkpoint_says_so():
    with pytest.warns(UserWarning, match="not calibrated"):
        ifml.load(CHECKPOINT.with_name("last.ckpt"))


def test_the_folder_of_a_run_names_its_model(cli, tmp_path, waves):
    (tmp_path / loading.MODEL).write_bytes(loading.SHIPPED_MODEL.read_bytes())
    notch = np.full(len(waves), 0.35)
    from_folder, shipped = (ifml.load(path).predict(waves, notch) for path in (tmp_path, None))
    np.testing.assert_array_equal(from_folder.omega1_hat, shipped.omega1_hat)
    cli("export", tmp_path, "-o", "folder.onnx")
    cli("export", "-o", "shipped.onnx")
    assert (tmp_path / "folder.onnx").read_bytes() == (tmp_path / "shipped.onnx").read_bytes()
