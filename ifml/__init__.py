"""Cardiovascular Intrinsic Frequency analysis.

The names in ``__all__`` are the public interface. Each is imported on first use, so that a program
pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import ifml.plots as plots
    import ifml.tubeload as tubeload
    from ifml.analysis.beat_table import analyze
    from ifml.analysis.summary import summarize
    from ifml.core.domain import Domain
    from ifml.core.errors import IfmlError
    from ifml.core.fit import Fit
    from ifml.core.prepare import prepare
    from ifml.core.recovery import recover_diastole
    from ifml.inference.loading import load
    from ifml.inference.model import Model
    from ifml.io.read import read
    from ifml.io.recording import Recording
    from ifml.signals.beats import find_beats
    from ifml.solvers.solve import solve

__version__ = "0.1.0"

__all__ = [
    "Domain",
    "Fit",
    "IfmlError",
    "Model",
    "Recording",
    "analyze",
    "find_beats",
    "load",
    "plots",
    "prepare",
    "read",
    "recover_diastole",
    "solve",
    "summarize",
    "tubeload",
]

_HOMES = {
    "Domain": "core.domain",
    "Fit": "core.fit",
    "IfmlError": "core.errors",
    "Model": "inference.model",
    "Recording": "io.recording",
    "analyze": "analysis.beat_table",
    "find_beats": "signals.beats",
    "load": "inference.loading",
    "prepare": "core.prepare",
    "read": "io.read",
    "recover_diastole": "core.recovery",
    "solve": "solvers.solve",
    "summarize": "analysis.summary",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ifml' has no attribute {name!r}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"ifml.{_HOMES[name]}"), name)
        return globals()[name]
    return import_module(f"ifml.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
