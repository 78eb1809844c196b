import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.cli.tube_load import main
from tests.tubeload.waves import recorded_pair

FS = 125
INLET, OUTLET = recorded_pair(FS, 0.07, 0.45, 0)


def run(line):
    with pytest.raises(SystemExit) as stopped:
        main(line.split())
    assert stopped.value.code == 0


def write(name, fs=FS, **channels):
    frame = pd.DataFrame(channels)
    frame.insert(0, "time_s", frame.index / fs)
    frame.to_csv(name, index=False)


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("aorta.csv", pressure_mmHg=INLET)
    write("leg.csv", pressure_mmHg=OUTLET)


def test_fit_then_apply_gives_a_central_recording_that_can_be_analyzed(capsys):
    run("fit aorta.csv leg.csv --save fit.json -o table.csv --report report.html")
    assert "RMSE is in mmHg" in capsys.readouterr().out
    uniform = pd.read_csv("table.csv").set_index("model").loc["uniform"]
    assert list(uniform[["ptt_ms", "reflection"]]) == pytest.approx([70, 0.45], rel=0.01)
    assert Path("report.html").read_text().count("<img") == 8

    run("apply leg.csv --fit fit.json -o central.csv")
    central = ifml.read("central.csv")
    assert (central.fs, central.unit) == (pytest.approx(FS), "mmHg")
    np.testing.assert_allclose(central.signal[20:-20], INLET[20:-20], atol=0.1)
    assert (ifml.analyze(central.signal, central.fs)["status"] == "ok").sum() >= 17


def test_two_channels_of_one_file_and_fewer_beats(capsys):
    write("both.csv", root=INLET[:1000], femoral=OUTLET[:1000])
    run("fit both.csv --inlet-channel root --outlet-channel femoral --fit-beats 4 --test-beats 2 -o -")
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["ptt_ms"][0] == pytest.approx(70, rel=0.01)


def test_given_parameters_are_applied_and_gaps_stay():
    write("gap.csv", pressure_mmHg=np.where(np.arange(len(OUTLET)) // 50 == 20, np.nan, OUTLET))
    with pytest.warns(UserWarning, match=r"gap\.csv: the outlet has gaps"):
        run("apply gap.csv --ptt-ms 70 --reflection 0.45 -o central.csv")
    central = ifml.read("central.csv").signal
    assert np.isnan(central).sum() == 50
    np.testing.assert_allclose(central[1070:-20], INLET[1070:-20], atol=0.1)


def test_compare_leaves_out_a_bad_subject_and_saves_the_median():
    rows = ["subject,inlet,outlet,inlet_channel,outlet_channel", "<b>swapped,leg.csv,aorta.csv,,"]
    for ptt_ms in (60, 75, 110):
        inlet, outlet = recorded_pair(FS, ptt_ms / 1000, 0.4, 0, seed=ptt_ms)
        write(f"{ptt_ms}.csv", root=inlet, femoral=outlet)
        rows.append(f"={ptt_ms},{ptt_ms}.csv,,root,femoral")
    Path("pairs.csv").write_text("\n".join(rows))
    with (
        pytest.warns(UserWarning, match="is left out.*look swapped"),
        pytest.raises(ifml.IfmlError, match="1 of 4 subjects failed"),
    ):
        run("compare pairs.csv -o table.csv --save median.json --report report.html")
    assert list(pd.read_csv("table.csv")["subject"].unique()) == ["'=60", "'=75", "'=110"]
    assert ifml.tubeload.load("median.json").ptt_s == pytest.approx(0.075, rel=0.01)
    report = Path("report.html").read_text()
    assert "&lt;b&gt;swapped is left out" in report
    assert all(f"Fig. {number})" in report for number in range(2, 8))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit leg.csv aorta.csv", "leg.csv and aorta.csv: .*swapped"),
        ("fit aorta.csv short.csv", "same length"),
        ("fit aorta.csv fast.csv", "125 Hz and the outlet's 250 Hz"),
        ("fit aorta.csv kpa.csv", "mmHg and kPa"),
        ("fit aorta.csv", "same signal"),
        ("fit aorta.csv absent.csv", "absent.csv"),
        ("fit aorta.csv leg.csv --fit-beats 30", "too few beats"),
        ("fit aorta.csv leg.csv --model conical", "--model is 'conical'"),
        ("fit aorta.csv leg.csv -o leg.csv", "also an input"),
        ("fit aorta.csv leg.csv --save aorta.csv", "also an input"),
        ("fit aorta.csv leg.csv --save out --report out", "named for two outputs"),
        ("compare aorta.csv", "columns subject and inlet"),
        ("compare twice.csv", "'a' has two rows"),
        ("compare once.csv --report leg.csv", "also an input"),
        ("apply leg.csv -o out.csv --ptt-ms 70", "give either"),
        ("apply leg.csv -o out.csv --fit fit.json --taper 1", "give either"),
        ("apply leg.csv -o out.csv --ptt-ms 0.07 --reflection 0.4", "milliseconds"),
        ("apply leg.csv -o out.csv --fit aorta.csv", "not a saved"),
        ("apply leg.csv -o leg.csv --ptt-ms 70 --reflection 0.4", "also an input"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(line, message):
    write("short.csv", pressure_mmHg=OUTLET[:-5])
    write("fast.csv", fs=250, pressure_mmHg=OUTLET)
    write("kpa.csv", pressure_kPa=OUTLET / 7.5)
    Path("once.csv").write_text("subject,inlet,outlet\na,aorta.csv,leg.csv\n")
    Path("twice.csv").write_text("subject,inlet,outlet\n" + "a,aorta.csv,leg.csv\n" * 2)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(ifml.IfmlError, match=message):
        main(line.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
