"""The decorator for a kernel that only other kernels call."""

from typing import Any, cast

import numba
from numba import types
from numba.core import codegen, compiler

from espalier.core.kernel import Function


def subroutine(function: Function) -> Function:
    """Compile as part of each kernel that calls it. It must allocate nothing, and Python must not call it.

    Where the arguments are tuples of many arrays, this halves the time to compile: there is no wrapper to unpack them,
    and every kind of integer, literal or not, shares one version.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled: Any = numba.njit(error_model="numpy", pipeline_class=_Compiler, **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, compiled)


class _LinkedOnly(codegen.JITCodeLibrary):
    """Code that is only linked into its callers. Numba would optimise and assemble it at every level of calls."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_LinkedOnly":
        """Numba asks for it only to call `set_env`."""
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


class _Compiler(compiler.Compiler):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "subroutine")


def _widened(kind: types.Type) -> types.Type:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
