"""The rim: the points at each side of the domain where the forecast is drawn towards the driver's."""

DRIVERS_POINTS = 3  # the outermost, which are the driver's alone
FADING_POINTS = 8  # over which it then fades out
RIM_POINTS = DRIVERS_POINTS + FADING_POINTS - 1  # at the last of those, nothing of it is left


def rim_points(shape: tuple[int, ...]) -> int:
    """What the products leave out at each side. A small domain keeps the inner half of its shorter side."""
    return min(RIM_POINTS, min(shape) // 4)


def inside_the_rim(shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Its rows and columns."""
    rim, (rows, columns) = rim_points(shape), shape
    return slice(rim, rows - rim), slice(rim, columns - rim)
