"""Running an idealised case, and keeping its result."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..members.cases.catalogue import CASES
from ..members.model.dynamics.stability import InstabilityError
from ..members.warm_up import ensure_compiled
from ..products.case_pictures import draw_case
from ..settings.errors import InputError, TatraError
from ..settings.loading import dynamics_settings
from ..storage.export.case_results import CaseResult, write_case


def run_case(name: str, overrides: Sequence[str], output: Path, log: Callable[[str], None]) -> CaseResult:
    """`output` is only checked, so that a long case does not run in vain."""
    if name not in CASES:
        *others, last = CASES
        raise InputError(f"There is no case named {name!r}. Choose {', '.join(others)} or {last}.")
    dynamics = dynamics_settings(overrides)
    if output.is_dir() or output.suffix == ".png":
        raise InputError(f"--output {output}: name a NetCDF file, such as {name}.nc.")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {output}: {error.strerror}. Choose another place.") from None
    ensure_compiled(log)
    try:
        return CASES[name](dynamics)
    except InstabilityError as error:
        raise TatraError(f"{name} became unstable: {error}.") from None


def save_case(name: str, result: CaseResult, output: Path) -> list[Path]:
    """The files that were written: none for a case without a final state."""
    if not result.state:
        return []
    write_case(output, name, result.state, result.figures)
    draw_case(picture := output.with_suffix(".png"), name, result.panels)
    return [output, picture]
