"""The time schemes, as data for the one stepper."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from ....settings.schema import Dynamics


class Weights(NamedTuple):
    """Of the non-hydrostatic terms in the linear operator. All 1 is the ordinary operator."""

    alpha: float
    beta: float
    gamma: float
    delta: float
    epsilon: float


@dataclass(frozen=True)
class Scheme:
    time_step: float
    weights: Weights
    correctors: int = 0  # 0 extrapolates the non-linear terms instead (SETTLS)
    hydrostatic: bool = False

    @classmethod
    def from_settings(cls, dynamics: Dynamics, time_step: float) -> Self:
        if dynamics.scheme == "hydrostatic":
            return cls(time_step, Weights(0, 0, 0, 0, 0), hydrostatic=True)
        weights = Weights(*(getattr(dynamics, name) for name in Weights._fields))
        return cls(time_step, weights, correctors=int(dynamics.scheme == "ici"))

    @property
    def tau(self) -> float:
        return self.time_step / 2
