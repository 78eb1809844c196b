import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import ifml
from ifml.core.fit import OUTPUTS, PARAMETERS, stack
from ifml.evaluation.blind_test import headline, split_summary
from ifml.evaluation.verdict import caveats, verdict
from ifml.inference.loading import SHIPPED_MODEL, read_weights
from ifml.reports.figures import agreement as figures
from ifml.reports.page import Page
from tests.support import FIXTURES

HOSTILE = "=<script>alert(1)</script>$x^"


def test_evaluate_counts_every_cycle_and_keeps_names_as_text(cli, cohort_file):
    rows = pd.read_parquet(cohort_file).assign(subject=HOSTILE)
    rows.loc[:20, "device"] = HOSTILE
    rows.loc[0, "notch_s"] = 9.0
    rows.at[1, "pressure"] = np.ones(100)
    rows.at[2, "pressure"] = np.array([1.0, 2.0, 1.0])
    rows.at[3, "pressure"] = np.r_[rows["pressure"][3], np.nan]
    rows.to_parquet("blind.parquet")
    cli("evaluate", "data.blind=blind.parquet", "threads=1", "hydra.run.dir=out")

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
    parts = ['class="verdict"', "<nav", ">All cycles</h2>", ">Without the unreliable cycles</h2>"]
    assert sorted(parts, key=html.index) == parts


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes seconds, and the test above does it."""
    monkeypatch.setattr(Page, "figures", lambda *_, **__: None)
    for name in ("regression", "bland_altman", "error_histogram", "error_by_samples", "error_by_device"):
        monkeypatch.setattr(figures, name, lambda *_: None)


def shipped_with(**changes):
    return ifml.Model(replace(read_weights(None), **changes))


def solved(waves, notch):
    return stack(ifml.solve(waves, notch), OUTPUTS)


def rmses(metrics):
    return [metrics["all"][name]["rmse"] for name in PARAMETERS]


def test_every_form_of_a_model_gets_the_same_score(cohort_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, frame = ifml.load(), pd.read_parquet(cohort_file)
    expected = ifml.evaluate(model, cohort_file)
    assert ifml.evaluate(str(SHIPPED_MODEL), [str(cohort_file)]) == expected
    assert ifml.evaluate(blind=frame.set_index(["site", "fs"], drop=False)) == expected | {
        "data": "a DataFrame"
    }
    network = model.to_torch()
    for function in (
        model.predict,
        network,
        lambda *given: network(*given),
        lambda *given: model.predict(*given).to_frame().iloc[:, ::-1],
    ):
        assert rmses(ifml.evaluate(function, cohort_file)) == pytest.approx(rmses(expected), rel=1e-3)
    assert not list(tmp_path.iterdir())


def test_a_function_is_scored_as_it_answers(cohort_file, tmp_path, no_figures):
    def too_high(waves, notch):
        outputs = solved(waves, notch) + np.array([500, 0, 0, 0, 0])  # far outside the domain
        waves[:] = 0
        return outputs

    frame = pd.read_parquet(cohort_file)
    frame.loc[3, "notch_s"] = np.nan
    metrics = ifml.evaluate(too_high, frame, tmp_path)
    assert rmses(metrics)[:5] == pytest.approx([500, 0, 0, 0, 0])
    assert verdict(metrics).endswith("larger in ω1; smaller in ω2, Rs, φ1 and c.")
    assert (metrics["invalid"], metrics["overlap_checked"]) == (1, False)
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert (stored["model"], stored["blind"].keys()) == ("too_high", metrics.keys())
    html = (tmp_path / "report.html").read_text()
    assert "design data are unknown" in html and "<h1>Blind test of too_high</h1>" in html


def test_a_module_is_tested_without_dropout_and_left_in_training(cohort_file):
    class WithDropout(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.network, self.dropout = ifml.load().to_torch(), torch.nn.Dropout()

        def forward(self, waves, notch):
            return self.dropout(self.network(waves, notch))

    module = WithDropout()
    assert ifml.evaluate(module, cohort_file)["all"]["omega1_hat"]["median_absolute_error"] < 1
    assert module.dropout.training and not module.network.training


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        (lambda *given: solved(*given).T, {}, r"shape \(240, 5\).*returned shape \(5, 240\)"),
        (lambda *given: {"omega1_hat": 1}, {}, "returned a dict"),
        (lambda waves, notch: np.where(notch[:, None] > 0.4, np.nan, np.ones(5)), {}, "no finite answer"),
        (3, {}, "give a Model"),
        (solved, {"fallback": True}, "needs a Model"),
        (solved, {"method": "guess"}, "must be one of"),
        (None, {"threads": 0}, "threads is 0"),
        (None, {"domain": ifml.Domain(u2=(0.4, 3))}, "was trained in"),
    ],
)
def test_bad_predictors_and_settings_are_named(cohort_file, function, settings, message):
    with pytest.raises(ifml.IfmlError, match=message):
        ifml.evaluate(function, cohort_file, **settings)


def test_design_data_are_refused_for_every_kind_of_predictor(cohort_file):
    with pytest.raises(ifml.IfmlError, match="shares 60 subject"):
        ifml.evaluate(solved, cohort_file, design=cohort_file)
    model = ifml.load(FIXTURES / "model-v1.safetensors")
    for predictor in (model, model.to_torch()):
        with pytest.raises(ifml.IfmlError, match="not blind"):
            ifml.evaluate(predictor, FIXTURES / "cohort-v1.parquet")


def test_fallback_removes_the_errors_of_the_unreliable_cycles(cli, cohort_file, no_figures):
    frame = pd.read_parquet(cohort_file)
    frame.loc[:9, "notch_s"] = 0.9 * (frame["pressure"].map(len) - 1) / frame["fs"]
    frame.to_parquet("blind.parquet")
    alone = ifml.evaluate(blind="blind.parquet")
    cli("evaluate", "data.blind=blind.parquet", "fallback=true", "hydra.run.dir=out")
    both = json.loads(Path("out/metrics.json").read_text())["blind"]
    assert both["unreliable_share"] == alone["unreliable_share"] >= 10 / 240
    expected = alone["reliable"]["omega2_hat"]["rmse"] * (1 - alone["unreliable_share"]) ** 0.5
    assert both["all"]["omega2_hat"]["rmse"] == pytest.approx(expected)
    assert "unreliable" not in set(pd.read_csv("out/predictions.csv")["status"])


def test_a_model_without_calibration_claims_no_share_of_unreliable_cycles(cohort_file):
    metrics = ifml.evaluate(shipped_with(classifier=()), cohort_file)
    assert metrics["unreliable_share"] is None and np.isnan(metrics["reliable"]["omega1_hat"]["rmse"])
    assert "not calibrated" in headline(metrics) and "unreliable" not in headline(metrics) + verdict(metrics)
    assert any("not calibrated" in caveat for caveat in caveats(metrics))


def test_a_model_is_scored_against_the_solver_that_taught_it(cohort_file, cohort, waves):
    model = shipped_with(provenance={"settings": {"data.solver.method": "grid", "data.solver.mesh": 0.5}})
    predicted = model.predict(waves, cohort.notch).omega1_hat
    for method, name, reference in (
        (None, "the grid solver (mesh 0.5)", ifml.solve(waves, cohort.notch, "grid", mesh=0.5)),
        ("exact", "the exact solver", ifml.solve(waves, cohort.notch)),
    ):
        metrics = ifml.evaluate(model, cohort_file, method=method)
        assert metrics["solver"] == name
        assert metrics["all"]["omega1_hat"]["bias"] == pytest.approx(
            np.mean(predicted - reference.omega1_hat)
        )


def test_the_report_shows_the_test_split_that_the_model_remembers(cohort_file, tmp_path, no_figures):
    one_cycle = pd.read_parquet(cohort_file).head(1)
    test = split_summary(ifml.evaluate(lambda *given: solved(*given) + 7.25, one_cycle))
    json.dumps(test, allow_nan=False)
    ifml.evaluate(shipped_with(provenance={"test": test}), one_cycle, tmp_path)
    section = (tmp_path / "report.html").read_text().split(">The test split</h2>")[1].split("<h2")[0]
    assert "<td>7.25</td><td>0.63</td>" in section


def test_one_subject_that_sets_the_rmse_makes_the_verdict_cautious(cohort_file):
    def one_miss(waves, notch):
        outputs = solved(waves, notch)
        outputs[0, 1] += 100
        return outputs

    metrics = ifml.evaluate(one_miss, cohort_file)
    assert verdict(metrics).endswith("not clearly different in ω2; smaller in ω1, Rs, φ1 and c.")
    assert "most of the squared error in ω2" in caveats(metrics)[-1]
    assert verdict(ifml.evaluate(solved, cohort_file)).endswith("is smaller in all five outputs.")


def test_errors_at_rounding_do_not_flatten_the_boxes():
    error = np.r_[np.full(30, 1e-14), np.linspace(0.1, 2, 70)]  # on the domain's edge, both answers are equal
    axes = figures.error_by_device("omega2_hat", error, pd.Series(["line"] * 100)).axes[0]
    assert 0.01 < axes.get_ylim()[0] < 0.1


@pytest.mark.parametrize("losses", [[0.5, 0.3], [2, 1e-4], [0.031, 0.032]])
def test_the_loss_axis_has_plain_numbers(losses):
    history = pd.DataFrame({"restart": 0, "epoch": [0, 1], "train_loss": losses, "val_loss": losses})
    axes = figures.learning_curve(history).axes[0]
    axes.figure.draw_without_rendering()
    low, high = axes.get_ylim()
    ticks = [float(text) for tick in axes.get_yticklabels(which="both") if (text := tick.get_text())]
    assert sum(low <= tick <= high for tick in ticks) >= 2
