import numpy as np
import pytest
import torch

import ifml
from ifml.core.fit import OUTPUTS, stack
from tests.support import FIXTURES


@pytest.mark.parametrize("path", [None, FIXTURES / "model-v1.safetensors"])
def test_the_module_gives_what_predict_gives(path, cohort, waves):
    model = ifml.load(path)
    batch = np.vstack([waves, 1 - waves])  # upside down, outputs reach the ends of their ranges
    notch = np.tile(cohort.notch, 2)
    batch[0], batch[1, 3], notch[2] = 0.5, np.nan, 1.2
    outputs = model.to_torch()(torch.tensor(batch), torch.tensor(notch))
    expected = stack(model.predict(batch, notch), OUTPUTS)
    np.testing.assert_allclose(outputs.detach(), expected, rtol=1e-3, atol=1e-3)


def test_gradients_match_differences_of_predict(waves):
    model, notch = ifml.load(), torch.tensor(0.35, requires_grad=True)
    model.to_torch()(waves[0], notch)[0, 0].backward()
    before, after = model.predict(waves[[0, 0]], [0.349, 0.351]).omega1_hat
    assert notch.grad.item() == pytest.approx((after - before) / 0.002, rel=0.02)


def test_training_the_module_survives_invalid_cycles_and_leaves_the_model_alone(waves):
    model, batch = ifml.load(), waves[:8].copy()
    batch[0] = np.nan
    network, before = model.to_torch(), model.predict(batch, 0.4).to_frame()
    network(batch, 0.4).nansum().backward()
    torch.optim.SGD(network.parameters(), lr=1e-3).step()
    assert all(weight.isfinite().all() and weight.grad.any() for weight in network.parameters())
    assert model.predict(batch, 0.4).to_frame().equals(before)
    assert model.to_torch()(batch, 0.4)[1, 0].item() == pytest.approx(before["omega1_hat"][1], rel=1e-4)


def test_wrong_shapes_are_refused(waves):
    network = ifml.load().to_torch()
    with pytest.raises(ifml.IfmlError, match=r"ifml\.prepare"):
        network(waves[:, :100], 0.4)
    with pytest.raises(ifml.IfmlError, match="notch has shape"):
        network(waves, [0.3, 0.4])
