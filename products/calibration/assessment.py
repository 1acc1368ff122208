"""Calibrated forecasts against the raw ensemble, on the same cases."""

import io

import numpy as np
from scipy.stats import binom

from ...storage.stores.site import Doubles
from ...storage.tables.pair_table import PairTable
from .ensembles import Ensembles
from .training import Calibrated

_USUAL_INTERVALS = 0.5, 0.8, 0.9
_BINS = 10


class Assessment:
    """Of the calibrated rows that have an observation."""

    def __init__(self, table: PairTable, calibrated: Calibrated) -> None:
        is_observed = ~np.isnan(table.observed[calibrated.rows])
        rows, self._forecast = calibrated.rows[is_observed], calibrated.distribution[is_observed]
        self.rows = rows
        observed, self._members = table.observed[rows], table.members[rows]
        ensembles, self.cases = Ensembles.of(self._members, False), len(rows)
        self.crps = self._forecast.crps(observed)
        errors = self._members - observed[:, None]
        self.raw_crps = np.nanmean(np.abs(errors), axis=1) - ensembles.difference / 2
        # An observation that the forecast holds with a chance of its own, as no rain, gets a random place within it.
        chance, below = np.random.default_rng(0).random(self.cases), self._forecast.cdf_below(observed)
        self.pit = below + chance * (self._forecast.cdf(observed) - below)
        rank = (errors < 0).sum(axis=1) + chance * ((errors == 0).sum(axis=1) + 1)
        self._raw_pit, self._range_level = rank / (ensembles.count + 1), 1 - 2 / (ensembles.count + 1)

    def summary(self) -> list[str]:
        crps, raw = self.crps.mean(), self.raw_crps.mean()
        skill = f"{1 - crps / raw:.3f}" if raw > 0 else "undefined"
        lines = [
            f"Out of sample, on {self.cases} cases:",
            f"CRPS: {crps:.4g}",
            f"CRPS of the raw ensemble: {raw:.4g}",
            f"Skill against the raw ensemble (CRPSS): {skill}",
            *(
                f"Coverage of the central {100 * level:g} % interval: {self._covered(level)}"
                for level in _USUAL_INTERVALS
            ),
        ]
        if (nominal := self._range_level.mean()) > 0:
            width = np.mean(np.nanmax(self._members, axis=1) - np.nanmin(self._members, axis=1))
            raw_coverage = _within(self._raw_pit, self._range_level)
            lines.append(
                f"Coverage where the members' range should have {100 * nominal:.1f} %: "
                f"{self._covered(self._range_level)}; raw {raw_coverage}, width {width:.3g}"
            )
        return lines

    def picture(self, name: str) -> bytes:
        from matplotlib.figure import Figure  # which the scores alone can do without

        figure = Figure(figsize=(9, 3.8), dpi=120, layout="constrained")
        figure.suptitle(f"{self.cases} forecasts, out of sample. A calibrated forecast has a flat histogram.", size=11)
        panels = (
            (f"Calibrated, {name}: CRPS {self.crps.mean():.3g}", "PIT", self.pit, _BINS, "#1763a6"),
            (
                f"Raw ensemble: CRPS {self.raw_crps.mean():.3g}",
                "Rank among the members, scaled",
                self._raw_pit,
                self._members.shape[1] + 1,
                "#8a95a3",
            ),
        )
        for axes, (title, label, values, bins, colour) in zip(figure.subplots(1, 2), panels, strict=True):
            axes.hist(np.clip(values, 0, 1), bins, range=(0, 1), density=True, color=colour, edgecolor="white")
            low, high = np.array(binom.interval(0.9, self.cases, 1 / bins)) * bins / self.cases
            axes.axhspan(low, high, color="#e69f00", alpha=0.3, lw=0, label="90 % range of chance")
            axes.axhline(1, color="#1c2530", lw=0.8)
            axes.set(xlim=(0, 1), ylim=(0, 1.15 * axes.get_ylim()[1]), xlabel=label, ylabel="Density")
            axes.set_title(title, size=10)
            axes.legend(loc="upper center", frameon=False, fontsize=8)
        figure.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()

    def _covered(self, level: Doubles | float) -> str:
        width = np.mean(self._forecast.quantile((1 + level) / 2) - self._forecast.quantile((1 - level) / 2))
        return f"{_within(self.pit, level)}, width {width:.3g}"


def _within(pit: Doubles, level: Doubles | float) -> str:
    return f"{100 * np.mean(np.abs(2 * pit - 1) <= level):.1f} %"
