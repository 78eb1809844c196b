"""Checkpoints: Lightning's state for resuming, and in the same archive the model file for predicting."""

import io
import pickle
import zipfile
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
_VERSION_KEY = "ifml_checkpoint_version"


def write_checkpoint(state: dict[str, Any], weights: Weights, path: Path) -> None:
    content = io.BytesIO()
    torch.save(state | {_VERSION_KEY: FORMAT_VERSION}, content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(MODEL_IN_CHECKPOINT, to_bytes(weights))
    write_bytes(path, content.getvalue())


def read_checkpoint(path: Path) -> dict[str, Any]:
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
        version = state[_VERSION_KEY]
    except (RuntimeError, pickle.UnpicklingError, EOFError, KeyError, TypeError, IndexError, OSError):
        raise IfmlError(
            f"{path}: damaged, or not an ifml checkpoint; remove it or choose another folder"
        ) from None
    if version > FORMAT_VERSION:
        raise IfmlError(f"{path}: checkpoint format {version} is newer than {FORMAT_VERSION}; upgrade ifml")
    return state


class CheckpointFiles(TorchCheckpointIO):
    """Makes Lightning write these files. The model comes as the `storage_options` of each save."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_checkpoint(checkpoint, storage_options, Path(path))
