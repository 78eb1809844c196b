import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.core.fit import OUTPUTS
from ifml.core.units import to_half_periods
from ifml.evaluation import paper_cohorts
from ifml.evaluation.agreement import PAPER_TABLE_3
from ifml.evaluation.labels import Solver, label
from ifml.evaluation.studies import misses_by_site, search_examples
from ifml.reports.studies import search_paths


def test_the_solver_study_compares_each_solver_with_the_grid_and_the_optimum(cli, cohort_file, cohort, waves):
    cli("study", "solvers", f"data.path={cohort_file}")
    table = pd.read_csv("outputs/study/solvers/study.csv", index_col="solver")
    exact, grid, pattern = (ifml.solve(waves, cohort.notch, name) for name in ("exact", "grid", "pattern"))
    for name, fit in {"exact": exact, "pattern, the paper's 2 starts": pattern}.items():
        rad_s = np.abs(fit.omega1_hat - grid.omega1_hat) / cohort.period_s * 2 * np.pi / 60
        assert table.loc[name, "mean_omega1_from_grid_rad_s"] == pytest.approx(rad_s.mean())
        assert 0 < np.median(rad_s) < 0.05
    missed = np.mean(pattern.rmse**2 > 1.01 * exact.rmse**2)
    assert table.loc["pattern, the paper's 2 starts", "share_missing_optimum"] == pytest.approx(missed)
    assert 0 < missed < 0.1
    html = Path("outputs/study/solvers/report.html").read_text()
    assert "Fig. 2" in html and "<td>carotid</td>" in html


def test_misses_are_counted_by_site(cohort, waves):
    cycles = label(cohort, Solver())
    missed = ifml.solve(waves, cohort.notch, "pattern").rmse ** 2 > 1.01 * cycles.fit.rmse**2
    for site, share in misses_by_site(cycles)["pattern, the paper's 2 starts"].items():
        assert share == missed[cohort.table["site"] == site].mean()
    assert misses_by_site(cycles[(cohort.table["site"] == "carotid").to_numpy()]) is None


def test_a_drawn_path_ends_at_the_answer_of_pattern_search(cohort):
    cycle = next(iter(search_examples(label(cohort, Solver())).values()))
    fit = ifml.solve(cycle.waves, cycle.fit.notch, "pattern")
    answer = np.ravel(to_half_periods(fit.omega1_hat, fit.omega2_hat, fit.notch))
    lines = search_paths(cycle.waves[0], fit.notch[0]).axes[0].lines
    paths = [line.get_xydata() for line in lines if len(line.get_xydata()) > 3]
    assert [list(path[0]) for path in paths] == [[1, 2], [1, 0.9]]
    assert min(np.abs(path[-1] - answer).max() for path in paths) < 1e-9


def test_the_sampling_study(cli, cohort_file):
    cli("study", "sampling", f"data.path={cohort_file}")
    table = pd.read_csv("outputs/study/sampling/study.csv", index_col=["error", "samples"])
    median = table["median_omega1_hat"]
    assert median["sampling", 500] < 0.01 < median["sampling", 50]
    assert Path("outputs/study/sampling/report.html").exists()


def test_the_paper_study_trains_on_carotids_within_the_papers_ranges(cli, monkeypatch):
    monkeypatch.setattr(paper_cohorts, "DESIGN_CYCLES", 200)
    monkeypatch.setattr(paper_cohorts, "BLIND_CYCLES", 100)
    brief = ["trainer.restarts=1", "trainer.max_epochs=1", "data.synthetic=0", "calibration_cycles=0"]
    cli("study", "paper", *brief, "report=false", "threads=1", "hydra.run.dir=out")
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert (metrics["blind"]["subjects"], metrics["test"]["subjects"]) == (100, 20)
    assert metrics["training"]["settings"]["model.optimizer"] == "adam"
    for name in OUTPUTS:
        found, paper = metrics["blind"]["all"][name], PAPER_TABLE_3.loc[name]
        assert paper["min"] <= found["min"] < found["max"] <= paper["max"]
    assert set(pd.read_parquet("out/simulated-carotids-blind.parquet")["site"]) == {"carotid"}
    with pytest.raises(ifml.IfmlError, match="makes its own cohorts"):
        cli("study", "paper", "data.path=mine.parquet")
