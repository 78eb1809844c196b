import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer
from torch import nn

import ifml
from ifml.core.fit import OUTPUTS, stack
from ifml.training.trainer import quiet_lightning


@pytest.fixture(scope="module")
def data(tiny):
    return ifml.CycleDataModule(tiny | {"calibration_cycles": 512})


def test_a_plain_loop_gets_new_cycles_in_each_epoch(data):
    loader = data.train_dataloader()
    first, second = ({tuple(row.tolist()) for features, _ in loader for row in features} for _ in range(2))
    assert len(second - first) == 256
    assert len(list(loader)) == len(loader)


def test_another_architecture_is_trained_and_blind_tested(data, arguments, cohort_file):
    torch.manual_seed(0)
    module = ifml.Regression([data.features, 32, 5])
    module.network = nn.Sequential(nn.Linear(data.features, 32), nn.GELU(), nn.Linear(32, 5))
    with quiet_lightning():
        trainer = Trainer(
            max_epochs=12,
            accelerator="cpu",
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
        )
        trainer.fit(module, data)
        assert trainer.test(module, data, verbose=False)[0]["test_loss"] < 0.5
    blind = ifml.evaluate(data.predictor(module), cohort_file.with_name("blind.parquet"))
    assert blind["all"]["omega1_hat"]["r"] > 0.8
    with pytest.raises(ifml.IfmlError, match="not blind"):
        ifml.evaluate(data.predictor(module), cohort_file)


def test_a_saved_network_predicts_as_it_does_in_torch(data, cohort, waves, tmp_path):
    hidden = nn.Sequential(nn.Linear(data.features, 12), nn.ReLU(), nn.Dropout(0.5))
    network = nn.Sequential(hidden, nn.Linear(12, 7, bias=False), nn.SiLU(), nn.Linear(7, 5))
    data.save_model(network, tmp_path / "mine.safetensors")
    stored = stack(ifml.load(tmp_path / "mine.safetensors").predict(waves, cohort.notch), OUTPUTS)
    unbounded = slice(2, None)  # the frequencies are held to the domain
    expected = data.predictor(network)(waves, cohort.notch)
    np.testing.assert_allclose(stored[:, unbounded], expected[:, unbounded], atol=1e-5)
    assert network.training


class Doubling(nn.Linear):
    def forward(self, features):
        return 2 * super().forward(features)


def hooked():
    activation = nn.SiLU()
    activation.register_forward_hook(lambda _, inputs, output: output + 1)
    return activation


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([nn.Linear(9, 8), nn.GELU(), nn.Linear(8, 5)], "has a GELU"),
        ([nn.Linear(9, 8), nn.BatchNorm1d(8), nn.SiLU(), nn.Linear(8, 5)], "has a BatchNorm1d"),
        ([Doubling(9, 8), nn.SiLU(), nn.Linear(8, 5)], "has a Doubling"),
        ([nn.Linear(9, 8), nn.SiLU(), nn.Linear(8, 5), nn.SiLU()], "do not alternate"),
        ([nn.Linear(9, 8), nn.Linear(8, 5)], "do not alternate"),
        ([nn.Linear(9, 8), hooked(), nn.Linear(8, 5)], "something other than its layers"),
        ([nn.Linear(9, 8), nn.SiLU(), nn.Linear(8, 7)], "to 7 outputs"),
    ],
)
def test_a_network_that_the_file_cannot_describe_is_refused(data, tmp_path, layers, message):
    with pytest.raises(ifml.IfmlError, match=message):
        data.save_model(nn.Sequential(*layers), tmp_path / "mine.safetensors")
    assert not list(tmp_path.iterdir())
