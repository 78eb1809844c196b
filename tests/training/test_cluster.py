"""Several processes and Slurm. The cluster is only its environment variables and a mock `scontrol`."""

import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import LambdaCallback
from lightning.pytorch.plugins.environments import LightningEnvironment, SLURMEnvironment

import ifml
from ifml.training.cluster import Processes
from ifml.training.config import compose_training
from ifml.training.run_folder import sole_use
from ifml.training.settings import read_settings
from tests.training.runs import losses, metrics

ONE_TASK = {"NTASKS": 1, "JOB_NAME": "job", "JOB_ID": 7, "PROCID": 0, "LOCALID": 0, "NODEID": 0}


@pytest.fixture
def slurm(monkeypatch, tmp_path):
    """Set Slurm's variables. The only one of its programs on the path is a mock that notes its arguments."""
    mock = tmp_path / "bin" / "scontrol"
    mock.parent.mkdir()
    mock.write_text(f'#!/bin/sh\necho "$@" >> "{tmp_path}/scontrol.txt"\n')
    mock.chmod(0o755)

    def set_variables(**variables):
        os.environ["PATH"] = str(mock.parent)
        os.environ.update({f"SLURM_{name}": str(value) for name, value in (ONE_TASK | variables).items()})
        os.environ.update(SLURM_NODELIST="127.0.0.1", MASTER_ADDR="127.0.0.1")

    with patch.dict(os.environ):
        yield set_variables


def processes(*overrides):
    return Processes.of(read_settings(compose_training(list(overrides))).trainer)


def test_ddp_from_a_windows_launcher_in_one_slurm_task_uses_two_processes(cli, arguments, slurm):
    with zipfile.ZipFile("ifml.exe", "w") as launcher:  # pip's launcher runs itself as such an archive
        launcher.writestr("__main__.py", "from ifml.cli.main import main\nmain()")
    slurm()
    command = [sys.executable, "ifml.exe", *arguments, "trainer=ddp", "trainer.restarts=2"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=400, check=False)
    assert finished.returncode == 0, finished
    assert finished.stdout.count("design data:") == 1
    (folder,) = Path("outputs/train").glob("slurm-7-*")
    assert metrics(folder)["blind"]["cycles"] == 36
    assert len(losses(folder)) == 6
    rows = metrics(folder)["training"]["design"]["cycles"]["train"] + 200 + 2048
    steps = torch.load(folder / "checkpoints/last.ckpt", weights_only=True)["global_step"]
    assert steps == 3 * np.ceil(rows / 2 / 128)


def test_slurms_tasks_are_the_processes_if_they_are_as_many(slurm):
    slurm(NTASKS=2, PROCID=1, LOCALID=1)
    found = processes("trainer=ddp")
    assert isinstance(found.environment, SLURMEnvironment)
    assert not found.this_one_leads and not found.are_started_by_lightning
    with pytest.raises(ifml.IfmlError, match="needs 3 processes, but Slurm started 2"):
        processes("trainer=ddp", "trainer.devices=3")


def test_a_job_script_that_does_not_call_srun_starts_its_own_processes(slurm, tmp_path):
    slurm(NTASKS=2)
    (tmp_path / "bin" / "srun").touch(0o755)
    found = processes("trainer=ddp")
    assert isinstance(found.environment, LightningEnvironment) and found.are_started_by_lightning


def test_of_four_tasks_with_one_device_only_one_trains_in_a_folder(slurm, tiny, tmp_path):
    slurm(NTASKS=4)
    with sole_use(tmp_path / "r"), pytest.raises(ifml.IfmlError, match="another process is training there"):
        ifml.train(tmp_path / "r", tiny)
    ifml.train(tmp_path / "r", tiny)
    assert len(losses(tmp_path / "r")) == 3


@pytest.mark.skipif(not hasattr(signal, "SIGUSR1"), reason="Slurm does not run on Windows")
def test_the_requeue_signal_requeues_and_the_job_resumes_exactly(slurm, tiny, tmp_path):
    def run_out_of_time(trainer, *_):
        if trainer.current_epoch == 1:
            signal.raise_signal(signal.SIGUSR1)
            raise KeyboardInterrupt  # Slurm ends a job that it has requeued

    slurm()
    with pytest.raises(KeyboardInterrupt):
        ifml.train(tmp_path / "r", tiny, callbacks=LambdaCallback(on_train_batch_end=run_out_of_time))
    assert (tmp_path / "scontrol.txt").read_text() == "requeue 7\n"
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL
    assert signal.getsignal(signal.SIGINT) == signal.default_int_handler
    ifml.train(tmp_path / "r", tiny)
    ifml.train(tmp_path / "unbroken", tiny)
    assert losses(tmp_path / "r").equals(losses(tmp_path / "unbroken"))
