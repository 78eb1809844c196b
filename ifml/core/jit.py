"""Compile numerical kernels with Numba, and run them on threads."""

import hashlib
import os
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ifml.core.errors import IfmlError
from ifml.core.paths import cache_dir

Function = TypeVar("Function", bound=Callable[..., object])

_INSTALL_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (ifml[\w.]*) import", re.MULTILINE)
# Enough to vectorise sums. Full fastmath would also remove every check for NaN.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


@cache
def source_digest(module: str) -> str:
    """Digest of a module and all that it imports from this package."""
    path = _INSTALL_ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = "".join(source_digest(name.decode()) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


def _compile(function: Function, inline: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=_FAST_MATH, forceinline=inline)(function)
    # Numba's cache misses edits in other files, so each state of the sources gets its own folder.
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    settings.CACHE_DIR = str(cache_dir() / "kernels" / source_digest(function.__module__))
    with suppress(RuntimeError):  # nowhere to write: compile in every process
        compiled.enable_caching()
    settings.CACHE_DIR = previous
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _compile(function, inline=False)


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers, so that their loops can be vectorised."""
    return _compile(function, inline=True)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
