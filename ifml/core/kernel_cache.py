"""Keep compiled kernels on disk.

Numba's own cache misses edits in the files that a kernel imports, fails on a damaged file, and lets two
processes compile the same kernel at once. This one files each signature of each kernel under a digest of all
its sources, with a checksum and a lock.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from ifml.core.paths import cache_dir

_INSTALL_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (ifml[\w.]*) import", re.MULTILINE)
# Nothing in these reaches compiled code or its results.
_WITHOUT_EFFECT = {
    f"ifml.core.{name}" for name in ("compile_notice", "errors", "kernel_cache", "paths", "threads")
}
# No kernel takes this long to compile, so the process that holds its lock must have been suspended.
_LONGEST_WAIT_S = 180


@cache
def source_digest(module: str) -> str:
    """A digest of a module and of all that it imports from this package."""
    path = _INSTALL_ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = [name.decode() for name in _OWN_IMPORT.findall(source)]
    digests = "".join(source_digest(name) for name in imported if name not in _WITHOUT_EFFECT)
    return hashlib.sha256(source + digests.encode()).hexdigest()[:16]


def kernels_folder() -> Path:
    return cache_dir() / "kernels"


def kernels_folder_is_writable() -> bool:
    try:
        kernels_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=kernels_folder()).close()
    except OSError:
        return False
    return True


class KernelCache(NullCache):
    """The files of one kernel. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._sources = source_digest(function.__module__)

    def _path(self, signature: Any) -> Path:
        processor = cpu_target.target_context.codegen().magic_tuple()
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        key = repr((self._sources, str(signature), processor, versions))
        return kernels_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def read(self, signature: Any) -> bytes | None:
        """None if the file is missing or fails its checksum."""
        try:
            return zlib.decompress(self._path(signature).read_bytes())
        except (OSError, zlib.error):
            return None

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        if (content := self.read(sig)) is None:
            return None
        # Compiled code needs only Numba's runtime. The rest of the compiler takes half a second to import.
        rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses that are valid in this process only
            return
        path = self._path(sig)
        draft = path.with_name(f"{path.name}.{os.getpid()}.part")
        with suppress(OSError):  # a cache that cannot be written only costs time
            try:
                draft.write_bytes(zlib.compress(dumps(cres._reduce()), level=1))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    @contextmanager
    def locked(self, signature: Any) -> Iterator[None]:
        """Wait for any other process that is compiling this signature. Where locks fail, go on without."""
        from filelock import FileLock  # slow to import, and needed only while compiling

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                kernels_folder().mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(f"{self._path(signature)}.lock", timeout=_LONGEST_WAIT_S))
            yield
