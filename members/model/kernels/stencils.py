"""Loops and centred differences on arrays indexed (level, y, x) with a halo of three points."""

from .compiler import Array, inlined

HALO = 3
DERIVATIVE_WEIGHTS = (3 / 4, -3 / 20, 1 / 60)  # sixth order
_NEAR, _MIDDLE, _FAR = DERIVATIVE_WEIGHTS


@inlined
def rows(field: Array) -> range:
    return range(HALO, field.shape[-2] - HALO)


@inlined
def columns(field: Array) -> range:
    return range(HALO, field.shape[-1] - HALO)


@inlined
def along_x(f: Array, k: int, j: int, i: int) -> float:
    """The derivative of f per grid length."""
    return (
        _NEAR * (f[k, j, i + 1] - f[k, j, i - 1])
        + _MIDDLE * (f[k, j, i + 2] - f[k, j, i - 2])
        + _FAR * (f[k, j, i + 3] - f[k, j, i - 3])
    )


@inlined
def along_y(f: Array, k: int, j: int, i: int) -> float:
    return (
        _NEAR * (f[k, j + 1, i] - f[k, j - 1, i])
        + _MIDDLE * (f[k, j + 2, i] - f[k, j - 2, i])
        + _FAR * (f[k, j + 3, i] - f[k, j - 3, i])
    )


@inlined
def sixth_difference(f: Array, k: int, j: int, i: int) -> float:
    """Along x plus along y, scaled so that a 2 dx wave in one direction gives -f."""
    centre = 4.0 * f[k, j, i]
    near = (f[k, j, i - 1] + f[k, j, i + 1]) + (f[k, j - 1, i] + f[k, j + 1, i]) - centre
    middle = (f[k, j, i - 2] + f[k, j, i + 2]) + (f[k, j - 2, i] + f[k, j + 2, i]) - centre
    far = (f[k, j, i - 3] + f[k, j, i + 3]) + (f[k, j - 3, i] + f[k, j + 3, i]) - centre
    return (15.0 * near - 6.0 * middle + far) * (1 / 64)
