"""End every sweep of `ifml train` with a comparison of its runs, even if some of them failed."""

import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from ifml.core.errors import IfmlError
from ifml.core.heartbeat import heartbeat

_ROWS_PRINTED = 10

logger = logging.getLogger(__name__)


class SweepFolder(Callback):
    """Notes where Hydra puts a sweep. Hydra does not call `on_multirun_end` after an error."""

    latest: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepFolder.latest = Path(config.hydra.sweep.dir)


@contextmanager
def recording_failure(folder: Path, overrides: list[str]) -> Iterator[None]:
    """Leave the cause of an error in the run's folder, where the summary finds it, instead of raising it."""
    from ifml.evaluation.sweep import FAILURE
    from ifml.storage.atomic import write_text

    (folder / FAILURE).unlink(missing_ok=True)
    try:
        yield
    except Exception as error:
        expected = isinstance(error, IfmlError)
        cause = " ".join((str(error) if expected else repr(error)).split())
        details = "" if expected else traceback.format_exc()
        logger.error(f"{details}this run failed: {cause}")
        write_text(folder / FAILURE, f"{cause}\nSettings: {' '.join(overrides)}\n{details}")


@contextmanager
def summarizing_sweep(arguments: list[str]) -> Iterator[None]:
    """Summarise the runs that finished, and then raise if any did not."""
    from ifml.evaluation.sweep import failed_runs, finished_runs

    SweepFolder.latest, interrupted_by = None, None
    try:
        yield
    except Exception as error:  # such as a job that the cluster killed
        interrupted_by = error
    folder = SweepFolder.latest
    finished: dict[Path, dict[str, Any]] = finished_runs(folder) if folder else {}
    failed: dict[Path, str] = failed_runs(folder) if folder else {}
    # Hydra's own errors come before any run, so the folder could only hold those of an earlier sweep.
    if folder and finished and not isinstance(interrupted_by, IfmlError):
        with heartbeat():
            _summarize(folder, calibrate=not any("calibration_cycles=" in word for word in arguments))
    if interrupted_by:
        raise interrupted_by
    if failed:
        run, cause = next(iter(failed.items()))
        raise IfmlError(f"{len(failed)} of {len(failed) + len(finished)} runs failed, such as {run}: {cause}")


def _summarize(folder: Path, calibrate: bool) -> None:
    from ifml.evaluation.blind_test import REPORT
    from ifml.evaluation.sweep import BEST_MODEL, summarize_sweep

    table = summarize_sweep(folder)
    print(table.head(_ROWS_PRINTED).to_string(index=False, float_format="{:.3g}".format))
    if calibrate:
        _calibrate_if_needed(folder / BEST_MODEL, folder / table["run"].iloc[0])
    print(f"best on validation: {folder / BEST_MODEL}\nreport: {folder / REPORT}")


def _calibrate_if_needed(model: Path, run: Path) -> None:
    """The papers' studies save time by calibrating none of their runs. The one that is chosen needs it."""
    from ifml.inference.loading import read_weights
    from ifml.training.config import compose_training
    from ifml.training.settings import read_settings

    recorded = run / ".hydra" / "config.yaml"
    if not read_weights(model).classifier and recorded.exists():
        from ifml.training.run import calibrate_model_file

        config: Any = OmegaConf.load(recorded)
        config.calibration_cycles = compose_training([]).calibration_cycles
        calibrate_model_file(read_settings(config), model)
