"""Timing a speed case."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..members.cases.benchmark import SPEED_CASES, Timing, time_case
from ..members.model.dynamics.stability import InstabilityError
from ..settings.errors import InputError, TatraError
from ..settings.loading import dynamics_settings
from ..tasks.launching.member import compile_kernels


class Benchmark(NamedTuple):
    timing: Timing
    scheme: str
    cm1_seconds: float | None  # recorded only for the case's own grid


def run_benchmark(name: str, points: int | None, overrides: Sequence[str], log: Callable[[str], None]) -> Benchmark:
    if name not in SPEED_CASES:
        raise InputError(f"There is no benchmark named {name!r}. Choose {' or '.join(SPEED_CASES)}.")
    case, dynamics = SPEED_CASES[name], dynamics_settings(overrides)
    compile_kernels(log)  # in another process, which keeps the compiler's memory
    try:
        timing = time_case(case, dynamics, points or case.points)
    except InstabilityError as error:
        raise TatraError(f"{name} became unstable: {error}.") from None
    return Benchmark(timing, dynamics.scheme, case.cm1_seconds if points in (None, case.points) else None)
