"""The residual over the whole domain, for drawing."""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.waves import POINTS
from ifml.solvers.mesh import fill_mesh, new_table
from ifml.solvers.problem import new_workspace, pose


def landscape(wave: Floats, notch: float, domain: Domain, size: int = 241) -> tuple[Floats, Floats, Floats]:
    """u1, u2, and the best fit's rmse at each pair, for a wave that can be fitted."""
    u1, u2, sse = np.linspace(*domain.u1, size), np.linspace(*domain.u2, size), np.empty((size, size))
    problem = pose(wave, notch, new_workspace(domain.bounds))
    fill_mesh(problem, u1, u2, np.array(domain.nodes).reshape(-1, 2), new_table(), new_table(), sse)
    return u1, u2, np.sqrt(np.maximum(sse, 0) / POINTS)
