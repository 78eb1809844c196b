import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import ifml
from ifml.core.fit import OUTPUTS, stack
from ifml.inference.loading import read_weights
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import write_cohort
from ifml.training.network import build_network
from tests.support import TINY_TRAINING, run_command, start_command, wait_until


@pytest.fixture(scope="module")
def arguments(cohort_file):
    blind = cohort_file.with_name("blind.parquet")
    write_cohort(virtual_cohort(9, seed=8), blind)
    return ["train", *TINY_TRAINING, f"data.path={cohort_file}", f"data.blind={blind}"]


@pytest.fixture(scope="module")
def run(arguments, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run_command(
        *arguments, "trainer.restarts=2", "trainer.max_epochs=8", "report=true", f"hydra.run.dir={folder}"
    )
    return folder


def losses(folder):
    return pd.read_csv(Path(folder) / "logs/metrics.csv").drop(columns="seconds")


def metrics(folder):
    return json.loads((Path(folder) / "metrics.json").read_text())


def test_a_run_learns_and_keeps_the_best_of_its_restarts(run):
    log = losses(run)
    assert list(log.groupby("restart").size()) == [8, 8]
    assert metrics(run)["blind"]["all"]["omega1_hat"]["r"] > 0.8
    assert log["val_loss"][0] != log["val_loss"][8]
    assert metrics(run)["training"]["best"]["val_loss"] == pytest.approx(log["val_loss"].min())
    assert metrics(run)["blind"]["cycles"] == 36
    assert "design.cycles.invalid" in (run / "report.html").read_text()


def test_checkpoint_model_file_and_torch_agree(run, cohort, waves):
    fit = ifml.load(run / "model.safetensors").predict(waves, cohort.notch)
    assert fit.to_frame().equals(
        ifml.load(run / "checkpoints/best.ckpt").predict(waves, cohort.notch).to_frame()
    )

    weights, network = read_weights(run / "model.safetensors"), build_network(9, 2, 16)
    state = torch.load(run / "checkpoints/best.ckpt", weights_only=True)["state_dict"]
    network.load_state_dict({key.removeprefix("network."): tensor for key, tensor in state.items()})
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
    with pytest.raises(ifml.IfmlError, match=r"another run \(seed was 0\)"):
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


def test_ddp_on_two_processes_tests_each_cycle_once(cli, arguments):
    process = start_command(*arguments, "trainer=ddp", "trainer.restarts=2", "hydra.run.dir=r")
    output = process.communicate(timeout=240)
    assert process.returncode == 0, output
    assert metrics("r")["blind"]["cycles"] == 36
    assert len(losses("r")) == 6
    rows = metrics("r")["training"]["design"]["cycles"]["train"] + 200 + 2048
    assert torch.load("r/checkpoints/last.ckpt", weights_only=True)["global_step"] == 3 * np.ceil(
        rows / 2 / 128
    )


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_sweep_chooses_the_best_on_validation(cli, arguments, launcher):
    fixed = [
        "data.fresh.per_epoch=0",
        "calibration_cycles=0",
        "trainer.restarts=1",
        f"hydra/launcher={launcher}",
    ]
    cli("study", "size", *arguments[1:], *fixed, "data.train_fraction=0.2,1.0")
    folder = Path("outputs/study/size")
    table = pd.read_csv(folder / "study.csv", index_col="data.train_fraction")
    assert table["training_cycles"].to_dict() == {0.2: 78, 1.0: 392}
    best = read_weights(folder / "best.safetensors").provenance["settings"]
    assert best["data.train_fraction"] == table["validation_error"].idxmin()
    assert (folder / "report.html").exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.dept=3", "model.dept"),
        ("+model.dept=3", "model.dept"),
        ("model.depth=deep", "model.depth"),
        ("model.depth=0", "from 1 to 12"),
        ("model.penalty=l3", "l1, l2"),
        ("experiment=papre", "paper"),
        ("data.path=absent.parquet", "absent.parquet: no such"),
        ("data.path=müller (1), 2.parquet", r"müller \(1\), 2.parquet: no such"),
        ("data.path=[a(1).parquet]", "quote"),
        ("data.solver.u1=[2,1]", "domain u1"),
        ("cohort.parquet", "key=value"),
    ],
)
def test_a_mistake_gets_one_line(cli, override, message, capsys):
    with pytest.raises(ifml.IfmlError, match=message) as caught:
        cli("train", override)
    assert "\n" not in str(caught.value)
    assert not capsys.readouterr().err
