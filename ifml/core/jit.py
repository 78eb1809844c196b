"""Compile numerical kernels with Numba, and spend as little time on that as it allows."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, cast

from numba import types
from numba.core.registry import CPUDispatcher

from ifml.core.compile_notice import announce_compiling
from ifml.core.kernel_cache import KernelCache
from ifml.core.subroutine import Subroutine

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    # These are enough to vectorise sums. Full fastmath would also remove every check for NaN.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on the first call, cache on disk, and release the GIL while running."""
    return cast(Function, _Kernel(function, inline=False))


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers, so that their loops can be vectorised."""
    return cast(Function, _Kernel(function, inline=True))


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it. Other kernels call its `Subroutine`."""

    def __init__(self, function: Callable[..., object], inline: bool) -> None:
        super().__init__(function, targetoptions=_OPTIONS | {"nogil": True})
        self._cache = KernelCache(function)
        self._inline = inline

    @cached_property
    def _subroutine(self) -> Subroutine:
        return Subroutine(self.py_func, _OPTIONS | {"forceinline": self._inline})

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return types.Dispatcher(self._subroutine)  # type: ignore[arg-type]

    def compile(self, sig: Any) -> Any:
        if self._cache.read(sig) is not None:
            return super().compile(sig)
        announce_compiling()
        with self._cache.locked(sig), _without_garbage_collection():
            return super().compile(sig)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for cycles takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
