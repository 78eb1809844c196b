"""What differs on Windows and in other consoles, simulated on whichever machine runs the tests."""

import errno
import io
import os
import shutil
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

import ifml
from ifml.batch import jobs, workers
from ifml.batch.inputs import Input
from ifml.batch.jobs import Job, Options
from ifml.cli import main
from ifml.core.paths import cache_dir
from tests.support import FIXTURES, ROOT, start_command

EXAMPLE = ROOT / "data" / "carotid.csv"


def test_a_console_without_greek_gets_the_table_in_utf8(cli):
    shutil.copy(EXAMPLE, "α.csv")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    process = start_command("analyze", "α.csv", "-o", "-", env=environment, encoding="utf-8")
    table, errors = process.communicate()
    assert process.returncode == 0, errors
    assert set(pd.read_csv(io.StringIO(table))["recording"]) == {"α.csv"}


def test_a_closed_pipe_ends_the_command_quietly_without_sigpipe(cli, monkeypatch):
    class ClosedPipe(io.FileIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")  # as Windows has it

    monkeypatch.delattr(signal, "SIGPIPE", raising=False)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(main.warnings, "formatwarning", main.warnings.formatwarning)  # which main replaces
    monkeypatch.setattr(sys, "argv", ["ifml", "analyze", str(EXAMPLE), "-o", "-"])
    with io.TextIOWrapper(ClosedPipe("pipe", "w")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit, match="141"):
            main.main()


@pytest.mark.parametrize(("platform", "processes"), [("win32", 61), ("linux", 96)])
def test_windows_gets_no_more_processes_than_it_allows(tmp_path, monkeypatch, platform, processes):
    options = Options("table", (20, 600), None)
    pending = [Job(Input(f"{n}.csv", tmp_path / f"{n}.csv"), options, tmp_path) for n in range(100)]
    monkeypatch.setattr(workers, "_in_processes", lambda _, count: [count])
    monkeypatch.setattr(sys, "platform", platform)
    assert list(workers.run_jobs(pending, 96, None, display=None)) == [processes]


def test_home_and_patterns_are_expanded_where_no_shell_does_it(cli, monkeypatch):
    home = Path("home").absolute()
    home.mkdir()
    monkeypatch.setenv("IFML_CACHE_DIR", str(cache_dir()))  # or a new home would compile everything again
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    shutil.copy(EXAMPLE, home / "Größe [2].csv")
    cli("analyze", "~/Größe [2]*.csv", "--output=~/beats.xlsx", "--summary", "~/summary.parquet")
    cli("analyze", "~/Größe [2].csv", "--beats", "~/beats.xlsx", "-o", "~/again.csv")
    Path("list.csv").write_text("path\n~\\Größe [2].csv\n", encoding="utf-8")
    cli("cohort", "list.csv", "-o", "~/cohort.parquet")
    shutil.copy(FIXTURES / "model-v1.safetensors", home / "model.safetensors")
    assert ifml.load("~/model.safetensors").domain == ifml.Domain()
    recording = ifml.read("~/Größe [2].csv")
    assert len(ifml.analyze(recording.signal, recording.fs, beats="~/beats.xlsx")) > 10
    cli("analyze", "~/cohort.parquet", "--model", "~/model.safetensors", "-o", "~/fits.csv")
    assert len(list(home.iterdir())) == 7 and not Path("~").exists()


def test_a_table_that_excel_holds_open_costs_no_work(cli, monkeypatch):
    Path("beats.xlsx").write_text("old")
    replace = Path.replace

    def replace_unless_open(path, target):
        if target.name == "beats.xlsx":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(ifml.IfmlError, match="close it there"):
        patch.setattr(Path, "replace", replace_unless_open)
        cli("analyze", EXAMPLE, "-o", "beats.xlsx")
    assert Path("beats.xlsx").read_text() == "old"
    monkeypatch.delattr(jobs, "read_input")
    cli("analyze", EXAMPLE, "-o", "beats.xlsx")
    assert len(pd.read_excel("beats.xlsx", engine="calamine")) > 10
