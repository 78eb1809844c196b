"""The residual over the whole domain, for drawing."""

import numpy as np

from ifml.core.arrays import Floats, read_only
from ifml.core.domain import Domain
from ifml.core.jit import kernel
from ifml.core.waves import POINTS
from ifml.solvers.box import Box, node_array
from ifml.solvers.mesh import MESH_MEMORY, fill_mesh, fill_nodes
from ifml.solvers.problem import set_up
from ifml.solvers.records import Records


def landscape(wave: Floats, notch: float, domain: Domain, size: int = 241) -> tuple[Floats, Floats, Floats]:
    """Lines of u1 and u2, and the best fit's rmse at each pair. It is NaN if the wave cannot be fitted."""
    u1, u2 = np.linspace(*domain.u1, size), np.linspace(*domain.u2, size)
    sse, memory = np.full((size, size), np.nan), np.empty(1, MESH_MEMORY)
    _fill(sse, read_only(wave), float(notch), u1, u2, Box(*domain.bounds), node_array(domain), memory)
    return u1, u2, np.sqrt(np.maximum(sse, 0) / POINTS)


@kernel
def _fill(
    sse: Floats, wave: Floats, notch: float, u1: Floats, u2: Floats, box: Box, nodes: Floats, memory: Records
) -> None:
    problem = memory[0].problem
    if set_up(problem, wave, notch, box, memory[0].folded):
        fill_mesh(sse, problem, u1, u2, memory[0].tables)
        fill_nodes(sse, problem, u1, u2, nodes)
