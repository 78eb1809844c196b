"""Rd and phi2 from the five outputs and the wave, for NumPy arrays and ONNX graphs alike.

This is what the compiled `predict` computes; docs/method.md derives it.
"""

from collections.abc import Sequence
from typing import Any

from ifml.core.recovery import GUARD
from ifml.core.units import HAT_PER_RADIAN
from ifml.core.waves import TAU


def guarded_diastole(maths: Any, waves: Any, notch: Any, outputs: Sequence[Any]) -> tuple[Any, Any]:
    """`maths` is NumPy, or has the same functions. The notch, outputs and results have shape (n, 1)."""
    omega1_hat, omega2_hat, rs_hat, phi1, c_hat = outputs
    w1, w2 = omega1_hat / HAT_PER_RADIAN, omega2_hat / HAT_PER_RADIAN
    h1, h2, midpoint = w1 * notch / 2, w2 * (1 - notch) / 2, (1 + notch) / 2
    in_diastole, angle = maths.where(notch <= TAU, 1.0, 0.0), w2 * (TAU - midpoint)

    def part(end_value: Any, factor: Any, basis: Any) -> Any:
        """Solve `factor * part = end_value`, leaning on the wave as the factor nears zero."""
        projection, norm = (
            maths.sum(in_diastole * basis * other, axis=1, keepdims=True) for other in (waves - c_hat, basis)
        )
        return (factor * end_value + GUARD * projection / norm) / (factor * factor + GUARD)

    a2 = part(rs_hat * maths.sin(h1 + phi1) * maths.cos(h1), maths.cos(h2), maths.cos(angle))
    b2 = part(-rs_hat * maths.cos(h1 + phi1) * maths.sin(h1), maths.sin(h2), maths.sin(angle))
    sine, cosine = maths.sin(w2 * midpoint), maths.cos(w2 * midpoint)
    return maths.sqrt(a2 * a2 + b2 * b2), maths.arctan2(a2 * cosine - b2 * sine, b2 * cosine + a2 * sine)
