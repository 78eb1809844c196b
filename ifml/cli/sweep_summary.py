"""The Hydra callback that ends every sweep of `ifml train` with a comparison of its runs."""

from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

_ROWS_PRINTED = 10


class SweepSummary(Callback):
    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from ifml.evaluation.blind_test import REPORT
        from ifml.evaluation.sweep import BEST_MODEL, summarize_sweep

        folder = Path(config.hydra.sweep.dir)
        table = summarize_sweep(folder)
        print(table.head(_ROWS_PRINTED).to_string(index=False, float_format="{:.3g}".format))
        print(f"best on validation: {folder / BEST_MODEL}\nreport: {folder / REPORT}")
