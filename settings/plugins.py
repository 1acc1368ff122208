"""The derived variables of installed packages. A package is imported only when its variable is asked for."""

import logging
import re
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from itertools import pairwise

from .derived_variable import DerivedVariable
from .grib_codes import Grib
from .shading import DEPTH, FROM_PLUGINS, Shading
from .variable import Variable
from .variables import MEMBER_VARIABLES

# No variable of Tatra's own has an underscore, so no release will take a plug-in's name.
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)+(?<=[a-z])")
# These would read as a window, or make the name of another field's product or of a column of the CSV.
_TAKEN = re.compile(r".*(\d(h|min)|_(below|calibrated|cluster|section))|model_height")
_RULE = (
    "a name is two or more lower-case words joined by `_`, such as wind_power. It ends in a letter, and not in a "
    "window such as 3h, or in _below, _calibrated, _cluster or _section"
)


@cache
def offered() -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group="tatra.products"):
        found.setdefault(entry.name, []).append(entry)
    return found


def is_well_named(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not _TAKEN.fullmatch(name)


@cache
def plugin_variable(name: str) -> Variable:
    """Of a name that is offered. A ValueError names the package, and says what is wrong with it."""
    entries, packages = offered()[name], _packages(name)
    if not is_well_named(name):
        raise ValueError(f"the package {packages} may not name a variable `{name}`: {_RULE}")
    if entries[1:]:
        raise ValueError(f"the packages {packages} each declare `{name}`; uninstall all but one")
    try:
        declared = entries[0].load()
        if not isinstance(declared, DerivedVariable):
            raise TypeError(f"{entries[0].value} is no tatra.DerivedVariable")
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"the package {packages} cannot give `{name}` ({type(error).__name__}: {error}); mend the package, or "
            "remove the field"
        ) from None
    return _as_variable(declared, packages)


@cache
def warn_if_offered(name: str) -> None:
    """Of a name of Tatra's own. That keeps its meaning, so that the package stops nobody."""
    if name in offered():
        logging.getLogger(__name__).warning(
            f"`{name}` is Tatra's own, so that of the package {_packages(name)} is not used. In a package, {_RULE}."
        )


def _packages(name: str) -> str:
    return " and ".join(sorted(f"{e.dist.name} {e.dist.version}" if e.dist else e.module for e in offered()[name]))


def _as_variable(declared: DerivedVariable, package: str) -> Variable:
    levels, code = [float(level) for level in declared.levels], declared.grib
    narrowest = min(upper - lower for lower, upper in pairwise(levels))
    return Variable(
        declared.long_name,
        declared.units,
        declared.standard_name,
        Grib(code[1], code[2], discipline=code[0]) if code else None,
        Shading(FROM_PLUGINS, declared.units, levels, DEPTH, narrowest / 5, bare=None),
        on_pressure_levels=any(MEMBER_VARIABLES[name].on_pressure_levels for name in declared.inputs),
        height_m=None if declared.height_m is None else float(declared.height_m),
        inputs=tuple(declared.inputs),
        formula=declared.formula,
        plugin=package,
    )
