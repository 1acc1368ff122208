"""Short SIMD vectors of float32 for kernels, which numba lacks.

Interpolation is bound by loads. With the fields of one point side by side in memory, one vector
instruction serves them all. A vector's width must be known to the compiler, so it is passed as
the length of a tuple: see `width`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

Width = tuple[int, ...]
Vector = Any


def width(lanes: int) -> Width:
    return (0,) * lanes


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"float32x{count}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any, lanes: _Lanes) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), lanes.llvm.as_pointer())


def _pick(builder: Any, vector: Any, indices: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices))


def _broadcast(builder: Any, value: Any, lanes: _Lanes) -> Any:
    first = builder.insert_element(ir.Constant(lanes.llvm, None), value, ir.IntType(32)(0))
    return _pick(builder, first, [0] * lanes.count)


@intrinsic
def load(typing: Any, array: Any, offset: Any, size: Any) -> Any:
    """load(array, offset, width): the values from a flat offset on."""
    lanes = _Lanes(len(size))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], lanes), align=4)

    return lanes(array, types.intp, size), generate


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector), align=4)

    return types.void(array, types.intp, vector), generate


@intrinsic
def scaled(typing: Any, weight: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_broadcast(builder, args[0], vector), args[1])

    return vector(types.float32, vector), generate


@intrinsic
def add_scaled(typing: Any, total: Any, weight: Any, vector: Any) -> Any:
    """total + weight * vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(vector.llvm, [vector.llvm] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{vector.count}f32")
        return builder.call(fused, [_broadcast(builder, args[1], vector), args[2], args[0]])

    return vector(total, types.float32, vector), generate


def _chooser(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *args), *args)

        return first(first, second), generate

    return choose


smaller, larger = _chooser("<"), _chooser(">")


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float32(vector, types.intp), generate


@intrinsic
def parts(typing: Any, vector: Any, size: Any) -> Any:
    """parts(vector, width): the vector cut into a tuple of shorter ones."""
    count = len(size)
    result = types.UniTuple(_Lanes(count), vector.count // count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = [_pick(builder, args[0], list(range(n, n + count))) for n in range(0, vector.count, count)]
        return context.make_tuple(builder, result, pieces)

    return result(vector, size), generate
