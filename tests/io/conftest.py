import numpy as np
import pytest


@pytest.fixture(scope="session")
def pulse():
    """600 samples of a pressure, to two decimals so that text holds it exactly."""
    phase = np.arange(600) / 30
    return np.round(90 + 20 * np.sin(phase) + 5 * np.sin(2.3 * phase), 2)


@pytest.fixture
def save(tmp_path):
    """Write lines of text to a file, and give its path."""

    def write(lines, name="recording.csv", encoding="utf-8", end="\n"):
        path = tmp_path / name
        path.write_bytes((end.join(lines) + end).encode(encoding))
        return path

    return write
