"""The cases that `tatra case` knows."""

from collections.abc import Callable

from ...storage.export.case_results import CaseResult
from .balanced_jet import jet
from .density_current import straka
from .growth import growth
from .moist_mountains import conservation, nhhy_vs_ici
from .mountain_waves import agnesi, narrow_agnesi, schaer
from .nesting import nested
from .ranges import rest, rugged
from .stable_layer import gabls1
from .storm import supercell
from .windstorm import boulder

_DRY = growth, agnesi, narrow_agnesi, schaer, straka, rugged, nested, rest, jet, boulder
_WITH_PHYSICS = supercell, conservation, nhhy_vs_ici, gabls1
CASES: dict[str, Callable[..., CaseResult]] = {case.__name__: case for case in _DRY + _WITH_PHYSICS}
