"""A kernel as other kernels call it.

Numba wraps every function for Python, optimises it and makes machine code of it. Yet each caller takes its
own copy of the function, and optimises and translates that again. This module leaves out the first round. If
a version of Numba stops calling the methods that are replaced here, compiling only gets slower.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class Subroutine(CPUDispatcher):
    def __init__(self, function: Callable[..., object], options: dict[str, Any]) -> None:
        options = options | {"no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_CompilerForCallers)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a further copy for every constant that is passed as an argument.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _CompilerForCallers(Compiler):
    def compile_extra(self, func: Callable[..., object]) -> Any:
        self.state.library = _CodeForCallers(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _CodeForCallers(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The outermost kernel is optimised with all that it calls."""

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # sets aside the copy that callers take
        for function in self.get_defined_functions():
            function.linkage = "available_externally"  # LLVM makes no machine code of these
        super()._finalize_specific()
