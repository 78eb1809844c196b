from pathlib import Path

import pandas as pd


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
