"""Rd and phi2 from the other five parameters, through continuity and periodicity."""

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel
from ifml.core.units import HAT_PER_RADIAN, wrap_phase

# Weight of the samples against that of the end values, which is at most 1.
GUARD = 0.03


def recover_diastole(
    omega1_hat: ArrayLike, omega2_hat: ArrayLike, rs_hat: ArrayLike, phi1: ArrayLike, notch: ArrayLike
) -> tuple[Floats, Floats]:
    """Find the amplitude and phase of diastole from the other parameters of a fit (Alavi eq. 7).

    The diastolic sinusoid must pass through both ends of the systolic one, which leaves it no freedom.

    This form is also defined at ``phi1 = 0``, where the paper's is 0/0. It is singular where diastole
    holds a whole number of half periods, and near there it magnifies any error in its arguments; networks
    therefore use a guarded form that also looks at the wave.

    Parameters
    ----------
    omega1_hat
        The scaled frequency of systole. Each argument is as in a `Fit`: one value, or one per cycle.
    omega2_hat
        The scaled frequency of diastole.
    rs_hat
        The amplitude of systole.
    phi1
        The phase of systole, in radians.
    notch
        The time of the notch as a share of the cycle.

    Returns
    -------
    rd_hat : numpy.ndarray
        The amplitude of diastole.
    phi2 : numpy.ndarray
        Its phase, in radians.

    Examples
    --------
    >>> import ifml, numpy as np
    >>> fit = ifml.solve(ifml.prepare([80, 105, 120, 112, 98, 101, 95, 89, 84, 80]), 0.44)
    >>> recovered = ifml.recover_diastole(fit.omega1_hat, fit.omega2_hat, fit.rs_hat, fit.phi1, fit.notch)
    >>> np.allclose(recovered, [fit.rd_hat, fit.phi2])
    True
    """
    w1, w2 = np.asarray(omega1_hat) / HAT_PER_RADIAN, np.asarray(omega2_hat) / HAT_PER_RADIAN
    rs_hat, phi1, notch = np.asarray(rs_hat), np.asarray(phi1), np.asarray(notch)
    h1, h2 = w1 * notch / 2, w2 * (1 - notch) / 2
    a2 = rs_hat * np.sin(h1 + phi1) * np.cos(h1) / np.cos(h2)
    b2 = -rs_hat * np.cos(h1 + phi1) * np.sin(h1) / np.sin(h2)
    return np.hypot(a2, b2), wrap_phase(np.arctan2(a2, b2) - w2 * (1 + notch) / 2)


@inline_kernel
def guarded_part(end_value: float, factor: float, from_samples: float) -> float:
    """Solve `factor * part = end_value`, relying more on the samples' own estimate as the factor nears 0."""
    return (factor * end_value + GUARD * from_samples) / (factor * factor + GUARD)
