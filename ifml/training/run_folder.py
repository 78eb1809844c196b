"""A run's folder: only one run may use it, and only the same run may resume in it."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ifml.core.errors import IfmlError
from ifml.inference.loading import read_weights
from ifml.training.progress import LAST, Progress
from ifml.training.training_data import TrainingData

# A run may be resumed with these settings changed. The parent is known by its digest, not by its name.
_FREE_KEYS = ("trainer.", "threads", "report", "calibration_cycles", "init")
_DESIGN, _PARENT = "the design data's digest", "the digest of the model in init"
_CHANGES_NAMED = 3
_LOCK = ".lock"

logger = logging.getLogger(__name__)


class FolderTakenError(IfmlError):
    """The message ends in the advice to choose another folder, to which a command adds its key for that."""


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """The system releases the lock when its process ends, however that happens."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with suppress(NotImplementedError):  # some network file systems have no locks
                held.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise FolderTakenError(
                f"{folder}: another process is training there. To train one network in several processes, "
                "set trainer=ddp; otherwise choose another folder"
            ) from None
        except OSError as error:
            raise FolderTakenError(
                f"{folder}: cannot be written ({error.strerror}); choose another folder"
            ) from None
        yield


def find_progress(folder: Path, data: TrainingData) -> Progress:
    """The progress of this run so far. If there is any, `data` is given the scaling that it used."""
    design = data.design.summary()
    identity = {key: value for key, value in data.recipe.items() if not key.startswith(_FREE_KEYS)}
    identity |= {_DESIGN: design["digest"], _PARENT: data.parent and data.parent.digest}
    if not (folder / LAST).exists():
        return Progress(identity)
    progress, weights = Progress.read(folder), read_weights(folder / LAST)
    stored: dict[str, Any] = {_PARENT: None} | progress.identity
    if not data.settings.data.path and weights.provenance["design"]["name"] == design["name"]:
        del stored[_DESIGN]  # virtual subjects follow from the settings, but differ between releases
    # Settings that a later release adds are absent from an older checkpoint, and do not count.
    changed = [f"{key} was {old}" for key, old in stored.items() if identity.get(key, old) != old]
    if changed:
        raise FolderTakenError(
            f"{folder}: holds another run ({', '.join(changed[:_CHANGES_NAMED])}); choose another folder"
        )
    logger.info(f"resuming from {folder / LAST}, after {len(progress.history)} epochs")
    data.scale_as(weights)
    return progress
