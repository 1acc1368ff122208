"""What the speed cases cost on one core, in all and by stage."""

import resource
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import psutil

from ...settings.schema import Dynamics
from ..model.integration import Model
from ..model.physics.convection.deep import DeepConvection
from ..model.physics.convection.shallow import ShallowConvection
from ..model.physics.radiation.radiator import Radiation
from ..model.physics.scheme import Scheme
from ..model.physics.suite import PhysicsSuite
from ..model.physics.surface.ground import Surface
from ..model.physics.turbulence.mixing import Turbulence
from .experiment import run
from .storm import supercell_model
from .weather import weather_model

# Any other scheme counts with cloud and precipitation.
_STAGES: list[tuple[str, type[Scheme]]] = [
    ("radiation", Radiation),
    ("turbulence and surface", Turbulence),
    ("turbulence and surface", Surface),
    ("convection", DeepConvection),
    ("convection", ShallowConvection),
]


@dataclass(frozen=True)
class SpeedCase:
    start: Callable[[Dynamics, int], Model]  # given the points along a side
    points: int
    hours: int
    cm1_seconds: float  # per simulated hour, as recorded on one core of an AMD EPYC with AVX-512


SPEED_CASES = {"weather": SpeedCase(weather_model, 96, 1, 72), "supercell": SpeedCase(supercell_model, 84, 2, 53)}


@dataclass(frozen=True)
class Timing:
    cpu_seconds_per_simulated_hour: float
    nanoseconds_per_cell_and_step: float
    stages: dict[str, float]  # CPU seconds per simulated hour
    peak_memory_bytes: int
    bytes_per_cell: float  # beyond the interpreter's, with its libraries and kernels
    cells: list[int]  # along x, y and z
    time_step_seconds: float
    steps: int


class _Stopwatch:
    """Each moment counts for the innermost stage that is running."""

    def __init__(self) -> None:
        self.seconds = defaultdict[str, float](float)
        self._stage, self._since = "other", time.process_time()

    def watch(self, stage: str, owner: object, *methods: str) -> None:
        for name in methods:
            setattr(owner, name, self._timed(stage, getattr(owner, name)))

    def turn_to(self, stage: str) -> str:
        now, before = time.process_time(), self._stage
        self.seconds[before] += now - self._since
        self._stage, self._since = stage, now
        return before

    def _timed(self, stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            outer = self.turn_to(stage)
            result = method(*arguments)
            self.turn_to(outer)
            return result

        return timed


def time_case(case: SpeedCase, dynamics: Dynamics, points: int) -> Timing:
    case.start(dynamics, 24).step()  # loads the kernels
    idle = psutil.Process().memory_info().rss
    model = case.start(dynamics, points)
    watch = _watching(model)
    run(model, 3600 * case.hours)
    watch.turn_to("other")
    seconds, levels = sum(watch.seconds.values()), model.mesh.levels.count
    cells, peak, hours = points**2 * levels, _peak_bytes(), model.seconds / 3600
    return Timing(
        seconds / hours,
        1e9 * seconds / cells / model.steps,
        {stage: spent / hours for stage, spent in sorted(watch.seconds.items(), key=lambda item: -item[1])},
        peak,
        (peak - idle) / cells,
        [points, points, levels],
        model.stepper.scheme.time_step,
        model.steps,
    )


def _watching(model: Model) -> _Stopwatch:
    watch, stepper, physics = _Stopwatch(), model.stepper, model.forcing
    watch.watch("geometry and flow", stepper, "diagnose")
    watch.watch("tendencies", stepper, "_evaluate")
    watch.watch("trajectories", stepper._trajectories, "depart_with", "arrive_with")
    watch.watch("transport", stepper._transport, "load", "deliver")
    watch.watch("implicit solve", stepper, "_advance")
    watch.watch("conservation", stepper.conservation, "before_transport", "restore")
    for part in (model._smoothing, model._relaxation):
        watch.watch("filter and boundaries", part, "apply")
    watch.watch("cloud and precipitation", model, "forcing")
    if isinstance(physics, PhysicsSuite):
        watch.watch("turbulence and surface", physics, "near_the_ground")
        for stage, kind in _STAGES:
            watch.watch(stage, physics.scheme(kind), "act")
    return watch


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
