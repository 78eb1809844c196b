"""Compare the runs of a sweep, and choose the best on validation."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ifml.core.fit import OUTPUTS
from ifml.evaluation.blind_test import METRICS, REPORT
from ifml.inference.loading import MODEL
from ifml.reports.studies import sweep_page
from ifml.storage.atomic import write_bytes
from ifml.storage.tables import write_table

TABLE, BEST_MODEL = "study.csv", "best.safetensors"
FAILURE = "failure.txt"  # in the folder of a run that failed; its first line is the cause


def failed_runs(folder: Path) -> dict[Path, str]:
    """The cause of each failure, by the run's folder."""
    notes = sorted(folder.glob(f"*/{FAILURE}"))
    return {note.parent: note.read_text(encoding="utf-8").partition("\n")[0] for note in notes}


def finished_runs(folder: Path) -> dict[Path, dict[str, Any]]:
    """The metrics of each run, by its folder. Those beside a failure are an earlier sweep's."""
    files, failed = sorted(folder.glob(f"*/{METRICS}")), failed_runs(folder)
    return {file.parent: json.loads(file.read_bytes()) for file in files if file.parent not in failed}


def summarize_sweep(folder: Path) -> pd.DataFrame:
    """Write the table and the report, and copy out the best model. Blind figures play no part in either."""
    runs = finished_runs(folder)
    settings = pd.DataFrame(
        run["training"]["settings"] | {"design": run["training"]["design"]["name"]} for run in runs.values()
    )
    # A setting that is null in some runs is shown as text, so that its values can still be sorted.
    settings = settings.apply(lambda values: values.map(_as_text) if values.isna().any() else values)
    varied = [key for key in settings if settings[key].astype(str).nunique() > 1]
    results = pd.DataFrame(
        {
            "training_cycles": sum(
                run["training"]["design"]["cycles"][kind] for kind in ("train", "synthetic")
            ),
            "train_error": run["error"]["train"],
            "validation_error": run["error"]["validation"],
            **{f"test_rmse_{name}": run["test"]["all"][name]["rmse"] for name in OUTPUTS},
        }
        for run in runs.values()
    )
    table = pd.concat(
        [pd.DataFrame({"run": [path.name for path in runs]}), settings[varied], results], axis=1
    )
    table = table.sort_values("validation_error", ignore_index=True)
    write_table(table, folder / TABLE)
    write_bytes(folder / BEST_MODEL, (folder / table["run"][0] / MODEL).read_bytes())
    page = sweep_page(table, varied, "; ".join(settings["design"].unique()))
    for run, cause in failed_runs(folder).items():
        page.warning(f"Run {run.name} failed, and is left out: {cause}")
    page.write(folder / REPORT)
    return table


def _as_text(value: Any) -> str:
    return "null" if pd.isna(value) is True else f"{value:g}" if isinstance(value, float) else str(value)
