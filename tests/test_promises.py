"""What a release has offered stays: its interface, and the files that it wrote.

Add to the fixtures here; never change or remove what they hold.
"""

import dataclasses
import inspect
import re
import shutil
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

import ifml
from ifml.storage.cohort import read_cohort
from tests.support import FIXTURES, TINY_TRAINING

COMMANDS = [
    "analyze",
    "review",
    "cohort",
    "simulate",
    "export",
    "tube-load fit",
    "tube-load compare",
    "tube-load apply",
]


def signature(function):
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def python_interface(module):
    for name in module.__all__:
        item, title = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(item):
            yield from python_interface(item)
        elif inspect.isclass(item):
            fields = (
                [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            )
            yield f"{title}{signature(item)}" if fields else title
            for member, value in vars(item).items():
                if not member.startswith("_") and member not in fields:
                    yield f"{title}.{member}{signature(value) if callable(value) else ''}"
        else:
            yield f"{title}{signature(item)}"


def command_line_interface(cli, capsys):
    for command in COMMANDS:
        cli(*command.split(), "--help")
        options = capsys.readouterr().out.split("Options:")[1]
        for flags in re.findall(r"^  (-[-\w]+(?:(?:,| /) -[-\w]+)?)", options, re.MULTILINE):
            yield from (
                f"ifml {command} {flag}" for flag in re.findall(r"-[-\w]+", flags) if "help" not in flags
            )
    with initialize_config_module("ifml.conf", version_base="1.3"):
        for name in ("train", "evaluate", "study"):
            yield from (
                f"ifml {name} {key}=" for key in pd.json_normalize(OmegaConf.to_container(compose(name)))
            )


def test_the_interface_is_the_pinned_one(cli, capsys):
    offered = {*python_interface(ifml), *command_line_interface(cli, capsys)}
    assert offered == set((FIXTURES / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("name", ["model-v1.safetensors", "run-v1/checkpoints/best.ckpt"])
def test_version_1_models_predict_as_they_did_on_the_version_1_cohort(name):
    cohort = read_cohort(FIXTURES / "cohort-v1.parquet")
    predicted = ifml.load(FIXTURES / name).predict(ifml.prepare(cohort.cycles), cohort.notch).to_frame()
    pd.testing.assert_frame_equal(
        predicted, pd.read_csv(FIXTURES / "predictions-v1.csv"), rtol=1e-4, atol=1e-4
    )
    assert list(cohort.table) == ["subject", "device", "fs", "notch_s", "site", "wave_speed_m_s", "simulated"]


def test_a_version_1_run_resumes(cli):
    import torch
    from lightning.pytorch.callbacks import LambdaCallback

    stored = torch.load(FIXTURES / "run-v1/checkpoints/last.ckpt", weights_only=True)["state_dict"]
    started_from = {}
    watch = LambdaCallback(
        on_train_start=lambda _, module: started_from.update(deepcopy(module.state_dict()))
    )
    shutil.copytree(FIXTURES / "run-v1", "run")
    settings = [*TINY_TRAINING, f"data.path='{FIXTURES}/cohort-v1.parquet'"]
    ifml.train("run", [*settings, "trainer.max_epochs=4"], callbacks=watch)
    torch.testing.assert_close(started_from, dict(stored), rtol=0, atol=0)
    cli("train", *settings, "trainer.max_epochs=5", "hydra.run.dir=run")
    np.testing.assert_array_equal(pd.read_csv("run/logs/metrics.csv")["epoch"], range(5))
