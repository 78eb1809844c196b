"""Compare the runs of a sweep, and choose the best on validation."""

import json
from pathlib import Path

import pandas as pd

from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS
from ifml.evaluation.blind_test import METRICS, MODEL, REPORT
from ifml.reports.studies import sweep_page
from ifml.storage.atomic import write_bytes
from ifml.storage.tables import write_table

TABLE, BEST_MODEL = "study.csv", "best.safetensors"


def summarize_sweep(folder: Path) -> pd.DataFrame:
    """Write the table and the report, and copy out the best model. Blind figures play no part in either."""
    runs = {path.parent: json.loads(path.read_bytes()) for path in sorted(folder.glob(f"*/{METRICS}"))}
    if not runs:
        raise IfmlError(f"{folder}: no run of the sweep finished")
    settings = pd.DataFrame(run["training"]["settings"] for run in runs.values())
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
    design = next(iter(runs.values()))["training"]["design"]["name"]
    sweep_page(table, varied, design).write(folder / REPORT)
    return table
