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
from ifml.tubeload.line import inlet_over_outlet, reflection_after
from ifml.tubeload.periodic import periodic_extension

PARAMETERS = ("ptt_s", "reflection", "taper")
_MAX_INVERSE_GAIN = 2.0  # keeps noise in check, and leaves the inverse of a plausible artery untouched
_LONGEST_PTT_S, _LARGEST_TAPER = 1, 10  # far beyond any artery: larger values are in the wrong unit
_FORMAT, _FORMAT_VERSION = "ifml-tube-load", 1
_MAX_FILE_BYTES = 65_536  # a saved fit has about 200


@dataclass(frozen=True)
class Tube:
    """A lossless artery that ends in a resistance, from `fit`, `load` or your own parameters.

    Attributes
    ----------
    ptt_s
        The time that the pulse takes from the inlet (central) to the outlet (peripheral), in seconds.
    reflection
        How strongly the load reflects, from -1 to 1. As in the paper, it compares the load with the
        characteristic impedance of the *inlet*.
    taper
        How much the tube narrows (qL): the inlet's radius is ``exp(taper / 2)`` times the outlet's.
    rmse
        Of a fitted tube, the outlet's error on the samples it was fitted to, in the signal's unit.
    at_bound
        Of a fitted tube, the names of the parameters that ended on a limit of the search.

    Examples
    --------
    A uniform tube amplifies most the frequency whose quarter period is its transit time.

    >>> import ifml
    >>> tube = ifml.tubeload.Tube(ptt_s=0.05, reflection=0.5)
    >>> abs(tube.response([0, 5, 10])).round(2).tolist()
    [1.0, 3.0, 1.0]
    """

    ptt_s: float
    reflection: float
    taper: float = 0.0
    rmse: float | None = field(default=None, kw_only=True)
    at_bound: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not (_is_number(self.ptt_s) and 0 < self.ptt_s <= _LONGEST_PTT_S):
            raise IfmlError(
                f"ptt_s is {self.ptt_s!r}; it must be in seconds, above 0 and at most {_LONGEST_PTT_S}"
            )
        if not (_is_number(self.reflection) and -1 < self.reflection < 1):
            raise IfmlError(f"reflection is {self.reflection!r}; it must be above -1 and below 1")
        if not (_is_number(self.taper) and 0 <= self.taper <= _LARGEST_TAPER):
            raise IfmlError(f"taper is {self.taper!r}; it must be from 0 to {_LARGEST_TAPER}")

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

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import ifml
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.json")
    ...     ifml.tubeload.Tube(ptt_s=0.07, reflection=0.4).save(path)
    ...     ifml.tubeload.load(path).ptt_s
    0.07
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
        extended = periodic_extension(signal[stretch], fs)
        spectrum = rfft(extended) * gain(rfftfreq(len(extended), 1 / fs))
        filtered[stretch] = irfft(spectrum, len(extended))[: stretch.stop - stretch.start]
    if missing := np.isnan(filtered).sum():
        warn(f"the {name} has gaps: each stretch was filtered alone, and {missing} samples are left missing")
    return filtered
