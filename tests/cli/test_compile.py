import subprocess
import sys

import pytest

import ifml
from ifml.cli import warm_up
from tests.support import start_command

# Notes each kernel and signature that is asked for, and prints those that `ifml compile` had not asked for.
MISSED_BY_COMPILE = """
from ifml.cli.main import run
from ifml.core.kernel_cache import KernelCache

asked, read = set(), KernelCache.read
KernelCache.read = lambda self, signature: asked.add((self._name, str(signature))) or read(self, signature)
run(["compile"])
compiled = set(asked)
run(["analyze", "recording.csv", "--fs", "{fs}", "-o", "beats.csv", "--detrend", "--report"])
run(["analyze", "{cohort}", "-o", "cycles.csv", "--method", "network"])
print("missed:", sorted(asked - compiled), "of", "some" if compiled else "none")
"""


def test_compile_leaves_an_analysis_nothing_to_compile(virtual, cohort_file, save, tmp_path):
    save(["pressure", *map(str, virtual.recording.signal)])
    program = MISSED_BY_COMPILE.format(fs=virtual.recording.fs, cohort=cohort_file.as_posix())
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=tmp_path)
    assert printed.splitlines()[-1] == "missed: [] of some"


def test_a_first_command_says_once_that_it_compiles_and_a_second_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("IFML_CACHE_DIR", str(tmp_path / "cache"))

    def notices(name):
        process = start_command("simulate", "--subjects", 2, "-o", tmp_path / name)
        _, errors = process.communicate()
        assert process.returncode == 0, errors
        return errors.count("Compiling for this processor")

    assert [notices("first.parquet"), notices("second.parquet")] == [1, 0]


@pytest.mark.parametrize(("cores", "first_parts"), [(1, []), (3, ["0", "1"]), (64, list("01234"))])
def test_each_spare_core_starts_on_a_part_of_its_own(monkeypatch, cores, first_parts):
    commands = []
    monkeypatch.setattr(warm_up, "available_cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command))
    monkeypatch.setattr(warm_up.atexit, "register", lambda *_: None)
    warm_up.share_the_compiling()
    assert [command[-1] for command in commands] == first_parts


def test_a_cache_that_cannot_be_written_is_named(cli, tmp_path, monkeypatch, capsys):
    (tmp_path / "cache").touch()
    monkeypatch.setenv("IFML_CACHE_DIR", str(tmp_path / "cache"))
    with pytest.raises(ifml.IfmlError, match="cannot be written; set IFML_CACHE_DIR"):
        cli("compile")
    warm_up.share_the_compiling()
    assert "as every run must" in capsys.readouterr().err
