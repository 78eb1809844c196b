import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from fsspec.implementations.local import LocalFileSystem

import ifml
from ifml.core.fit import OUTPUTS, stack
from ifml.inference.loading import read_weights
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import write_cohort
from ifml.training.checkpoint_file import read_checkpoint, write_checkpoint
from tests.support import run_command, start_command, wait_until
from tests.training.runs import losses, metrics


@pytest.fixture(scope="module")
def run(arguments, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run_command(
        *arguments, "trainer.restarts=2", "trainer.max_epochs=8", "report=true", f"hydra.run.dir={folder}"
    )
    return folder


def test_a_run_learns_and_keeps_the_best_of_its_restarts(run):
    log = losses(run)
    assert list(log.groupby("restart").size()) == [8, 8]
    assert metrics(run)["blind"]["all"]["omega1_hat"]["r"] > 0.8
    assert log["val_loss"][0] != log["val_loss"][8]
    assert metrics(run)["training"]["best"]["val_loss"] == pytest.approx(log["val_loss"].min())
    assert metrics(run)["blind"]["cycles"] == 36
    assert "blind.parquet" in (run / "report.html").read_text(encoding="utf-8")


def test_checkpoint_model_file_and_torch_agree(run, cohort, waves):
    fit = ifml.load(run / "model.safetensors").predict(waves, cohort.notch)
    assert fit.to_frame().equals(
        ifml.load(run / "checkpoints/best.ckpt").predict(waves, cohort.notch).to_frame()
    )

    weights = read_weights(run / "model.safetensors")
    network = ifml.Regression.load_from_checkpoint(run / "checkpoints/best.ckpt", weights_only=True)
    assert run.name.encode() not in (run / "checkpoints/best.ckpt").read_bytes()
    features = (np.column_stack([waves, cohort.notch]) - weights.input_mean) @ weights.layers[0].weight.T
    mean, scale = weights.output_scaling
    standardised = network(torch.tensor(features, dtype=torch.float32)).detach().numpy()
    u = (mean + scale * standardised)[:, :2] * np.column_stack([cohort.notch, 1 - cohort.notch]) / 30
    free = ((u > 0.5) & (u < (1.5, 3))).all(axis=1)  # the others are held to the domain
    assert free.sum() > 200
    np.testing.assert_allclose(((stack(fit, OUTPUTS) - mean) / scale)[free], standardised[free], atol=5e-6)


def test_a_killed_run_resumes_to_the_same_result(run, arguments, cli):
    command = [*arguments, "trainer.restarts=2", "trainer.max_epochs=8", "hydra.run.dir=killed"]
    process = start_command(*command)
    wait_until(lambda: Path("killed/logs/metrics.csv").exists() and len(losses("killed")) >= 3, process)
    process.kill()
    process.communicate()
    assert len(losses("killed")) < 16
    cli(*command)
    pd.testing.assert_frame_equal(losses("killed"), losses(run))
    assert metrics("killed")["blind"] == metrics(run)["blind"]


def test_seeds_repeat_and_differ(cli, arguments):
    for folder, seed in (("a", 0), ("b", 0), ("c", 1)):
        cli(
            *arguments,
            f"seed={seed}",
            "calibration_cycles=0",
            "trainer.max_epochs=1",
            f"hydra.run.dir={folder}",
        )
    assert losses("a").equals(losses("b"))
    assert not losses("a").equals(losses("c"))


def test_early_stopping_ends_a_restart_for_good(cli, arguments):
    stuck = [
        *arguments,
        "model.learning_rate=1e-12",
        "trainer.patience=2",
        "trainer.max_epochs=20",
        "hydra.run.dir=r",
    ]
    cli(*stuck)
    cli(*stuck)
    assert len(losses("r")) == 3
    cli(*stuck, "trainer.patience=4")
    assert len(losses("r")) == 5


def test_a_run_goes_on_learning_with_another_batch_size(cli, arguments):
    cli(*arguments, "calibration_cycles=0", "hydra.run.dir=r")
    cli(
        *arguments,
        "calibration_cycles=0",
        "trainer.max_epochs=6",
        "trainer.batch_size=512",
        "hydra.run.dir=r",
    )
    assert losses("r")["train_loss"][5] < losses("r")["train_loss"][2]


def test_another_run_in_the_same_folder_is_refused(run, arguments, cli):
    shutil.copytree(run, "old")
    with pytest.raises(ifml.IfmlError, match=r"another run \(seed was 0\).*hydra\.run\.dir"):
        cli(*arguments, "seed=5", "hydra.run.dir=old")
    with pytest.raises(ifml.IfmlError, match="holds a training run"):
        cli("evaluate", "hydra.run.dir=old")
    assert Path("old/.hydra/config.yaml").read_text() == (run / ".hydra/config.yaml").read_text()
    Path("old/checkpoints/last.ckpt").write_bytes(b"half")
    with pytest.raises(ifml.IfmlError, match=r"last\.ckpt: damaged"):
        cli(*arguments, "hydra.run.dir=old")


def test_design_data_are_refused_as_blind_data(run, arguments, cohort_file, cli):
    for command in (arguments, ["evaluate", f"checkpoint={run}/model.safetensors"]):
        with pytest.raises(ifml.IfmlError, match="not blind"):
            cli(*command, f"data.blind={cohort_file}")


def test_the_domain_goes_from_settings_to_labels_to_model(cli, arguments):
    cli(*arguments, "data.solver.u2=[0.8,1.6]", "hydra.run.dir=r")
    assert ifml.load("r/model.safetensors").domain == ifml.Domain(u2=(0.8, 1.6))
    assert metrics("r")["blind"]["all"]["omega2_hat"]["min"] > 30 * 0.8


def test_the_papers_recipe_learns(tmp_path):
    """On carotid cycles, as in the paper, and judged on subjects that it has not seen."""
    write_cohort(
        virtual_cohort(3000, seed=3, sites=("carotid",), devices=("tonometer",)), tmp_path / "c.parquet"
    )
    short = {"data.synthetic": 800, "trainer.max_epochs": 50, "trainer.restarts": 1, "calibration_cycles": 0}
    ifml.train(
        tmp_path, {"experiment": "paper", "data.path": tmp_path / "c.parquet", "report": False} | short
    )
    assert read_weights(tmp_path / "model.safetensors").widths == [501, 256, 128, 64, 32, 5]
    assert all(metrics(tmp_path)["test"]["all"][name]["r"] > 0.8 for name in OUTPUTS)


def test_a_moved_run_keeps_its_best_when_later_epochs_are_worse(run, arguments, cli):
    shutil.copytree(run, "moved")
    cli(*arguments, "trainer.restarts=3", "trainer.max_epochs=1", "hydra.run.dir=moved")
    assert len(losses("moved")) == 17
    assert metrics("moved")["blind"] == metrics(run)["blind"]


def test_a_run_validated_on_easier_cycles_can_still_improve(arguments, cli):
    """An earlier release may have simulated other validation cycles."""
    cli(*arguments, "calibration_cycles=0", "hydra.run.dir=r")
    last = Path("r/checkpoints/last.ckpt")
    state = read_checkpoint(last)
    del state["ifml_progress"]["validation_digest"]
    for epoch in state["ifml_progress"]["history"]:
        epoch["val_loss"] /= 10
    write_checkpoint(state, read_weights(last), last)
    cli(*arguments, "calibration_cycles=0", "trainer.max_epochs=6", "hydra.run.dir=r")
    assert metrics("r")["training"]["best"]["epoch"] > 2


def test_logs_that_are_open_elsewhere_do_not_end_a_run(arguments, cli, monkeypatch, capsys):
    """Windows refuses to replace or append to a file that Excel has open."""

    def refusing_logs(function, path_at):
        def refuse(*given, **options):
            if str(given[path_at]).endswith("metrics.csv"):
                raise PermissionError(13, "The file is being used by another process")
            return function(*given, **options)

        return refuse

    command = [*arguments, "calibration_cycles=0", "trainer.max_epochs=2", "hydra.run.dir=r"]
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", refusing_logs(Path.replace, 1))
        windows.setattr(LocalFileSystem, "open", refusing_logs(LocalFileSystem.open, 1))
        cli(*command)
    assert "open in another program" in capsys.readouterr().out
    assert Path("r/model.safetensors").exists()
    cli(*command)
    assert len(losses("r")) == 2


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.dept=3", "there is no setting 'model.dept'"),
        ("+model.dept=3", "model.dept"),
        ("model.depth=deep", "model.depth"),
        ("model.depth=0", "from 1 to 12"),
        ("model.penalty=l3", "l1, l2"),
        ("experiment=papre", "paper"),
        ("data.path=absent.parquet", "absent.parquet: no such"),
        ("data.path=müller (1), 2.parquet", r"müller \(1\), 2.parquet: no such"),
        ("data.path=[Größe (2).parquet,b.parquet]", r"Größe \(2\).parquet: no such"),
        ("init=absent.ckpt", "absent.ckpt: no such model file; init is `shipped`"),
        ("model.depth=null", "or set init"),
        ("trainer.max_epoch=3", r"did you mean trainer\.max_epochs"),
        ("trainer.precision=8", "Precision '8' is invalid"),
        ("trainer.devices=0", "at least 1"),
        ("trainer.logger=false", "use logger="),
        ("logger=tensorbord", "tensorboard"),
        ("callbacks.mine._target_=absent.Callback", "callbacks.mine cannot be built"),
        ("callbacks.early_stoping.patience=3", "has no _target_"),
        ("data.solver.u1=[2,1]", "domain u1"),
        ("cohort.parquet", "key=value"),
    ],
)
def test_a_mistake_gets_one_line(cli, override, message, capsys):
    with pytest.raises(ifml.IfmlError, match=message) as caught:
        cli("train", override)
    assert "\n" not in str(caught.value)
    assert not capsys.readouterr().err


def test_a_setting_written_as_a_flag_is_explained(cli):
    with pytest.raises(ifml.IfmlError, match="key=value, with no dashes"):
        cli("train", "--init", "shipped")


def test_a_run_that_is_calibrated_later_records_that(cli, arguments):
    for count in (0, 1024):
        cli(*arguments, f"calibration_cycles={count}", "hydra.run.dir=r")
    assert ifml.load("r").provenance["settings"]["calibration_cycles"] == 1024
