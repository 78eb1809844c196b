"""The conversions, on stand-ins for the downloads that are laid out as the real files are."""

from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.io import savemat

from ifml.core.errors import IfmlError
from scripts.public_data import cohorts, downloads, icu, measured, pwdb

PRESSURE = np.random.default_rng(0).uniform(60, 120, 100).round(2)


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    def refuse(*_, **__):
        raise OSError("offline")

    monkeypatch.setattr(downloads, "urlopen", refuse)


def downloaded(folder, address):
    path = folder / "downloads" / address
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def write_text(path):
    path.write_text("250\nECG\tPao\n0\t1\n" + "".join(f"0.5\t{value}\r\n" for value in PRESSURE))


def write_beat_columns(path):
    savemat(path, {"other": np.ones(7), "beats": PRESSURE.reshape(-1, 20).T})


def write_workbook(path):
    pd.DataFrame({"flow": 0.0, "aorta": PRESSURE}).to_excel(path, startrow=7)


def build_one_recording(folder, name, pressure):
    about = {"set": "pigs", "record": "one", "subject": "pig", "source": f"owner/repository/commit/{name}"}
    layout = {"step_s": 0.004, "units_per_mmhg": 1, "repeats": 1}
    measured.build(folder, pd.DataFrame([about | layout | measured.Checksums.of(pressure)._asdict()]))
    return pd.read_parquet(measured.recording_path("pigs", "one", folder))


@pytest.mark.parametrize(
    ("name", "write"), [("a.txt", write_text), ("a.mat", write_beat_columns), ("a.xlsx", write_workbook)]
)
def test_a_recording_is_found_in_its_file_and_a_changed_one_is_refused(tmp_path, name, write):
    write(downloaded(tmp_path, f"raw.githubusercontent.com/owner/repository/commit/{name}"))
    recording = build_one_recording(tmp_path, name, PRESSURE[3:90])
    assert recording.pressure.tolist() == PRESSURE[3:90].astype(np.float32).tolist()
    assert recording.time_s[50] == pytest.approx(0.2)
    with pytest.raises(IfmlError, match="does not hold the recording pigs/one"):
        build_one_recording(tmp_path, name, PRESSURE[::-1])


def test_a_failed_download_says_where_to_put_the_file(tmp_path):
    with pytest.raises(
        IfmlError, match=r"a%20b\.txt: cannot be downloaded \(offline\); save it as .*a b\.txt"
    ):
        downloads.download("example.org/a b.txt", tmp_path)


def test_pwdb_gives_closed_carotid_cycles_and_every_tenth_subject_at_four_sites(tmp_path):
    source = downloaded(tmp_path, "zenodo.org/records/3275625/files/PWs_csv.zip")
    sites = ("AorticRoot", "Carotid", "Brachial", "Femoral")

    def table(titles, cells):
        return f"Subject Number, {titles}\n" + "".join(f"{subject},{cells}\n" for subject in range(1, 12))

    source.with_name("pwdb_model_configs.csv").write_text(table("age [years], lvet [ms]", "25,282"))
    onsets = table(", ".join(f"{site}_P" for site in sites), "0.01,0.03,0.07,0.11")
    source.with_name("pwdb_onset_times.csv").write_text(onsets)
    with ZipFile(source, "w") as archive:
        for site in sites:
            archive.writestr(f"csv/PWs_{site}_P.csv", table("pt1, pt2, pt3, pt4", "70,110.004,90,NaN"))
    pwdb.build(tmp_path)

    carotids = pd.read_parquet(tmp_path / "cohorts/pwdb-carotid.parquet")
    assert carotids.pressure[10].tolist() == [70, 110, 90, 70]
    assert carotids.notch_s.tolist() == pytest.approx([0.294] * 11)
    by_site = pd.read_parquet(tmp_path / "pwdb-sites.parquet")
    assert by_site.subject.tolist() == ["pwdb1"] * 4 + ["pwdb11"] * 4
    assert by_site.delay_s.tolist() == pytest.approx([0, 0.02, 0.06, 0.1] * 2)


def test_an_icu_record_keeps_two_minutes_of_its_ecg_and_arterial_line(tmp_path):
    source = downloaded(tmp_path, "physionet.org/files/challenge-2015/1.0.0/training/a109l.mat")
    samples = np.random.default_rng(0).integers(-999, 999, (1300, 3), dtype="<i2")
    source.write_bytes(bytes(24) + samples.tobytes())
    channels = "".join(f"a109l.mat 16+24 50/mV 16 0 0 0 0 {name}\n" for name in ("V", "ABP", "II"))
    source.with_suffix(".hea").write_text(f"a109l 3 10 1300\n{channels}")
    icu.write_recording("a109l", tmp_path)
    kept = wfdb.rdrecord(str(icu.header("a109l", tmp_path).with_suffix("")))
    assert kept.sig_name == ["II", "ABP"]
    np.testing.assert_allclose(kept.p_signal, samples[:1200, [2, 1]] / 50)


def test_the_shipped_design_has_no_blind_or_unlicensed_recording(tmp_path):
    manifests = cohorts.manifests(tmp_path)
    design = manifests["shipped-design"].set_index("record")
    assert set(design.device) == {cohorts.ICU_DEVICE, *measured.LICENSED_SETS}
    for name in ("icu-blind", "measured-blind"):
        assert not set(design.path) & set(manifests[name].path)


def test_records_with_consecutive_numbers_count_as_one_patient():
    assert icu.patients()[["a555l", "a556s", "v557l", "a558s"]].tolist() == ["icu-patient-555"] * 4


def test_the_listed_checksums_are_those_of_the_public_recordings(test_data):
    for row in measured.RECORDS.itertuples():
        pressure = pd.read_parquet(
            measured.recording_path(row.set, row.record, test_data)
        ).pressure.to_numpy()
        assert len(pressure) == row.samples * row.repeats
        assert measured.Checksums.of(pressure[: row.samples]) == (row.samples, row.bit_sum, row.crc)
