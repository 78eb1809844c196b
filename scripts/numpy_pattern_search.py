"""Tavallali's Algorithm 3 in plain NumPy: the benchmark's baseline, and a check on our own."""

import numpy as np

TAU = np.linspace(0, 1, 500)


def residual(wave: np.ndarray, notch: float, w1: float, w2: float) -> float:
    """Eqs. 4.10 to 4.17, with diastolic time restarted at the notch."""
    t1, t2 = TAU[notch > TAU], TAU[notch <= TAU] - notch
    cos1, sin1, cos2, sin2 = (
        np.cos(w1 * notch),
        np.sin(w1 * notch),
        np.cos(w2 * (1 - notch)),
        np.sin(w2 * (1 - notch)),
    )
    gap = 1 - cos1 * cos2
    if gap < 1e-12:  # a node, which the paper's algorithm leaves out
        return np.inf
    systole, diastole = np.cos(w1 * t1), np.cos(w2 * t2)
    v1 = np.concatenate([sin1 * cos2 / gap * systole + np.sin(w1 * t1), sin1 / gap * diastole])
    v2 = np.concatenate([sin2 / gap * systole, cos1 * sin2 / gap * diastole + np.sin(w2 * t2)])
    basis = np.array([v1, v2, np.ones(len(TAU))])
    return float(np.sum((np.linalg.solve(basis @ basis.T, basis @ wave) @ basis - wave) ** 2))


def pattern_search(wave: np.ndarray, notch: float) -> np.ndarray:
    """(w1, w2) in radians a cycle, from the paper's two starts."""
    per_u = np.pi / np.array([notch, 1 - notch])
    low, high = per_u * (0.5, 0.5), per_u * (1.5, 3.0)
    ends = []
    for start in ((1.0, 2.0), (1.0, 0.9)):
        w, step = per_u * start, 0.1
        lowest = residual(wave, notch, *w)
        while step >= 0.001:
            for way in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                trial = np.minimum(np.maximum(w + step * np.array(way), low), high)
                if (value := residual(wave, notch, *trial)) < lowest:
                    w, lowest = trial, value
                    break
            else:
                step /= 2
        ends.append((lowest, w))
    return min(ends, key=lambda end: end[0])[1]
