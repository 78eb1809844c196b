import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def test_data():
    """The folder of public validation data, which is not part of the repository."""
    folder = os.environ.get("IFML_TEST_DATA")
    if not folder:
        pytest.skip("IFML_TEST_DATA is not set")
    return Path(folder).resolve()
