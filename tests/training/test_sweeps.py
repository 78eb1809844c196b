from pathlib import Path

import pandas as pd
import pytest

import ifml
from ifml.inference.loading import read_weights
from ifml.training.config import compose_training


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


def test_a_failed_run_leaves_a_summary_of_the_others(cli, arguments):
    sweep = [*arguments, "-m", "data.fresh.per_epoch=0", "calibration_cycles=0", "hydra.sweep.dir=sw"]
    with pytest.raises(ifml.IfmlError, match=r"1 of 3 runs failed.*cannot be halved"):
        cli(*sweep, "model.depth=2,9,3")
    assert sorted(pd.read_csv("sw/study.csv")["model.depth"]) == [2, 3]
    assert "Run 1 failed" in Path("sw/report.html").read_text(encoding="utf-8")
    assert Path("sw/best.safetensors").exists()

    with pytest.raises(ifml.IfmlError, match=r"1 of 3 runs failed.*another run.*hydra\.sweep\.dir"):
        cli(*sweep, "model.depth=2,1,4")
    assert sorted(pd.read_csv("sw/study.csv")["model.depth"]) == [1, 2]


def test_the_best_model_of_a_study_is_calibrated(cli, arguments, monkeypatch):
    few = compose_training(["calibration_cycles=1024"])
    monkeypatch.setattr("ifml.training.config.compose_training", lambda _: few)
    unset = [word for word in arguments[1:] if not word.startswith("calibration_cycles")]
    cli("study", "size", *unset, "data.fresh.per_epoch=0", "trainer.restarts=1", "data.train_fraction=1.0")
    assert not read_weights("outputs/study/size/0/model.safetensors").classifier
    assert read_weights("outputs/study/size/best.safetensors").classifier
