import numpy as np
import pytest


@pytest.fixture(scope="session")
def pulse():
    """600 samples of a pressure, to two decimals so that text holds it exactly."""
    phase = np.arange(600) / 30
    return np.round(90 + 20 * np.sin(phase) + 5 * np.sin(2.3 * phase), 2)
