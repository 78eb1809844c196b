from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from tests.support import ROOT


def test_the_command_writes_the_examples_of_the_repository(cli):
    cli("simulate", "-o", "data", "--examples")
    for name in ("carotid.csv", "pair.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(Path("data", name)), pd.read_csv(ROOT / "data" / name), atol=0.002
        )
    written, kept = (pd.read_parquet(folder / "data" / "cohort.parquet") for folder in (Path(), ROOT))
    np.testing.assert_allclose(
        np.concatenate(written["pressure"]), np.concatenate(kept["pressure"]), atol=0.002
    )


def test_a_cohort_of_the_same_name_is_not_replaced(cli):
    Path("cohort.parquet").write_text("mine")
    with pytest.raises(ifml.IfmlError, match="would be replaced"):
        cli("simulate", "-o", ".", "--examples")
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
