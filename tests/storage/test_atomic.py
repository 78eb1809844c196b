import os
import resource
import signal

import pandas as pd
import pytest

from ifml import IfmlError
from ifml.storage.atomic import atomic_path, refuse_overwrite, write_text
from ifml.storage.tables import write_table


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "a.csv", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "a.csv") as partial:
        partial.write_text("half")
        signal.raise_signal(signal.SIGINT)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.xlsx"])
def test_running_out_of_space_leaves_no_half_file(tmp_path, name):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    table = pd.DataFrame({"x": range(100_000)})
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(IfmlError, match=f"{name}: cannot be written"):
            write_table(table, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_recognised_under_another_name(tmp_path, link):
    (tmp_path / "input").touch()
    link(tmp_path / "input", tmp_path / "output")
    with pytest.raises(IfmlError, match="also an input"):
        refuse_overwrite([tmp_path / "output"], [tmp_path / "input"])


def test_a_file_that_is_open_elsewhere_is_kept_and_the_cause_named(tmp_path, monkeypatch):
    def refuse_as_windows_does(*_):
        raise PermissionError(13, "Access is denied")

    write_text(tmp_path / "a.csv", "old")
    monkeypatch.setattr(os, "replace", refuse_as_windows_does)
    with pytest.raises(IfmlError, match="another program has it open"):
        write_text(tmp_path / "a.csv", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}
