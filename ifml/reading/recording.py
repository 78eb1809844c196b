"""What reading a file gives."""

from dataclasses import dataclass

from ifml.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Recording:
    """One evenly sampled channel of a file, as `read` returns it.

    Attributes
    ----------
    signal : ndarray
        The samples, 1-D float64, with NaN in gaps.
    fs : float
        Sampling rate in Hz.
    channel : str
        The channel's name.
    unit : str
        The unit of `signal`, or "" if the file gives none.
    """

    signal: Floats
    fs: float
    channel: str
    unit: str = ""
