import pytest
import torch
from pytorch_optimizer import SOAP

import ifml
from ifml.training.config import compose_training
from ifml.training.module import RECIPE
from ifml.training.optimizer import PortableSOAP
from ifml.training.settings import read_settings
from tests.support import FIXTURES


@pytest.mark.parametrize(("penalty", "size"), [("l1", 0.5), ("l2", 0.25)])
def test_the_papers_recipe(penalty, size):
    settings = read_settings(compose_training(["experiment=paper", f"model.penalty={penalty}"]))
    assert (settings.model.components, settings.data.fresh.per_epoch, settings.trainer.restarts) == (
        None,
        0,
        10,
    )
    module = ifml.Regression([3, 4, 5], **{name: getattr(settings.model, name) for name in RECIPE})
    for parameter in module.parameters():
        torch.nn.init.constant_(parameter, -0.5)
    features = torch.ones(2, 3)
    missed_by_a_thousandth = features, module(features).detach() + 1e-3
    expected = 1e-3**2 + 1e-6 * size * (3 * 4 + 4 * 5)
    assert module.training_step(missed_by_a_thousandth).item() == pytest.approx(expected, rel=1e-3)
    optimizer = module.configure_optimizers()
    assert (type(optimizer), optimizer.defaults["lr"]) == (torch.optim.Adam, 1e-3)


def test_a_version_1_checkpoint_loads_into_lightning():
    path = FIXTURES / "run-v1/checkpoints/best.ckpt"
    module = ifml.Regression.load_from_checkpoint(path)
    assert (module.hparams["widths"], module.hparams["optimizer"]) == ([9, 16, 8, 5], "soap")
    torch.testing.assert_close(module.state_dict(), torch.load(path, weights_only=True)["state_dict"])


def test_soap_takes_the_same_steps_when_it_factorises_on_copies(monkeypatch):
    """The path for Apple's GPUs, with the CPU standing in for one."""
    monkeypatch.setattr(PortableSOAP, "devices_without_factorisations", ("cpu",))

    def trained(kind):
        torch.manual_seed(0)
        layer = torch.nn.Linear(4, 3)
        optimizer = kind(layer.parameters(), 0.1, precondition_frequency=2)
        for _ in range(8):
            optimizer.zero_grad()
            layer(torch.randn(16, 4)).square().mean().backward()
            optimizer.step()
        return layer.weight

    torch.testing.assert_close(trained(PortableSOAP), trained(SOAP))
