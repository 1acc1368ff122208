"""exp and log that vectorise. libm's are called point by point, at five times the cost."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import inlined

_LOG2_E = math.log2(math.e)
# ln 2 in two parts, so that a whole multiple of the first is exact in float32.
_LN2_HIGH = 0.693359375
_LN2_LOW = math.log(2) - _LN2_HIGH
_SQRT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))


@intrinsic
def _from_bits(context: Any, bits: Any) -> Any:
    return types.float32(types.int32), lambda _, builder, __, args: builder.bitcast(args[0], ir.FloatType())


@intrinsic
def _to_bits(context: Any, value: Any) -> Any:
    return types.int32(types.float32), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(32))


@inlined
def clip(x: float, lowest: float, highest: float) -> float:
    """NaN passes through, so that a blow-up is not hidden."""
    x = lowest if x < lowest else x
    return highest if x > highest else x


@inlined
def _reduced_exp(x: float) -> tuple[float, float]:
    """2^n and exp(r) - 1, where x = n ln 2 + r."""
    x = clip(x, -60.0, 60.0)  # results stay clear of slow subnormal numbers
    n = np.floor(x * _LOG2_E + 0.5)
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    series = r + r * r * (0.5 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040))))))
    return _from_bits(np.int32((np.int32(n) + 127) << 23)), series


@inlined
def exp(x: float) -> float:
    scale, series = _reduced_exp(x)
    return scale * series + scale


@inlined
def expm1(x: float) -> float:
    scale, series = _reduced_exp(x)
    return scale * series + (scale - 1.0)


@inlined
def log(x: float) -> float:
    """For x > 0, as n ln 2 + 2 artanh(s), with x = 2^n (1 + s) / (1 - s)."""
    bits = _to_bits(x)
    n = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = _from_bits(np.int32(bits - (n << 23)))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = 2.0 * s + s * square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return np.float32(n) * _LN2_HIGH + (np.float32(n) * _LN2_LOW + series)


@inlined
def log1p(x: float) -> float:
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inlined
def power(x: float, exponent: float) -> float:
    """For x >= 0 and a positive exponent, or x > 0."""
    return exp(exponent * log(x)) if x > 1e-30 else 0.0


@inlined
def as_float(index: int) -> float:
    """Through int32, whose conversion has a vector instruction on every processor."""
    value: Any = np.float32(np.int32(index))
    return value
