"""Let a program know that kernels are about to be compiled, without its having to import the compiler."""

from collections.abc import Callable
from contextlib import suppress

# Each of these is called once and then dropped, as soon as a kernel is found missing from the cache.
before_compiling: list[Callable[[], None]] = []


def announce_compiling() -> None:
    while before_compiling:
        with suppress(IndexError):  # another thread took the last one
            before_compiling.pop()()
