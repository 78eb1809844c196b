"""The solvers' working memory: NumPy records, whose fields kernels read and write by name.

A record also tells the compiler that its arrays do not overlap and how long they are, which it must know to
turn a loop into vector instructions. In compiled code a record does not keep its array alive, so records are
always made in Python and passed in.
"""

from typing import Any

import numpy as np

Record = Any  # one element of an array of records
Records = Any

# Problems that are worked on side by side. Vectors hold 2 to 8 doubles, so this fills whole ones everywhere.
LANES = 8
PER_LANE = (float, LANES)


def record(**fields: Any) -> np.dtype[Any]:
    """The type of a record. Each field is given as a type, or as (type, shape)."""
    return np.dtype([(name, np.dtype(kind)) for name, kind in fields.items()], align=True)
