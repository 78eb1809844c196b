import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.analysis import cutting
from ifml.simulation.synthetic import unit_span_fits


@pytest.fixture(scope="module")
def signal(virtual):
    return virtual.recording.signal


@pytest.fixture(scope="module")
def table(signal):
    return ifml.analyze(signal, 250)


def test_known_frequencies_come_back_from_marks_between_samples():
    truth, period_s = unit_span_fits(*np.array([[0.37], [92.0], [40.0], [-0.4]])), 0.8123
    signal = 80 + 40 * np.interp(
        np.arange(5000) / 500 / period_s % 1, np.linspace(0, 1, 500), truth.reconstruct()[0]
    )
    onsets = np.arange(10) * period_s
    table = ifml.analyze(
        signal, 500, beats=pd.DataFrame({"onset_s": onsets, "notch_s": onsets + 0.37 * period_s})
    )
    assert list(table["status"]) == ["ok"] * 9 + ["no_end"]
    expected = [60 / period_s, 92 / period_s, 40 / period_s, 40 * truth.rs_hat[0], 80 + 40 * truth.c_hat[0]]
    np.testing.assert_allclose(
        table[["heart_rate_bpm", "omega1_bpm", "omega2_bpm", "rs", "c"]][:9], [expected] * 9, 1e-3
    )


def test_marks_on_samples_give_the_fit_of_that_slice(signal):
    table = ifml.analyze(
        signal, 250, beats=pd.DataFrame({"onset_s": [1.04], "notch_s": [1.321], "end_s": [2.084]})
    )
    fit = ifml.solve(ifml.prepare(signal[260:522]), 0.281 / 1.044)
    assert table["omega2_hat"][0] == pytest.approx(fit.omega2_hat[0], rel=1e-9)


def test_a_gap_keeps_its_row_and_spares_the_others(signal, table):
    holed = signal.copy()
    holed[round(table["notch_s"][5] * 250)] = np.nan
    for beats, status in ((None, "gap"), (table, "invalid")):
        result = ifml.analyze(holed, 250, beats=beats)
        assert list(result["status"]) == [*table["status"][:5], status, *table["status"][6:]]
        assert result["fit_status"][5] == "invalid" and np.isnan(result["omega1_bpm"][5])


def test_pieces_change_nothing(signal, table, monkeypatch):
    monkeypatch.setattr(cutting, "_PIECE_BEATS", 4)
    pd.testing.assert_frame_equal(ifml.analyze(signal, 250), table)


def test_an_inverted_signal_gives_the_same_frequencies(signal, table):
    turned = ifml.analyze(200 - signal, 250)
    assert turned["inverted"].all()
    np.testing.assert_allclose(turned["omega1_bpm"], table["omega1_bpm"], rtol=1e-4)
    pd.testing.assert_frame_equal(ifml.analyze(200 - signal, 250, beats=turned), turned)


@pytest.mark.parametrize("method", ["pattern", "grid", "network"])
def test_methods_agree(signal, table, method):
    other = ifml.analyze(signal, 250, method=method)
    assert 0 < (other["omega1_bpm"] - table["omega1_bpm"]).abs().median() < 0.6


def test_a_signal_without_beats_has_every_column(table):
    empty = ifml.analyze(np.zeros(2500), 250)
    assert list(empty) == list(table) and set(empty["status"]) == {"flat"}
    summary = ifml.summarize(np.zeros(2500), 250, empty)
    assert summary.items() >= {"beats": 1, "ok": 0, "status_flat": 1}.items() and "omega1_bpm" not in summary


def test_the_summarys_sensitivity_is_what_moving_the_notch_does(signal, table):
    summary = ifml.summarize(signal, 250, table)
    early, late = (
        ifml.analyze(signal, 250, beats=table.assign(notch_s=table["notch_s"] + s)) for s in (-0.005, 0.005)
    )
    for name in ("omega1_bpm", "omega2_bpm"):
        assert summary[f"{name}_per_10ms_notch"] == pytest.approx(
            (late[name] - early[name]).median(), abs=0.1
        )
        assert summary[f"ensemble_{name}"] == pytest.approx(table[name].median(), rel=0.02)


def test_a_deleted_or_doubled_row_of_marks_is_noticed_and_notes_are_kept(signal, table):
    marks = table.loc[[0, 1, 2, 4, 5, 5, 6, 7], ["onset_s", "notch_s"]].assign(note="mine")
    result = ifml.analyze(signal, 250, beats=marks)
    assert list(result["status"]) == ["ok", "ok", "irregular", "ok", "ok", "bad_marks", "ok", "no_end"]
    assert list(result) == [*table, "note"]


def test_a_table_without_fits_is_refused_by_name(signal):
    with pytest.raises(ifml.IfmlError, match=r"ifml\.analyze"):
        ifml.summarize(signal, 250, ifml.find_beats(signal, 250))


def test_marks_in_milliseconds_are_refused(signal, table):
    with pytest.raises(ifml.IfmlError, match="in seconds"):
        ifml.analyze(signal, 250, beats=table[["onset_s", "notch_s"]] * 1000)


def test_a_solver_and_a_model_exclude_each_other(signal):
    with pytest.raises(ifml.IfmlError, match="uses no model"):
        ifml.analyze(signal, 250, method="grid", model=ifml.load())


def test_the_public_plots_draw_the_data(signal, table, waves):
    marks = {
        line.get_label(): line.get_xdata()
        for line in ifml.plots.marked_signal(signal, 250, table).axes[0].lines
    }
    np.testing.assert_array_equal(marks["notch"], table["notch_s"])
    np.testing.assert_array_equal(
        ifml.plots.frequencies_over_time(table).axes[1].lines[0].get_ydata(), table["omega2_bpm"].dropna()
    )
    fit = ifml.solve(waves[0], 0.4)
    assert ifml.plots.residual_landscape(waves[0], 0.4).axes[0].lines[-1].get_xdata() == pytest.approx(
        fit.omega1_hat * 0.4 / 30
    )
    np.testing.assert_array_equal(
        ifml.plots.fitted_beat(waves[0], fit).axes[0].lines[1].get_ydata(), fit.reconstruct()[0, :200]
    )
