from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from hydra import compose, initialize_config_module
from lightning.pytorch.callbacks import LambdaCallback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ifml
from ifml.training.config import as_arguments
from tests.training.runs import losses, metrics


def test_python_trains_as_the_command_does_and_leaves_the_process_as_it_was(cli, tiny, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    monkeypatch.setenv("USERPROFILE", str(Path.cwd()))
    threads, random_state = torch.get_num_threads(), torch.get_rng_state()
    with initialize_config_module("ifml.conf", version_base="1.3"):  # the user's own use of Hydra
        model = ifml.train("~/python", tiny)
        assert compose("train").trainer.max_epochs == 20
    assert torch.get_num_threads() == threads and torch.equal(torch.get_rng_state(), random_state)
    cli("train", *as_arguments(tiny), "hydra.run.dir=~/command")
    assert losses("python").equals(losses("command"))
    assert model.provenance == metrics("python")["training"]
    assert Path("python/.hydra/config.yaml").read_text() == Path("command/.hydra/config.yaml").read_text()
    logged = pd.read_csv("python/logs/csv/version_0/metrics.csv")["val_loss"].dropna()
    np.testing.assert_allclose(logged, losses("python")["val_loss"])


def test_tensorboard_callbacks_and_trainer_arguments_reach_lightning(tiny, tmp_path):
    seen = []
    watch = LambdaCallback(on_fit_end=lambda trainer, _: seen.append(trainer))
    settings = {
        "logger": "tensorboard",
        "callbacks": ["default", "learning_rate"],
        "callbacks.every": {
            "_target_": "lightning.pytorch.callbacks.ModelCheckpoint",
            "dirpath": "all",
            "filename": "{epoch}",
            "save_top_k": -1,
        },
        "trainer": {"precision": "bf16-mixed", "gradient_clip_val": np.float32(0.5), "log_every_n_steps": 1},
    }
    ifml.train(tmp_path, tiny | settings, callbacks=[watch])
    (trainer,) = seen
    assert (trainer.precision, trainer.gradient_clip_val) == ("bf16-mixed", 0.5)
    events = EventAccumulator(str(tmp_path / "logs/tensorboard/version_0")).Reload()
    np.testing.assert_allclose(
        [event.value for event in events.Scalars("val_loss")], losses(tmp_path)["val_loss"]
    )
    assert any(tag.startswith("lr") for tag in events.Tags()["scalars"])
    with pytest.warns(UserWarning, match="not calibrated"):
        ifml.load(tmp_path / "all/epoch=1.ckpt")


@pytest.mark.parametrize(
    ("settings", "validated"),
    [
        ({"trainer.check_val_every_n_epoch": 2, "trainer.max_epochs": 4}, [False, True, False, True]),
        ({"trainer.max_steps": 10, "callbacks": None, "logger": None}, [True, True]),
        ({"trainer.precision": "64-true", "trainer.val_check_interval": 0.5}, [True] * 3),
    ],
)
def test_other_ways_of_training_end_in_a_model_and_stay_ended(tiny, tmp_path, settings, validated):
    for _ in range(2):
        model = ifml.train(tmp_path, tiny | settings)
        assert list(losses(tmp_path)["val_loss"].notna()) == validated
        assert model.provenance["best"]["val_loss"] == pytest.approx(losses(tmp_path)["val_loss"].min())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model.dept": 3}, r"model\.dept"),
        ({"hydra.run.dir": "elsewhere"}, "first argument"),
        ({"callbacks": [LambdaCallback()]}, r"ifml\.train\(\.\.\., callbacks="),
        ("seed=1", "give a dict"),
        ({"model.learning_rate": 1e30}, "diverged"),
    ],
)
def test_mistakes_are_named(tiny, tmp_path, settings, message):
    with pytest.raises(ifml.IfmlError, match=message):
        ifml.train(tmp_path, tiny | settings if isinstance(settings, dict) else settings)
