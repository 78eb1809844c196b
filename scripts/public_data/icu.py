"""Arterial lines of the PhysioNet/CinC Challenge 2015 (Clifford et al., ODC-By 1.0)."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from wfdb.processing import xqrs_detect

from ifml.storage.tables import write_table
from scripts.public_data.downloads import download

# `regular` marks the records with a steady rhythm and a live line, where each R peak should bring a beat.
RECORDS = pd.read_csv(Path(__file__).with_name("icu_records.csv"), index_col="record")

_SOURCE = "physionet.org/files/challenge-2015/1.0.0/training"
_SECONDS = 120
_LEADS = ("II", "I", "III")  # in order of preference
_BLOCK = 25  # record numbers. Neighbouring records may be of one patient, so a block is blind as a whole.
_BLOCKS_PER_BLIND_BLOCK, _FIRST_BLIND_BLOCK = 6, 2
_SCORED_S = (2, 116)  # XQRS needs a moment to settle, and the last R peak's pulse must be in the record


def number(record: str) -> int:
    """The 109 of `a109l`."""
    return int(record[1:-1])


def is_blind(record: str) -> bool:
    return number(record) // _BLOCK % _BLOCKS_PER_BLIND_BLOCK == _FIRST_BLIND_BLOCK


def patients() -> pd.Series:
    """The likely patient of each record. The set names none, but consecutive records often share one."""
    numbers = RECORDS.index.to_series().map(number).sort_values()
    first_of_run = numbers.where(numbers.diff() != 1).ffill().astype(int)
    return first_of_run.map("icu-patient-{}".format)


def header(record: str, folder: Path) -> Path:
    return folder / "recordings" / "icu" / f"{record}.hea"


def write_recording(record: str, folder: Path) -> None:
    """Keep the first two minutes of one ECG lead and of the arterial line."""
    download(f"{_SOURCE}/{record}.mat", folder)
    source = str(download(f"{_SOURCE}/{record}.hea", folder).with_suffix(""))
    whole = wfdb.rdheader(source)
    lead = next(lead for lead in _LEADS if lead in whole.sig_name)
    kept = wfdb.rdrecord(source, sampto=_SECONDS * whole.fs, channel_names=[lead, "ABP"], physical=False)
    target = header(record, folder).parent
    target.mkdir(parents=True, exist_ok=True)
    scale = {name: getattr(kept, name) for name in ("fs", "units", "sig_name", "fmt", "adc_gain", "baseline")}
    wfdb.wrsamp(record, d_signal=kept.d_signal, write_dir=str(target), **scale)


def r_peaks(record: str, folder: Path) -> pd.DataFrame:
    ecg = wfdb.rdrecord(str(header(record, folder).with_suffix("")), channels=[0])
    peaks_s = pd.Series(xqrs_detect(np.nan_to_num(ecg.p_signal.ravel()), ecg.fs, verbose=False) / ecg.fs)
    return pd.DataFrame({"record": record, "r_peak_s": peaks_s[peaks_s.between(*_SCORED_S)]})


def build(folder: Path) -> None:
    for record in RECORDS.index:
        write_recording(record, folder)
    peaks = [r_peaks(record, folder) for record in RECORDS.index[RECORDS.regular]]
    write_table(pd.concat(peaks), folder / "reference" / "icu-r-peaks.csv")
