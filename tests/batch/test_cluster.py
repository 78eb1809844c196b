"""What a Dask cluster in this process says and does before and while it works."""

import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import ifml
from ifml.batch import cluster as cluster_module
from tests.support import wait_until

FILES = 8


@pytest.fixture
def cluster():
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=4, processes=False, **settings) as cluster:
        yield cluster


@pytest.fixture
def analyze(cli, cluster, virtual):
    """Each file states another rate than the command does, and so earns a warning of its own."""
    Path("files").mkdir()
    signal = virtual.recording.signal
    for number in range(FILES):
        table = pd.DataFrame({"time_s": np.arange(len(signal)) / (100 + number), "pressure": signal})
        table.to_parquet(f"files/{number}.parquet")
    options = "--fs", virtual.recording.fs, "--scheduler", cluster.scheduler_address
    return lambda: cli("analyze", "files", "-o", "beats.csv", "--summary", "summary.csv", *options)


def test_it_says_that_it_waits_and_warnings_stay_with_their_files(analyze, cluster, capsys):
    def start_a_worker_once_told():
        wait_until(lambda: "waiting for workers" in capsys.readouterr().err)
        cluster.scale(1)

    helper = threading.Thread(target=start_a_worker_once_told, daemon=True)
    helper.start()
    analyze()
    helper.join()
    for number, text in enumerate(pd.read_csv("summary.csv")["warnings"]):
        assert [rate for rate in range(100, 100 + FILES) if f"{rate} Hz" in text] == [100 + number]


def test_a_folder_that_workers_cannot_see_and_another_version_are_said_first(analyze, cluster, monkeypatch):
    cluster.scale(1)
    run = Client.run

    def run_on_another_disk(client, question, *arguments, **options):
        return run(client, question, *(["absent"] if question is os.path.exists else arguments), **options)

    monkeypatch.setattr(Client, "run", run_on_another_disk)
    with pytest.raises(ifml.IfmlError, match=r"1 of 1 Dask workers, .* cannot see"):
        analyze()
    monkeypatch.setattr(cluster_module, "__version__", "99")
    with pytest.raises(ifml.IfmlError, match=r"scheduler has ifml .*; install ifml 99 there too"):
        analyze()
    assert [path.name for path in Path().iterdir()] == ["files"]
