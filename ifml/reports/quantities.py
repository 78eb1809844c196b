"""How the reports name and round each quantity, so that it has one label and one unit throughout."""

import math
from dataclasses import dataclass

MISSING = "–"


@dataclass(frozen=True)
class Quantity:
    label: str
    decimals: int

    def number(self, value: float | None, *, signed: bool = False) -> str:
        if value is None or math.isnan(value):
            return MISSING
        return f"{value:{'+' if signed else ''}z.{self.decimals}f}".replace("-", "−")

    def interval(self, low: float | None, high: float | None, *, signed: bool = False) -> str:
        ends = [self.number(end, signed=signed) for end in (low, high)]
        return MISSING if MISSING in ends else " to ".join(ends)


QUANTITIES = {
    "omega1_bpm": Quantity("ω1 (bpm)", 1),
    "omega2_bpm": Quantity("ω2 (bpm)", 1),
    "delta_omega_bpm": Quantity("ω1 − ω2 (bpm)", 1),
    "envelope_ratio": Quantity("Envelope ratio", 2),
    "heart_rate_bpm": Quantity("Heart rate (bpm)", 1),
    "rmse": Quantity("Fit error", 3),
}
