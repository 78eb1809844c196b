import edfio
import numpy as np
import pytest

from ifml.core.errors import IfmlError
from ifml.reading.contents import file_contents
from tests.reading.support import rows

SECONDS = np.arange(2500) / 250
PRESSURE = np.round(100 + 20 * np.sin(2 * np.pi * SECONDS), 2)


@pytest.fixture
def info(cli, capsys):
    """The command's lines, and its words as one line."""

    def run(*arguments):
        cli("info", *arguments)
        printed = capsys.readouterr().out
        assert printed.isascii()
        return printed.splitlines(), " ".join(printed.split())

    return run


def test_channels_and_the_choice(info, save):
    _, text = info(save(["time_s,CVP (mmHg),ABP (mmHg)", *rows(["", *PRESSURE[1:]], "{t},5,{p}")]))
    assert "text, 2 channels" in text
    assert "0: CVP (mmHg) 250 Hz, 10 s, 2,500 samples, flat at 5" in text
    assert "* 1: ABP (mmHg) 250 Hz, 10 s, 2,500 samples, 1 missing, from 80 to 120" in text
    assert text.endswith("ifml would take channel 1, ABP, at 250 Hz.")


def test_the_preview_draws_three_seconds(info, save):
    lines, _ = info(save(["time_s,ABP", *rows(PRESSURE)]))
    axis = next(at for at, line in enumerate(lines) if line.split() == ["3.5", "s", "6.5", "s"])
    peaks, troughs = lines[axis - 5].split(), lines[axis - 1].split()
    assert (len(peaks), len(troughs)) == (3, 3)


def test_a_file_that_gives_neither_names_nor_a_rate(info, save):
    path = save([f"{value},{-value}" for value in PRESSURE])
    _, text = info(path)
    assert text.count("rate unknown, 2,500 samples") == 2
    assert "would not choose a channel" in text
    assert "but it gives no sampling rate" in info(path, "--channel", 1)[1]
    _, text = info(path, "--channel", 1, "--fs", 500)
    assert "column 0" not in text
    assert text.endswith("ifml would take channel 1, column 1, at 500 Hz.")


def test_a_warning_stands_under_its_channel(info, tmp_path):
    signals = [
        edfio.EdfSignal(PRESSURE, 250, label=name, prefiltering="HP:0.5Hz" * (name == "ECG"))
        for name in ("ECG", "ABP")
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    _, text = info("a.edf")
    assert text.count("high-pass") == 1
    assert text.index("high-pass") < text.index("1: ABP")


def test_the_choice_is_shown_even_among_many_channels(info, tmp_path):
    np.savez(tmp_path / "a.npz", eeg=np.tile(PRESSURE, (40, 1)), abp=PRESSURE, fs=250)
    _, text = info("a.npz")
    assert "*40: abp" in text
    assert "Only the first 24 channels" in text


def test_an_unknown_channel_is_an_error(save):
    with pytest.raises(IfmlError, match="no channel 'ART'"):
        file_contents(save(["time_s,ABP", *rows(PRESSURE)]), "ART")
