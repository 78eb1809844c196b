import numpy as np
import pandas as pd
import pytest
import torch
from hydra import compose, initialize_config_module

from ifml import IfmlError
from ifml.cli.hydra_command import typed
from ifml.core.fit import OUTPUTS, stack
from ifml.training.data.data_module import CycleData
from ifml.training.data.design import load_design
from ifml.training.module import Regression
from ifml.training.settings import Settings
from tests.support import TINY_TRAINING


def settings_for(*overrides):
    with initialize_config_module("ifml.conf", version_base="1.3"):
        return typed(compose("train", list(overrides)), Settings)


def tiny(path, *overrides):
    settings = settings_for(*TINY_TRAINING, f"data.path={path}", *overrides)
    design = load_design(settings.data, 1)
    return design, CycleData(design, settings)


def test_cohorts_are_joined_and_split_by_subject_without_their_invalid_cycles(cohort_file, tmp_path):
    rows = pd.read_parquet(cohort_file)
    rows.loc[:2, "notch_s"] = [-1, np.nan, 50]
    rows[:100].to_parquet(tmp_path / "a.parquet")
    rows[100:].to_parquet(tmp_path / "b.parquet")
    design, data = tiny(f"[{tmp_path}/a.parquet,{tmp_path}/b.parquet]")
    subjects = [set(split.table["subject"]) for split in (design.train, design.validation, design.test)]
    assert [len(group) for group in subjects] == [48, 6, 6]
    assert len(set.union(*subjects)) == 60
    assert design.summary()["cycles"]["invalid"] == 3
    batches = torch.cat(list(data.batches(0, seed=0)))
    assert len(batches) == len(design.train) + 200 + 2 * 1024
    assert batches.isfinite().all()


def test_synthetic_waves_and_scaling_are_for_training_only(cohort_file):
    design, data = tiny(cohort_file, "data.fresh.per_epoch=0", "data.fresh.validation=0")
    training = np.concatenate([stack(design.train.fit, OUTPUTS), stack(design.synthetic, OUTPUTS)])
    np.testing.assert_allclose(
        data.scaling.output_scaling, [training.mean(axis=0), training.std(axis=0)], rtol=1e-6
    )
    assert sum(map(len, data.val_dataloader())) == len(design.validation)


def test_held_out_cycles_do_not_shape_the_training_batches(cohort_file, tmp_path):
    design, data = tiny(cohort_file)
    rows = pd.read_parquet(cohort_file)
    rows.loc[rows.index.difference(design.train.table.index), "notch_s"] *= 0.8
    rows.to_parquet(tmp_path / "changed.parquet")
    _, changed = tiny(tmp_path / "changed.parquet")
    assert torch.equal(*(torch.cat(list(each.batches(0, seed=0))) for each in (data, changed)))


def test_each_epoch_renews_one_part_and_processes_share_it_out(cohort_file):
    _, data = tiny(cohort_file)

    def seen(*arguments):
        return {row.numpy().tobytes() for batch in data.batches(*arguments) for row in batch}

    first, second = seen(0, 0), seen(1, 0)
    assert len(second - first) == len(first - second) == 1024
    halves = seen(1, 0, 0, 2), seen(1, 0, 1, 2)
    assert not halves[0] & halves[1] and halves[0] | halves[1] == second


def test_too_few_subjects(cohort_file, tmp_path):
    pd.read_parquet(cohort_file).assign(subject="one").to_parquet(tmp_path / "one.parquet")
    with pytest.raises(IfmlError, match="needs 3"):
        tiny(tmp_path / "one.parquet")


@pytest.mark.parametrize(("penalty", "size"), [("l1", 0.5), ("l2", 0.25)])
def test_the_papers_recipe(penalty, size):
    settings = settings_for("experiment=paper", f"model.penalty={penalty}")
    module = Regression(501, settings.model)
    shapes = [tuple(layer.weight.shape) for layer in module.network[::2]]
    assert shapes == [(256, 501), (128, 256), (64, 128), (32, 64), (5, 32)]
    for parameter in module.parameters():
        torch.nn.init.constant_(parameter, -0.5)
    assert module.penalty().item() == pytest.approx(1e-6 * size * sum(a * b for a, b in shapes))
    optimizer = module.configure_optimizers()
    assert (type(optimizer), optimizer.defaults["lr"], settings.trainer.restarts) == (
        torch.optim.Adam,
        1e-3,
        10,
    )
    assert (settings.model.loss, settings.model.components, settings.data.fresh.per_epoch) == ("mse", None, 0)
