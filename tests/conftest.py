import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

import ifml
from ifml.simulation.recordings import virtual_recordings
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import join_cohorts, write_cohort
from tests.support import run_command

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# Under nohup or in the background Ctrl-C is ignored, also by the commands that tests start and interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def test_data():
    """The folder of public validation data, which is not part of the repository."""
    folder = os.environ.get("IFML_TEST_DATA")
    if not folder:
        pytest.skip("IFML_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cohort():
    """240 simulated cycles of 60 subjects, from every site and device."""
    return join_cohorts(virtual_cohort(60, seed=7))


@pytest.fixture(scope="session")
def waves(cohort):
    return ifml.prepare(cohort.cycles)


@pytest.fixture(scope="session")
def cohort_file(cohort, tmp_path_factory):
    path = tmp_path_factory.mktemp("cohort") / "design.parquet"
    write_cohort(cohort, path)
    return path


@pytest.fixture(scope="session")
def virtual():
    """A simulated carotid recording with its true marks."""
    return next(virtual_recordings(1, 0, ("carotid",), ("tonometer",), seconds=20))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return run_command


@pytest.fixture
def save(tmp_path):
    """Write lines of text to a file, and give its path."""

    def write(lines, name="recording.csv", encoding="utf-8", end="\n"):
        path = tmp_path / name
        path.write_bytes((end.join(lines) + end).encode(encoding))
        return path

    return write
