import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

HOSTILE = "=<script>alert(1)</script>$x^"


def test_evaluate_counts_every_cycle_and_keeps_names_as_text(cli, cohort_file):
    rows = pd.read_parquet(cohort_file).assign(subject=HOSTILE)
    rows.loc[:20, "device"] = HOSTILE
    rows.loc[0, "notch_s"] = 9.0
    rows.at[1, "pressure"] = np.ones(100)
    rows.at[2, "pressure"] = np.array([1.0, 2.0, 1.0])
    rows.at[3, "pressure"] = np.r_[rows["pressure"][3], np.nan]
    rows.to_parquet("blind.parquet")
    cli("evaluate", "data.blind=blind.parquet", "hydra.run.dir=out")

    blind = json.loads(Path("out/metrics.json").read_text())["blind"]
    predictions = pd.read_csv("out/predictions.csv")
    assert (blind["cycles"], blind["invalid"], len(predictions)) == (240, 4, 240)
    assert list(predictions["status"][:5] == "invalid") == [True] * 4 + [False]
    error = predictions["omega2_hat"] - predictions["solver_omega2_hat"]
    assert blind["all"]["omega2_hat"]["rmse"] == pytest.approx((error**2).mean() ** 0.5)
    reliable = error[predictions["status"] != "unreliable"]
    assert blind["reliable"]["omega2_hat"]["rmse"] == pytest.approx((reliable**2).mean() ** 0.5)
    assert predictions["subject"][0] == f"'{HOSTILE}"
    html = Path("out/report.html").read_text()
    assert "4 invalid" in html and "&lt;script&gt;" in html
    assert "<script" not in html and "http" not in html.split("base64")[0]
    assert html.index("All cycles") < html.index("Without the unreliable")


def test_the_studies_without_training(cli, cohort_file):
    cli("study", "solvers", f"data.path={cohort_file}")
    solvers = pd.read_csv("outputs/study/solvers/study.csv", index_col="solver")
    assert (
        solvers.loc["exact", "share_missing_optimum"]
        == solvers.loc["grid", "mean_omega1_from_grid_rad_s"]
        == 0
    )
    assert solvers["median_omega2_from_grid_rad_s"].max() < 0.1
    cli("study", "sampling", f"data.path={cohort_file}")
    sampling = pd.read_csv("outputs/study/sampling/study.csv", index_col=["error", "samples"])[
        "median_omega1_hat"
    ]
    assert sampling["sampling", 500] < 0.01 < sampling["sampling", 50]
    assert Path("outputs/study/sampling/report.html").exists()
