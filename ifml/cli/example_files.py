"""The three simulated files that the manual's examples read."""

from pathlib import Path

import numpy as np
import pandas as pd

from ifml.core.errors import IfmlError
from ifml.simulation.recordings import virtual_recordings
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import write_cohort
from ifml.storage.tables import write_table
from ifml.tubeload.tube import Tube

NAMES = ("carotid.csv", "pair.csv", "cohort.parquet")
_RECORDING_SEED, _COHORT_SEED = 6, 1  # not 0, so that they are blind to what `ifml simulate` makes by default
_GAP_S = (4.3, 4.45)
_TUBE = Tube(ptt_s=0.07, reflection=0.43)
_DECIMALS = 3


def write_examples(folder: Path) -> None:
    carotid, pair, cohort = (folder / name for name in NAMES)
    if taken := [path for path in (carotid, pair, cohort) if path.exists()]:
        raise IfmlError(f"{taken[0]}: exists, and would be replaced; remove it or choose another folder")

    (virtual,) = virtual_recordings(1, _RECORDING_SEED, ("carotid",), ("tonometer",), seconds=20)
    signal, fs = virtual.recording.signal, virtual.recording.fs
    time_s = np.arange(len(signal)) / fs
    sites = {"time_s": time_s, "central_mmHg": signal, "peripheral_mmHg": _TUBE.predict_outlet(signal, fs)}
    write_table(pd.DataFrame(sites).iloc[::2].round(_DECIMALS), pair)

    gap_start_s, gap_end_s = _GAP_S
    with_gap = np.where((time_s > gap_start_s) & (time_s < gap_end_s), np.nan, signal)
    write_table(pd.DataFrame({"time_s": time_s, "pressure": with_gap}).round(_DECIMALS), carotid)
    write_cohort(virtual_cohort(30, _COHORT_SEED, devices=("tonometer", "camera")), cohort)
