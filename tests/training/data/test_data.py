import numpy as np
import pandas as pd
import pytest

from ifml import CycleDataModule, IfmlError
from ifml.core.fit import OUTPUTS, stack
from ifml.training.config import compose_training
from ifml.training.settings import read_settings
from ifml.training.training_data import TrainingData
from tests.support import TINY_TRAINING


def epoch_rows(data, epoch=0, rank=0, processes=1):
    return np.concatenate(list(data.pool.batches(epoch, 0, 128, rank, processes)))


def tiny(path, *overrides):
    data = TrainingData(read_settings(compose_training([*TINY_TRAINING, f"data.path={path}", *overrides])))
    return data.design, data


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
    batches = epoch_rows(data)
    assert len(batches) == len(design.train) + 200 + 2 * 1024
    assert np.isfinite(batches).all()


def test_synthetic_waves_and_scaling_are_for_training_only(cohort_file):
    design, data = tiny(cohort_file, "data.fresh.per_epoch=0", "data.fresh.validation=0")
    training = np.concatenate([stack(design.train.fit, OUTPUTS), stack(design.synthetic, OUTPUTS)])
    np.testing.assert_allclose(
        data.scaling.output_scaling, [training.mean(axis=0), training.std(axis=0)], rtol=1e-6
    )
    assert sum(len(targets) for _, targets in CycleDataModule(data).val_dataloader()) == len(
        design.validation
    )


def test_held_out_cycles_do_not_shape_the_training_batches(cohort_file, tmp_path):
    design, data = tiny(cohort_file)
    rows = pd.read_parquet(cohort_file)
    rows.loc[rows.index.difference(design.train.table.index), "notch_s"] *= 0.8
    rows.to_parquet(tmp_path / "changed.parquet")
    _, changed = tiny(tmp_path / "changed.parquet")
    np.testing.assert_array_equal(epoch_rows(data), epoch_rows(changed))


def test_each_epoch_renews_one_part_and_processes_share_it_out(cohort_file):
    _, data = tiny(cohort_file)

    def seen(*arguments):
        return {row.tobytes() for row in epoch_rows(data, *arguments)}

    first, second = seen(0), seen(1)
    assert len(second - first) == len(first - second) == 1024
    halves = seen(1, 0, 2), seen(1, 1, 2)
    assert not halves[0] & halves[1] and halves[0] | halves[1] == second


def test_too_few_subjects(cohort_file, tmp_path):
    pd.read_parquet(cohort_file).assign(subject="one").to_parquet(tmp_path / "one.parquet")
    with pytest.raises(IfmlError, match="needs 3"):
        tiny(tmp_path / "one.parquet")


def test_variations_keep_notches_that_are_later_than_a_persons(cohort_file, tmp_path):
    rows = pd.read_parquet(cohort_file)
    period_s = (rows["pressure"].map(len) - 1) / rows["fs"]
    rows.assign(notch_s=0.8 * period_s).to_parquet(tmp_path / "late.parquet")
    only_fresh = ["data.synthetic=0", "data.fresh.virtual_share=0", "model.components=null"]
    _, data = tiny(tmp_path / "late.parquet", *only_fresh)
    notch = epoch_rows(data)[:, data.scaling.features - 1]
    assert np.median(notch) > 0.75
