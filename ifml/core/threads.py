"""Count the cores that this process may use, and share rows of work among them."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

from ifml.core.errors import IfmlError

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def available_cores() -> int:
    """The cores that this process may run on, or fewer if a container's CPU quota pays for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))


@cache
def _cpu_quota() -> float:
    """The tightest quota, in cores, on this process's Linux control groups and the groups above them."""
    groups = {Path()}
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8", errors="replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                groups |= {group, *group.parents}
    return min(map(_quota_of, groups))


def _quota_of(group: Path) -> float:
    """A group without a quota has no such files, or gives it as `max` or -1."""
    version_2 = [_CONTROL_GROUPS / group / "cpu.max"]
    version_1 = [_CONTROL_GROUPS / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
    for files in (version_2, version_1):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for file in files for word in file.read_bytes().split())
            if quota > 0:
                return quota / period
    return math.inf


def run_in_threads(work: Callable[[slice], object], rows: int, threads: int | None, block: int = 256) -> None:
    """Call `work` on slices that cover `rows`. Numba's own OpenMP pool clashes with torch and with fork."""
    if threads is not None and threads < 1:
        raise IfmlError(f"threads is {threads}; it must be at least 1, or None for all cores")
    threads = min(threads or available_cores(), rows // block)
    if threads <= 1:
        work(slice(0, rows))
        return
    starts = iter(range(0, rows, block))

    def take_blocks() -> None:
        try:
            for start in starts:
                work(slice(start, start + block))
        finally:
            list(starts)  # after an error or Ctrl-C, leave the other threads nothing more to do

    # The calling thread works too: it is running already, and waking another can take milliseconds.
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(take_blocks) for _ in range(threads - 1)]
        take_blocks()
    for helper in helpers:
        helper.result()
