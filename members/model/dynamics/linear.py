"""The linear operator L as float64 matrices, for one column of resting, isothermal air.

    dv/dt    = -grad P,   P = R [G T + T* lnps + T* (beta - epsilon G) q]
    dd/dt    = -gamma g^2 / (R Ta*) Lv q
    dT/dt    = -kappa T* S D + alpha kappa T* (S D - (cp/cv)(D + d))
    dq/dt    = delta (S D - (cp/cv)(D + d))
    dlnps/dt = -N D

G, S and N integrate below, above and over the column, and Lv is the vertical Laplacian.
"""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, CV_DRY, GRAVITY, KAPPA, R_DRY
from ..levels import Doubles, Levels
from .scheme import Weights


class Reference(NamedTuple):
    """Warmer and heavier than any real air for gravity waves, colder for sound: that keeps it stable."""

    temperature: float = 350.0
    acoustic_temperature: float = 100.0
    surface_pressure: float = 105000.0


class LinearColumn:
    """With y = (T, q, d, lnps): dy/dt = internal y + by_divergence D, and P = potential y."""

    def __init__(self, levels: Levels, weights: Weights, reference: Reference) -> None:
        n = levels.count
        half, full = (levels.half_pressure(reference.surface_pressure), levels.pressure(reference.surface_pressure))
        self.thickness, self.log_thickness = np.diff(half), np.diff(np.log(half))

        below = np.triu(np.tile(self.log_thickness, (n, 1)))
        below[np.diag_indices(n)] /= 2
        above = below.T * np.outer(1 / self.thickness, self.thickness)
        # mu on half levels from q on full ones; it is zero at flat ground.
        mu = (np.eye(n + 1, n) - np.eye(n + 1, n, -1)) * full / np.diff(full, prepend=half[0], append=np.inf)[:, None]
        laplacian = np.diff(mu, axis=0) / self.log_thickness[:, None]
        self.acoustic = -weights.gamma * GRAVITY**2 / (R_DRY * reference.acoustic_temperature) * laplacian

        t, q, d, lnps = slice(0, n), slice(n, 2 * n), slice(2 * n, 3 * n), 3 * n
        one, warmth = np.eye(n), KAPPA * reference.temperature
        squeeze = -CP_DRY / CV_DRY * one
        self.internal = np.zeros((3 * n + 1, 3 * n + 1))
        self.internal[t, d] = weights.alpha * warmth * squeeze
        self.internal[q, d] = weights.delta * squeeze
        self.internal[d, q] = self.acoustic

        self.by_divergence = np.zeros((3 * n + 1, n))
        self.by_divergence[t] = warmth * (weights.alpha * (above + squeeze) - above)
        self.by_divergence[q] = weights.delta * (above + squeeze)
        self.by_divergence[lnps] = -self.thickness / reference.surface_pressure

        self.potential = np.zeros((n, 3 * n + 1))
        self.potential[:, t] = R_DRY * below
        self.potential[:, q] = R_DRY * reference.temperature * (weights.beta * one - weights.epsilon * below)
        self.potential[:, lnps] = R_DRY * reference.temperature

    def squared_wave_speeds(self, tau: float) -> Doubles:
        """The matrix c^2 of the Helmholtz equation (I - tau^2 c^2 Laplacian) P = source."""
        implicit = np.eye(len(self.internal)) - tau * self.internal
        return -self.potential @ np.linalg.solve(implicit, self.by_divergence)
