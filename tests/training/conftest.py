import pytest
import yaml

from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import write_cohort
from tests.support import TINY_TRAINING


@pytest.fixture(scope="session")
def arguments(cohort_file):
    blind = cohort_file.with_name("blind.parquet")
    write_cohort(virtual_cohort(9, seed=8), blind)
    return ["train", *TINY_TRAINING, f"data.path={cohort_file}", f"data.blind={blind}"]


@pytest.fixture(scope="session")
def tiny(cohort_file):
    """The settings of a run that takes a fraction of a second, for `ifml.train`."""
    settings = {key: yaml.safe_load(value) for key, value in (word.split("=") for word in TINY_TRAINING)}
    return settings | {"data.path": cohort_file, "data.fresh.per_epoch": 256, "calibration_cycles": 0}
