"""The result of every solver and network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, Ints, Strings
from ifml.core.errors import IfmlError
from ifml.core.row_index import in_row_order, row_index
from ifml.core.units import HAT_PER_RADIAN
from ifml.core.waves import TAU

if TYPE_CHECKING:
    import pandas as pd

OUTPUTS = ("omega1_hat", "omega2_hat", "rs_hat", "phi1", "c_hat")  # what a network predicts
PARAMETERS = (*OUTPUTS, "rd_hat", "phi2")
VALUES = (*PARAMETERS, "rmse")
PHASES = ("phi1", "phi2")

STATUSES = np.array(["ok", "edge", "ambiguous", "unreliable", "invalid"])
OK, EDGE, AMBIGUOUS, UNRELIABLE, INVALID = range(len(STATUSES))


@dataclass(eq=False, slots=True)
class Fit:
    """The two sinusoids that were fitted to each cycle. Every attribute has one value per cycle.

    `solve` and `Model.predict` return a `Fit`. Names that end in ``_hat`` are scaled: they are measured on a
    cycle whose length and height have been set to 1. `to_physical` gives beats per minute (bpm).

    The fitted wave is ``c + Rs sin(w1 tau + phi1)`` before the notch and ``c + Rd sin(w2 tau + phi2)`` from
    it on, where tau runs from 0 to 1 over the cycle and ``w = omega_hat * pi / 30``.

    Attributes
    ----------
    omega1_hat, omega2_hat
        The frequencies before and after the notch in bpm, times the cycle's period in seconds.
    rs_hat, rd_hat
        The amplitudes (envelopes) Rs and Rd of the two sinusoids, as shares of the cycle's range.
    c_hat
        Their shared offset above the cycle's minimum, as a share of its range.
    rmse
        The root-mean-square difference between the wave and its fit, as a share of the range.
    phi1, phi2
        Phases in radians, in (-pi, pi]. Both refer to the start of the cycle.
    status
        ``ok``; ``edge`` (on the domain's boundary); ``ambiguous`` (other frequencies fit nearly as well);
        ``unreliable`` (do not trust the network here); or ``invalid`` (not fitted, values NaN).
    notch
        The time of the notch as a share of the cycle, as it was given.
    index
        The pandas index of the cycles or notches, if they had one. Tables made from the fit keep it.

    Examples
    --------
    >>> import ifml
    >>> fit = ifml.solve(ifml.prepare([80, 105, 120, 112, 98, 101, 95, 89, 84, 80]), 0.44)
    >>> float(fit.to_physical(period_s=0.8)["heart_rate_bpm"].iloc[0])
    75.0
    >>> fit.reconstruct().shape
    (1, 500)
    """

    omega1_hat: Floats
    omega2_hat: Floats
    rs_hat: Floats
    phi1: Floats
    c_hat: Floats
    rd_hat: Floats
    phi2: Floats
    rmse: Floats
    status: Strings
    notch: Floats
    index: "pd.Index | None" = None

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, rows: Any) -> "Fit":
        """The fits of some cycles, chosen as from an array."""
        fields = {name: np.atleast_1d(getattr(self, name)[rows]) for name in (*VALUES, "status", "notch")}
        index = None if self.index is None else self.index[np.atleast_1d(np.arange(len(self))[rows])]
        return Fit(**fields, index=index)

    def to_frame(self) -> "pd.DataFrame":
        """A table with one row per cycle: the seven parameters, `rmse` and `status`."""
        import pandas as pd

        return pd.DataFrame({name: getattr(self, name) for name in (*VALUES, "status")}, index=self.index)

    def reconstruct(self) -> Floats:
        """The fitted curves, with one row of 500 points per cycle, to compare with the waves."""
        systole = self.notch[:, None] > TAU

        def by_segment(first: Floats, second: Floats) -> Floats:
            return np.where(systole, first[:, None], second[:, None])

        angle = by_segment(self.omega1_hat, self.omega2_hat) / HAT_PER_RADIAN * TAU
        angle += by_segment(self.phi1, self.phi2)
        return self.c_hat[:, None] + by_segment(self.rs_hat, self.rd_hat) * np.sin(angle)

    def to_physical(
        self, period_s: ArrayLike, minimum: ArrayLike = 0.0, span: ArrayLike = 1.0
    ) -> "pd.DataFrame":
        """Undo the scaling (Alavi eq. 5). Each argument is one value, or one per cycle.

        Parameters
        ----------
        period_s
            The cycle's length in seconds.
        minimum
            The cycle's lowest value, in the signal's unit.
        span
            Its highest value less its lowest.

        Returns
        -------
        pandas.DataFrame
            One row per cycle. Frequencies are in beats per minute, and `rs`, `rd` and `c` in the unit of
            `minimum` and `span`. The index is the fit's, or else that of the first Series among the
            arguments.
        """
        import pandas as pd

        given = {"period_s": period_s, "minimum": minimum, "span": span}
        indexes = (self.index, *(row_index(values, len(self)) for values in given.values()))
        index = next((index for index in indexes if index is not None), None)
        period_s, minimum, span = (
            self._per_cycle(in_row_order(values, index, name), name) for name, values in given.items()
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {
                "heart_rate_bpm": 60 / period_s,
                "omega1_bpm": self.omega1_hat / period_s,
                "omega2_bpm": self.omega2_hat / period_s,
                "delta_omega_bpm": (self.omega1_hat - self.omega2_hat) / period_s,
                "rs": self.rs_hat * span,
                "rd": self.rd_hat * span,
                "c": self.c_hat * span + minimum,
                "envelope_ratio": self.rs_hat / self.rd_hat,
            }
        return pd.DataFrame(columns, index=index)

    def _per_cycle(self, values: ArrayLike, name: str) -> Floats:
        array = np.asarray(values, dtype=float)
        if array.shape not in ((), (1,), (len(self),)):
            raise IfmlError(
                f"{name} has shape {array.shape}; give one value, or one for each of {len(self)} cycles"
            )
        return np.broadcast_to(array, len(self))


def empty_results(rows: int) -> tuple[Floats, Ints]:
    """What kernels fill in: a row of `VALUES` and a status code for each cycle."""
    return np.empty((rows, len(VALUES))), np.empty(rows, dtype=np.intp)


def to_fit(values: Floats, codes: Ints, notch: Floats, index: "pd.Index | None" = None) -> Fit:
    return Fit(*values.T, STATUSES[codes], notch, index)  # type: ignore[call-arg]


def stack(fit: Fit, names: tuple[str, ...]) -> Floats:
    """The named attributes as the columns of one array."""
    return np.column_stack([getattr(fit, name) for name in names])
