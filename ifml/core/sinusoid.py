"""A segment's sinusoid in its two forms.

About the segment's own midpoint it is `A cos(h z) + B sin(h z)`, with z from -1 to 1 and the half-angle
`h = u pi / 2`. From the start of the cycle it is `R sin(w tau + phi)`.
"""

import math

from ifml.core.jit import inline_kernel
from ifml.core.trig import sin_cos


@inline_kernel
def envelope_and_phase(a: float, b: float, w: float, midpoint: float) -> tuple[float, float]:
    sine, cosine = sin_cos(w * midpoint)
    phase = math.atan2(a * cosine - b * sine, b * cosine + a * sine)
    return math.sqrt(a * a + b * b), phase if phase > -math.pi else math.pi


@inline_kernel
def cosine_and_sine_parts(envelope: float, phase: float, w: float, midpoint: float) -> tuple[float, float]:
    sine, cosine = sin_cos(w * midpoint + phase)
    return envelope * sine, envelope * cosine
