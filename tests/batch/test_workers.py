"""Runs over many recordings, with real kills."""

import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from tests.support import run_command, start_command, wait_until

RECORDINGS = 12


@pytest.fixture(scope="module")
def archive(virtual, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for index in range(RECORDINGS):
        np.save(folder / f"{index:02}.npy", np.tile(virtual.recording.signal, 30 + index))
    return folder


@pytest.fixture(scope="module")
def expected(archive, tmp_path_factory):
    table = tmp_path_factory.mktemp("expected") / "beats.parquet"
    run_command("analyze", archive, "--fs", 250, "-o", table, "--jobs", 1)
    return pd.read_parquet(table)


def finished():
    return sorted(Path(".beats.parquet.parts").glob("*.json"))


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_leaves_no_table_and_resumes(cli, archive, expected, stop, monkeypatch):
    command = ["analyze", archive, "--fs", 250, "-o", "beats.parquet"]
    process = start_command(*command, "--jobs", 2)
    wait_until(lambda: len(finished()) >= 2, process)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=60)[1]  # returns only once the workers are gone too
    assert not Path("beats.parquet").exists()

    from ifml.batch import jobs

    kept, read, read_again = len(finished()), jobs.read_input, []
    monkeypatch.setattr(jobs, "read_input", lambda *given: read_again.append(given) or read(*given))
    cli(*command, "--jobs", 1)
    assert 0 < len(read_again) == RECORDINGS - kept
    pd.testing.assert_frame_equal(pd.read_parquet("beats.parquet"), expected)
    assert [path.name for path in Path().iterdir()] == ["beats.parquet"]


def test_a_dask_cluster_loses_a_worker_and_no_row(cli, archive, expected):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        process = start_command(
            "analyze", archive, "--fs", 250, "-o", "beats.parquet", "--scheduler", cluster.scheduler_address
        )
        wait_until(finished, process)
        os.kill(victim, signal.SIGKILL)
        assert len(finished()) < RECORDINGS
        output = process.communicate(timeout=200)
    assert process.returncode == 0, output
    pd.testing.assert_frame_equal(pd.read_parquet("beats.parquet"), expected)


def test_the_command_says_when_its_workers_compile(cli, archive):
    environment = os.environ | {"IFML_CACHE_DIR": "empty-cache"}
    process = start_command("analyze", archive, "--fs", 250, "-o", "beats.csv", "--jobs", 2, env=environment)
    assert any("Compiling for this processor" in line for line in process.stderr)
    process.terminate()
    assert "Traceback" not in process.communicate(timeout=60)[1]
