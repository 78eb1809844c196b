"""The report on recordings, and the summary that goes with it."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.batch.inputs import Input, Preparation
from ifml.reports import illustrator
from ifml.reports.figures.recording import timeline
from ifml.reports.recording import short_names
from tests.support import run_command


@pytest.fixture(scope="module")
def study(virtual, tmp_path_factory):
    """The page and the summary of four recordings: good, full of gaps, without a pulse, and missing."""
    folder, signal = tmp_path_factory.mktemp("study"), virtual.recording.signal
    np.save(folder / "good.npy", signal)
    sample = np.arange(len(signal))
    patchy = np.where((sample > 1500) & (sample % 150 < 20), np.nan, signal)
    np.save(folder / "patchy.npy", patchy)
    np.save(folder / "noise.npy", np.random.default_rng(0).normal(size=2000))
    rows = ["good.npy,p1,<b>", "patchy.npy,p2,=1+1", "noise.npy,p3,<b>", "lost.npy,007,=1+1"]
    (folder / "list.csv").write_text("\n".join(["path,subject,arm", *rows]))
    outputs = "-o", folder / "beats.xlsx", "--summary", folder / "summary.xlsx", "--report"
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ifml.IfmlError, match="1 of 4 inputs failed"):
        patch.setattr(illustrator, "_MOST_IN_FULL", 0)
        patch.setattr(illustrator, "_MOST_WIDE", 0)
        run_command("analyze", folder / "list.csv", "--fs", 250, "--by", "arm", "--jobs", 1, *outputs)
    summary = pd.read_excel(folder / "summary.xlsx", engine="calamine", dtype={"subject": object})
    return (folder / "beats.html").read_text(encoding="utf-8"), summary


def words(markup):
    return html.unescape(
        " ".join(re.sub(r"<style>.*?</style>|<[^>]*>", " ", markup, flags=re.DOTALL).split())
    )


def test_every_input_has_a_row_with_its_result_or_its_reason_and_a_link(study):
    page, summary = study
    rows = re.findall(r'<tr class="(\w+)">(.*?)</tr>', page, re.DOTALL)
    assert [kind for kind, _ in rows[1:]] == ["doubtful", "failed", "failed"]
    good, patchy, noise, lost = (words(row) for _, row in rows)
    first = summary.iloc[0]
    assert good.startswith(f"good <b> {first['omega1_bpm']:.1f} ")
    assert f"{first['omega2_bpm_low']:.1f} to {first['omega2_bpm_high']:.1f}" in good
    assert summary["caveats"][1].partition(".")[0] in patchy
    assert summary["caveats"][1].replace("omega", "ω") in words(page)
    assert f"{first['ok']:.0f} of {first['beats']:.0f}" in good
    assert summary["advice"][1] in patchy and summary["advice"][2] in noise
    assert "No result" in lost and summary["error"][3][1:] in lost
    assert all(f'id="{anchor}"' in page for anchor in re.findall(r'href="#([^"]+)"', page))
    assert "could not be drawn" not in page


def test_the_summary_has_failed_inputs_and_users_text_stays_text(study):
    _, summary = study
    assert summary["subject"].tolist() == ["p1", "p2", "p3", "007"]
    assert summary["arm"].tolist() == ["<b>", "=1+1"] * 2
    assert summary["omega1_bpm"].notna().tolist() == [True, True, False, False]
    assert summary["error"].notna().tolist() == [False, False, False, True]


def test_the_page_speaks_in_words_names_its_settings_and_needs_no_network(study):
    page, _ = study
    text, command = words(page).split("Command")
    assert not re.search(r"_bpm|omega|Domain\(|\bnan\b", text)
    assert f"ifml {ifml.__version__}" in text and "Comparison by arm" in text
    assert "--by arm" in command
    assert not re.search(r"https?:|<script", page)


def test_the_panels_of_a_timeline_line_up(virtual):
    signal, fs = virtual.recording.signal, virtual.recording.fs
    figure = timeline(signal, fs, ifml.analyze(signal, fs), {}, (2, 12), "Signal", small=False)
    assert len(figure.axes) == 4
    assert len({(*axes.get_xlim(), *axes.get_position().intervalx) for axes in figure.axes}) == 1


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["/s/a/p1.csv", "/s/b/p2.csv"], ["p1", "p2"]),
        (["/s/a/p.csv", "/s/b/p.csv"], ["a/p", "b/p"]),
        (["/s/p.csv", "/s/p.edf"], ["p.csv", "p.edf"]),
    ],
)
def test_a_short_name_is_the_least_that_tells_files_apart(paths, names):
    assert short_names([Input(path, Path(path)) for path in paths]) == names


def test_stretches_and_channels_of_one_file_have_their_own_names():
    settings = {"channel": "ABP"}, {"channel": "AO"}, {"preparation": Preparation(start_s=5)}
    names = short_names([Input("p.csv", Path("/p.csv"), **setting) for setting in settings])
    assert names == ["p, ABP", "p, AO", "p, from 5 s"]
