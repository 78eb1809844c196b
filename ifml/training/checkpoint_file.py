"""Checkpoints: Lightning's state for resuming, and in the same archive the model file for predicting."""

import io
import pickle
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import TorchCheckpointIO

from ifml.core.errors import IfmlError
from ifml.inference.loading import MODEL_IN_CHECKPOINT
from ifml.inference.model_file import to_bytes
from ifml.inference.weights import Weights
from ifml.storage.atomic import write_bytes

FORMAT_VERSION = 1
PROGRESS_KEY = "ifml_progress"
_VERSION_KEY = "ifml_checkpoint_version"


def write_checkpoint(state: dict[str, Any], weights: Weights, path: Path) -> None:
    content = io.BytesIO()
    torch.save(state | {_VERSION_KEY: FORMAT_VERSION}, content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(MODEL_IN_CHECKPOINT, to_bytes(weights))
    write_bytes(path, content.getvalue())


def read_checkpoint(path: Path, ours_only: bool = True) -> dict[str, Any]:
    """Without `ours_only`, a checkpoint that the user's own Trainer wrote is read too."""
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
        version = state[_VERSION_KEY] if ours_only or _VERSION_KEY in state else FORMAT_VERSION
    except (RuntimeError, pickle.UnpicklingError, EOFError, KeyError, TypeError, IndexError, OSError):
        raise IfmlError(
            f"{path}: damaged, or not an ifml checkpoint; remove it or choose another folder"
        ) from None
    if version > FORMAT_VERSION:
        raise IfmlError(f"{path}: checkpoint format {version} is newer than {FORMAT_VERSION}; upgrade ifml")
    return state


class CheckpointFiles(TorchCheckpointIO):
    """Makes every checkpoint that Lightning saves one of these files."""

    def __init__(self, current_weights: Callable[[], Weights]) -> None:
        super().__init__()
        self._current_weights = current_weights

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_checkpoint(checkpoint, self._current_weights(), Path(path))
