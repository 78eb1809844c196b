"""How many threads training uses, and how they wait."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ifml.core.threads import available_cores

# By default torch's threads spin for milliseconds while they wait for each other, which on a busy machine
# keeps the awaited thread from running. Sleeping at once (OMP_WAIT_POLICY=PASSIVE) is slow on an idle
# machine, so they spin just long enough to bridge the gap between two operations of a training step.
_SHORT_SPIN = {
    "GOMP_SPINCOUNT": "2000",  # GNU's OpenMP, on Linux, counts turns of a loop
    "KMP_BLOCKTIME": "1",  # LLVM's and Intel's, on macOS and Windows, count milliseconds
}


def shorten_openmp_spinning() -> None:
    """Do nothing if the user has chosen how threads wait, or if it is too late to choose."""
    if "torch" not in sys.modules and not {"OMP_WAIT_POLICY", "KMP_LIBRARY", *_SHORT_SPIN} & set(os.environ):
        os.environ.update(_SHORT_SPIN)


def default_threads(processes: int = 1) -> int:
    """`OMP_NUM_THREADS` if the user has set it, and otherwise this process's share of the cores."""
    chosen = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    return max(1, available_cores() // processes)


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """Give torch this many threads, and afterwards the number that it had.

    NumPy's matrix products get one. They are small here, and its threads spin as torch's do.
    """
    import torch
    from threadpoolctl import threadpool_limits

    before = torch.get_num_threads()
    with threadpool_limits(1, user_api="blas"):
        torch.set_num_threads(threads)
        try:
            yield
        finally:
            torch.set_num_threads(before)
