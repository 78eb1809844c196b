"""Synthetic waves: exact IF waves that cover a cohort's physiological region evenly (Alavi 2.2.2)."""

import warnings
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull
from scipy.stats import qmc

from ifml.core.arrays import Bools, Floats
from ifml.core.domain import Domain
from ifml.core.fit import STATUSES, VALUES, Fit, stack
from ifml.core.recovery import recover_diastole
from ifml.core.units import to_half_periods

# Spanning [0, 1] and meeting both constraints leaves four parameters to choose; the others follow.
_CHOSEN = ("notch", "omega1_hat", "omega2_hat", "phi1")
_FOLLOWING = ("rs_hat", "c_hat", "rd_hat")
# A fit to a real cycle does not span [0, 1] as a synthetic wave must, which shifts these three by so much.
_SLACK = 0.05
_TRIMMED = 0.005  # share cut from each end of each parameter, so that one artefact cannot stretch a region
_ROUND = 4096
_LOWEST_YIELD = 0.002


class Regions:
    """For each pair of parameters, the convex hull of a cohort's labels."""

    def __init__(self, labels: Fit) -> None:
        points = stack(labels, _CHOSEN + _FOLLOWING)
        self.low, self.high = np.quantile(points, [_TRIMMED, 1 - _TRIMMED], axis=0)
        self._span = np.maximum(self.high - self.low, 1e-3)
        unit = np.clip((points - self.low) / self._span, 0, 1)
        slack = np.r_[np.full(len(_CHOSEN), 1e-3), _SLACK / self._span[len(_CHOSEN) :]]
        corners = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        self._sides = {
            pair: ConvexHull((unit[:, None, pair] + corners * slack[list(pair)]).reshape(-1, 2)).equations
            for pair in combinations(range(unit.shape[1]), 2)
        }

    def contain(self, points: Floats) -> Bools:
        """Which rows lie in every region. Rows may stop after the four chosen parameters."""
        known = points.shape[1]
        unit = (points - self.low[:known]) / self._span[:known]
        inside = np.ones(len(points), dtype=bool)
        for pair, sides in self._sides.items():
            if pair[1] < known:
                inside[inside] = (unit[inside][:, pair] @ sides[:, :2].T + sides[:, 2] <= 0).all(axis=1)
        return inside


def synthetic_fits(labels: Fit, count: int, domain: Domain, seed: int) -> Fit:
    """Parameters of `count` synthetic waves; `reconstruct()` gives the waves."""
    regions = Regions(labels)
    low, high = regions.low[: len(_CHOSEN)], regions.high[: len(_CHOSEN)]
    sobol = qmc.Sobol(len(_CHOSEN), seed=seed)
    kept: list[Floats] = [np.empty((0, len(VALUES) + 1))]
    while (total := sum(map(len, kept))) < count:
        if len(kept) > 16 and total < _LOWEST_YIELD * _ROUND * len(kept):
            warnings.warn(f"only {total} of {count} synthetic waves fit in the labels' regions", stacklevel=2)
            break
        chosen = low + sobol.random(_ROUND) * (high - low)
        fits = unit_span_fits(*chosen[regions.contain(chosen) & _in_domain(chosen, domain)].T)
        kept.append(stack(fits, (*VALUES, "notch"))[regions.contain(stack(fits, _CHOSEN + _FOLLOWING))])
    *values, notch = np.concatenate(kept)[:count].T
    return Fit(**dict(zip(VALUES, values, strict=True)), status=np.full(len(notch), "ok"), notch=notch)


def unit_span_fits(notch: Floats, omega1_hat: Floats, omega2_hat: Floats, phi1: Floats) -> Fit:
    """Complete four parameters so that the wave meets both constraints and spans [0, 1]."""
    ones, zeros = np.ones_like(notch), np.zeros_like(notch)
    rd, phi2 = recover_diastole(omega1_hat, omega2_hat, ones, phi1, notch)
    status = np.full(len(notch), "ok", dtype=STATUSES.dtype)
    waves = Fit(omega1_hat, omega2_hat, ones, phi1, zeros, rd, phi2, zeros, status, notch).reconstruct()
    low, span = waves.min(axis=1), np.ptp(waves, axis=1)
    return Fit(omega1_hat, omega2_hat, 1 / span, phi1, -low / span, rd / span, phi2, zeros, status, notch)


def _in_domain(chosen: Floats, domain: Domain) -> Bools:
    u1, u2 = to_half_periods(chosen[:, 1], chosen[:, 2], chosen[:, 0])
    return (domain.u1[0] <= u1) & (u1 <= domain.u1[1]) & (domain.u2[0] <= u2) & (u2 <= domain.u2[1])
