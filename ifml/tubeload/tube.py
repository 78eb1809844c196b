"""A tube and its load: what it does to a pressure wave, and its file."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq

from ifml.core.arrays import Complexes, Floats
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.storage.tables import write_json
from ifml.tubeload.checks import SHORTEST_S, as_signal, runs, warn
from ifml.tubeload.edges import close_loop
from ifml.tubeload.transfer import inlet_over_outlet, reflection_after

PARAMETERS = ("ptt_s", "reflection", "taper")
_MAX_INVERSE_GAIN = 2.0
_FORMAT, _FORMAT_VERSION = "ifml-tube-load", 1
_MAX_FILE_BYTES = 65_536


@dataclass(frozen=True)
class Tube:
    """A lossless artery that ends in a resistance, from `fit`, `load` or your own parameters.

    Attributes
    ----------
    ptt_s
        Pulse transit time, in seconds.
    reflection
        The paper's reflection constant: the load against the characteristic impedance of the *inlet*.
    taper
        The tapering constant qL; 0 for a uniform tube.
    rmse
        Of a fitted tube, the outlet's error on the samples it was fitted to, in the signal's unit.
    at_bound
        Of a fitted tube, the names of the parameters that ended on a limit of the search.
    """

    ptt_s: float
    reflection: float
    taper: float = 0.0
    rmse: float | None = field(default=None, kw_only=True)
    at_bound: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not (_is_number(self.ptt_s) and 0 < self.ptt_s <= 1):
            raise IfmlError(f"ptt_s is {self.ptt_s!r}; it must be in seconds, above 0 and at most 1")
        if not (_is_number(self.reflection) and -1 < self.reflection < 1):
            raise IfmlError(f"reflection is {self.reflection!r}; it must be above -1 and below 1")
        if not (_is_number(self.taper) and 0 <= self.taper <= 10):
            raise IfmlError(f"taper is {self.taper!r}; it must be from 0 to 10")

    @property
    def radius_ratio(self) -> float:
        """The inlet's radius over the outlet's."""
        return math.exp(self.taper / 2)

    @property
    def outlet_reflection(self) -> float:
        """The share of a sharp wave that the load sends back. With no taper it is `reflection`."""
        return float(reflection_after(self.reflection, self.taper))

    def response(self, frequency_hz: ArrayLike) -> Complexes:
        """Outlet over inlet pressure (the paper's eq. 1), as a complex gain at each frequency."""
        return 1 / self._inverse(np.asarray(frequency_hz, dtype=np.float64))

    def predict_outlet(self, inlet: ArrayLike, fs: float) -> Floats:
        """The peripheral pressure that a central one gives.

        Parameters
        ----------
        inlet
            Central pressure: whole periods or any stretch of a recording. Gaps stay NaN, with a warning.
        fs
            Sampling rate, in Hz.

        Returns
        -------
        numpy.ndarray
            Pressure at the same instants, in the same unit.
        """
        return _filter("inlet", inlet, fs, self.response)

    def predict_inlet(self, outlet: ArrayLike, fs: float) -> Floats:
        """The central pressure behind a peripheral one. No frequency is amplified more than twofold.

        Parameters
        ----------
        outlet
            Peripheral pressure: whole periods or any stretch of a recording. Gaps stay NaN, with a warning.
        fs
            Sampling rate, in Hz.

        Returns
        -------
        numpy.ndarray
            Pressure at the same instants, in the same unit.
        """
        return _filter("outlet", outlet, fs, self._limited_inverse)

    def save(self, path: PathLike) -> None:
        """Write a JSON file that `load` reads."""
        write_json({"format": _FORMAT, "format_version": _FORMAT_VERSION, **asdict(self)}, path)

    def _inverse(self, frequency_hz: Floats) -> Complexes:
        return inlet_over_outlet(frequency_hz, self.ptt_s, self.reflection, self.taper)

    def _limited_inverse(self, frequency_hz: Floats) -> Complexes:
        gain = self._inverse(frequency_hz)
        excess = np.abs(gain) / _MAX_INVERSE_GAIN
        if excess.max() > 1:
            warn(
                f"this tube's inverse would amplify noise up to {np.abs(gain).max():.1f} times; "
                f"its gain is limited to {_MAX_INVERSE_GAIN:g}"
            )
        return gain / np.maximum(excess, 1)


def load(path: PathLike) -> Tube:
    """Read a fit that `Tube.save` or ``ifml tube-load`` wrote.

    Raises
    ------
    IfmlError
        If the file is missing, damaged, of another kind, or from a newer release.
    """
    try:
        with Path(path).open("rb") as file:
            saved = json.loads(file.read(_MAX_FILE_BYTES))
    except OSError as error:
        raise IfmlError(f"{path}: cannot be read ({error.strerror})") from error
    except (ValueError, RecursionError) as error:
        raise IfmlError(f"{path}: is cut short, or is not a saved tube-load fit; save it again") from error
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        raise IfmlError(f"{path}: is not a saved tube-load fit; make one with ifml tube-load fit --save")
    version = saved.get("format_version")
    if isinstance(version, int) and version > _FORMAT_VERSION:
        raise IfmlError(f"{path}: has format version {version}, from a newer ifml; upgrade to read it")
    rmse, at_bound = saved.get("rmse"), saved.get("at_bound", [])
    if (
        version != _FORMAT_VERSION
        or not all(name in saved for name in PARAMETERS)
        or not (rmse is None or _is_number(rmse))
        or not (isinstance(at_bound, list) and all(name in PARAMETERS for name in at_bound))
    ):
        raise IfmlError(f"{path}: has missing or damaged fields; save the fit again")
    try:
        return Tube(*(saved[name] for name in PARAMETERS), rmse=rmse, at_bound=tuple(at_bound))
    except IfmlError as error:
        raise IfmlError(f"{path}: {error}") from error


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _filter(name: str, values: ArrayLike, fs: float, gain: Callable[[Floats], Complexes]) -> Floats:
    signal = as_signal(name, values, fs)
    stretches = [run for run in runs(~np.isnan(signal)) if run.stop - run.start >= SHORTEST_S * fs]
    if not stretches:
        raise IfmlError(f"the {name} has no whole beat between its gaps")
    filtered = np.full_like(signal, np.nan)
    for stretch in stretches:
        loop = close_loop(signal[stretch], fs)
        spectrum = rfft(loop) * gain(rfftfreq(len(loop), 1 / fs))
        filtered[stretch] = irfft(spectrum, len(loop))[: stretch.stop - stretch.start]
    if missing := np.isnan(filtered).sum():
        warn(f"the {name} has gaps: each stretch was filtered alone, and {missing} samples are left missing")
    return filtered
