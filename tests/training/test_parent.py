import shutil

import numpy as np
import pytest
import torch

import ifml
from ifml.core.fit import OUTPUTS
from ifml.inference.loading import SHIPPED_MODEL, read_weights
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import write_cohort
from tests.support import FIXTURES
from tests.training.runs import metrics


@pytest.fixture(scope="module")
def parent(tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parent")
    ifml.train(folder, tiny | {"data.solver": {"method": "pattern", "u2": (0.6, 2.5)}})
    return folder


@pytest.fixture(scope="module")
def others(tiny, tmp_path_factory):
    """Settings with other subjects than the parent's."""
    path = tmp_path_factory.mktemp("others") / "others.parquet"
    write_cohort(virtual_cohort(12, seed=9), path)
    return tiny | {"data.path": path, "trainer.max_epochs": 1}


@pytest.mark.parametrize(
    "init", ["shipped", FIXTURES / "run-v1/checkpoints/best.ckpt"], ids=["shipped", "v1"]
)
def test_fine_tuning_starts_from_the_parents_answers(init, others, cohort, waves, tmp_path):
    model = ifml.train(tmp_path, others | {"init": init, "model.learning_rate": 1e-12})
    before = ifml.load(SHIPPED_MODEL if init == "shipped" else init).predict(waves, cohort.notch)
    np.testing.assert_allclose(model.predict(waves, cohort.notch).omega2_hat, before.omega2_hat, rtol=1e-5)
    assert str(FIXTURES) not in str(model.provenance)


@pytest.mark.parametrize(
    ("settings", "rehearsed"),
    [({}, True), ({"data.fresh.rehearse": False}, False), ({"data.solver.method": "exact"}, False)],
)
def test_virtual_cycles_carry_the_parents_answers_if_it_imitates_the_same_solver(
    parent, others, settings, rehearsed
):
    data = ifml.CycleDataModule(others | {"init": parent, "data.fresh.virtual_share": 0.75} | settings)
    features, targets = map(torch.cat, zip(*data.train_dataloader(), strict=True))
    answers = ifml.Regression.load_from_checkpoint(parent / "checkpoints/best.ckpt")(features)
    phi1 = OUTPUTS.index("phi1")
    unchanged = int(((answers - targets)[:, phi1].abs() < 1e-5).sum())
    assert unchanged == (0.75 * 2 * 256 if rehearsed else 0)


def test_a_model_inherits_the_solver_and_design_data_of_all_its_ancestors(
    parent, others, cohort_file, tmp_path
):
    ifml.train(tmp_path / "child", others | {"init": parent})
    grandchild = ifml.train(tmp_path / "grandchild", others | {"init": tmp_path / "child/model.safetensors"})
    assert grandchild.domain == ifml.Domain(u2=(0.6, 2.5))
    assert grandchild.provenance["settings"]["data.solver.method"] == "pattern"
    assert grandchild.provenance["parent"]["parent"]["design"]["name"] == cohort_file.name
    assert "not blind" not in metrics(tmp_path / "child")["test"]["data"]
    assert "not blind" in metrics(tmp_path / "grandchild")["test"]["data"]
    with pytest.raises(ifml.IfmlError, match="not blind"):
        ifml.evaluate(grandchild, cohort_file)
    with pytest.raises(ifml.IfmlError, match="not blind"):
        ifml.train(tmp_path / "refused", others | {"init": parent, "data.blind": cohort_file})
    seen, inherited = (read_weights(run / "model.safetensors").seen for run in (tmp_path / "child", parent))
    assert (seen[0] <= inherited[0]).all() and (seen[1] >= inherited[1]).all()


def test_training_and_evaluation_score_against_the_same_solver(others, tmp_path):
    blind = tmp_path / "blind.parquet"
    write_cohort(virtual_cohort(30, seed=10), blind)
    model = ifml.train(tmp_path, others | {"data.solver.method": "pattern", "data.blind": blind})
    # One thread, as in training, since matrix products round differently on more.
    assert ifml.evaluate(model, blind, threads=1)["all"] == metrics(tmp_path)["blind"]["all"]
    assert ifml.evaluate(model, blind, method="exact", threads=1)["all"] != metrics(tmp_path)["blind"]["all"]


def test_a_fine_tuning_neither_replaces_its_parent_nor_resumes_from_another(parent, others, tmp_path):
    copy = shutil.copytree(parent, tmp_path / "copy")
    with pytest.raises(ifml.IfmlError, match="is also an input"):
        ifml.train(copy, others | {"init": copy})
    ifml.train(tmp_path / "child", others | {"init": parent})
    ifml.train(tmp_path / "child", others | {"init": copy, "trainer.max_epochs": 2})
    with pytest.raises(ifml.IfmlError, match="holds another run"):
        ifml.train(tmp_path / "child", others | {"init": FIXTURES / "model-v1.safetensors"})
