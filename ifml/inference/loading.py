"""Open a model file or a checkpoint."""

import warnings
import zipfile
import zlib
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.inference.model import Model
from ifml.inference.model_file import from_bytes
from ifml.inference.weights import Weights

MODEL = "model.safetensors"  # in the folder of a run
SHIPPED_MODEL = Path(__file__).with_name("shipped.safetensors")
# A checkpoint is a zip archive. It holds the model file under this name, so that loading one for
# prediction needs neither torch nor pickle.
MODEL_IN_CHECKPOINT = "archive/ifml/model.safetensors"
LARGEST_MODEL_BYTES = 256 << 20  # far above any useful network, and small enough to read whole
_ZIP_SIGNATURE = b"PK\x03\x04"


def load(path: PathLike | None = None) -> Model:
    """Load a trained network. This never runs code from the file, and does not import torch.

    Parameters
    ----------
    path
        A ``.safetensors`` or ``.ckpt`` file from ``ifml train``, or the folder of a finished run. By
        default, the shipped model.

    Examples
    --------
    >>> import ifml
    >>> ifml.load().domain
    Domain(u1=(0.5, 1.5), u2=(0.5, 3.0))
    """
    weights = read_weights(path)
    if not weights.classifier:
        warnings.warn(
            f"{path}: not calibrated, so only inputs outside its training range are marked unreliable; "
            f"load a finished run's {MODEL} or best.ckpt, which are calibrated",
            stacklevel=2,
        )
    return Model(weights)


def model_path(named: PathLike | None) -> Path:
    """The file that a user means by a model file, a checkpoint, a run's folder or nothing."""
    path = SHIPPED_MODEL if named is None else user_path(named)
    return path / MODEL if path.is_dir() else path


def read_weights(path: PathLike | None) -> Weights:
    file = model_path(path)
    if not file.is_file():
        raise IfmlError(
            f"{file}: no such model file; name a finished run's folder, its {MODEL} or a checkpoint"
        )
    try:
        return from_bytes(_model_bytes(file))
    except (IfmlError, OSError) as error:
        raise IfmlError(f"{file}: {error}") from None


def _model_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        is_archive = stream.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE
    if not is_archive:
        _check_size(file.stat().st_size)
        return file.read_bytes()
    try:
        with zipfile.ZipFile(file) as archive:
            _check_size(archive.getinfo(MODEL_IN_CHECKPOINT).file_size)
            return archive.read(MODEL_IN_CHECKPOINT)
    except KeyError:
        raise IfmlError("not a checkpoint as `ifml train` writes them: it holds no ifml model") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise IfmlError(f"a truncated or damaged checkpoint ({error}); copy or train it again") from None


def _check_size(size: int) -> None:
    if size > LARGEST_MODEL_BYTES:
        raise IfmlError(
            f"{size >> 20} MB is more than the {LARGEST_MODEL_BYTES >> 20} MB that a model may have"
        )
