"""The `kernel` and `inlined` decorators: numba, set up so that plain formulas become float32 SIMD.

In a kernel
- a float literal or constant is float32, and computing anything in float64 is a compile error.
  Write `2.0 * x`, since an integer would widen x;
- an array that is written may not overlap any other argument;
- nothing is allocated, and indices are neither checked nor counted from the end.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import compiler, compiler_machinery, ir, ir_utils, typed_passes, types, untyped_passes
from numba.extending import intrinsic
from numpy.typing import NDArray

from ....settings.errors import TatraError

Array = NDArray[Any]  # of float32; numpy's stubs would widen that at every literal
Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group", bound=tuple[Any, ...])


def single(value: float) -> float:
    """A number as a kernel's argument."""
    return cast(float, np.float32(value))


def singles(options: Group) -> Group:
    """A named tuple of numbers as a kernel's argument."""
    return cast(Group, cast(Any, options)._make(map(single, options)))


def _cache_folder() -> Path:
    # numba notices a change to a kernel's own file only, so what kernels share names the folder.
    here = Path(__file__).parent
    shared = [*sorted(here.glob("*.py")), *(here.parent / n for n in ("constants.py", "thermodynamics.py", "state.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in shared if path.exists())).hexdigest()[:12]
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("tatra")) / f"kernels-{digest}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise TatraError(
            f"Cannot keep compiled kernels in {folder}: {error.strerror}. Set NUMBA_CACHE_DIR to a writable folder."
        ) from None
    return folder


CACHE_FOLDER = _cache_folder()


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _NarrowConstants(compiler_machinery.FunctionPass):
    _name = "tatra_narrow_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                source = assignment.value
                if isinstance(source, ir.Const | ir.Global | ir.FreeVar) and isinstance(source.value, float):
                    assignment.value = ir.Const(np.float32(source.value), source.loc)
        return True


@intrinsic
def _unsigned(typing: Any, index: Any) -> Any:
    result = types.UniTuple(types.uintp, len(index)) if isinstance(index, types.BaseTuple) else types.uintp
    return result(index), lambda context, builder, _, args: context.cast(builder, args[0], index, result)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignIndices(compiler_machinery.FunctionPass):
    """numba's test for a negative index keeps stencils from vectorising."""

    _name = "tatra_unsign_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            body = []
            for statement in block.body:
                access = statement.value if isinstance(statement, ir.Assign) else statement
                if isinstance(access, ir.SetItem) or getattr(access, "op", None) == "getitem":
                    at = access.loc
                    convert, index = block.scope.make_temp(at), block.scope.make_temp(at)
                    body.append(ir.Assign(ir.Global("_unsigned", _unsigned, at), convert, at))
                    body.append(ir.Assign(ir.Expr.call(convert, [access.index], (), at), index, at))
                    access.index = index
                body.append(statement)
            block.body = body
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseDoubles(compiler_machinery.AnalysisPass):
    _name = "tatra_refuse_doubles"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if state.typemap[assignment.target.name] == types.float64:
                    raise TypeError(f"{state.func_id.func_name} computes in float64 at {assignment.loc}")
        return False


class _SinglePrecision(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        self.state.flags.noalias = not self.state.flags.forceinline
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_NarrowConstants, untyped_passes.IRProcessing)
        passes.add_pass_after(_UnsignIndices, untyped_passes.GenericRewrites)
        passes.add_pass_after(_RefuseDoubles, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


# No reassociation: sums keep their order, so a point's result does not depend on its place in a row.
_OPTIONS = {
    "pipeline_class": _SinglePrecision,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """A loop over arrays, called from Python and cached on disk."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """A formula that kernels call. The original, for numpy arrays, stays as `.py_func`."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
