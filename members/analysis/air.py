"""The air that a member starts from."""

from collections.abc import Callable

import numpy as np

from ...settings.cycling import Cycling
from ...storage.stores.first_guess import FirstGuess
from ...storage.stores.level_store import CONDENSATES
from ..boundaries import Boundaries
from ..model.dynamics.continuity import balance
from ..model.dynamics.relaxation import davies_weight
from ..model.dynamics.stability import InstabilityError
from ..model.integration import Model
from ..model.kernels.compiler import Array
from ..model.state import VAPOUR, WATER_SPECIES, State, interior, reduce_surface_pressure
from ..model.thermodynamics import saturation_humidity_field
from .blending import Blender
from .digital_filter import filter_change, filtered_fields

_SHALLOWEST = 500.0  # m, of the layer that takes the increments
_MOISTEST = 0.95  # an increment alone makes no fog


def start_air(
    model: Model,
    guess: FirstGuess | None,
    cycling: Cycling,
    boundaries: Boundaries,
    log: Callable[[str], None],
    pulse: Callable[[], None],
) -> None:
    """The model holds the driver's state, and is left with the start."""
    state, way = model.state, cycling.filter_for(is_warm=bool(guess))
    if not guess and way == "none":
        return
    state.water[VAPOUR + 1 :] = 0  # the filter's steps have no physics; it is given again at the end
    background = _blend(model, guess) if guess else None
    if way != "none":
        try:
            _filter(model, background if way == "incremental" else None, 3600 * cycling.filter_hours, pulse)
            log(f"Filtered {'the increment' if way == 'incremental' else 'the start'} over {cycling.filter_hours:g} h.")
        except InstabilityError as error:
            log(f"The start is not filtered, since the filter's steps became unstable: {error}.")
    _settle_water(model, boundaries)
    if guess:
        _carry_condensates(model, guess)


def correct_lowest_air(model: Model, height: Array, depth: Array, warming: Array, moistening: Array) -> None:
    """The increments at 2 m reach through the boundary layer, or the air would undo those of the soil at once."""
    state, pressure = model.state, interior(model.stepper.geometry.pressure)
    levels = zip(interior(state.temperature), interior(state.water[VAPOUR]), pressure, height, strict=True)
    for temperature, vapour, at, above in levels:
        share = np.maximum(1 - above / np.maximum(depth, _SHALLOWEST), 0)
        humidity = vapour / saturation_humidity_field(temperature, at)
        temperature += share * warming
        changed = np.clip(humidity + share * moistening, humidity / 2, np.maximum(humidity, _MOISTEST))
        vapour[...] = np.where(share > 0, changed * saturation_humidity_field(temperature, at), vapour)


def _own_share(model: Model) -> Array:
    """Of the first guess. The rim stays the driver's."""
    split = model.mesh.decomposition
    return davies_weight(split.shape, split.periodic)[split.tile].astype(np.float32)


def _settle_water(model: Model, boundaries: Boundaries) -> None:
    """After a change of the air: no impossible vapour, and the driver's condensate or else the cloud that fits."""
    state = model.state
    model.diagnose()
    pressure = model.stepper.geometry.pressure
    for vapour, temperature, at in zip(*map(interior, (state.water[VAPOUR], state.temperature, pressure)), strict=True):
        np.clip(vapour, 0, saturation_humidity_field(temperature, at), out=vapour)
    boundaries.give_initial_condensate(state.air, model.stepper.geometry, model.stepper.flow)


def _blend(model: Model, guess: FirstGuess) -> State:
    """Returns the first guess as a state."""
    mesh, state, split = model.mesh, model.state, model.mesh.decomposition
    background = mesh.empty_state()
    for name, field in zip("uvtq", _blended_fields(background), strict=False):
        field[...] = guess.read(name, split.tile)
    pressure = reduce_surface_pressure(guess.read("sp", split.tile), mesh.plane.height[split.tile])
    interior(background.reduced_log_pressure)[0] = pressure
    blend = Blender(split, mesh.plane.spacing, guess.cut_off)
    for driver, first in zip(_blended_fields(state), _blended_fields(background), strict=True):
        driver += _own_share(model) * (blend(driver, first) - driver)
    np.maximum(state.water, 0, out=state.water)
    for each in (state, background):
        balance(mesh, each)
    return background


def _carry_condensates(model: Model, guess: FirstGuess) -> None:
    """So that its rain goes on."""
    for name in CONDENSATES:
        condensate = interior(model.state.water[WATER_SPECIES.index(name)])
        condensate += _own_share(model) * (guess.read(name, model.mesh.decomposition.tile) - condensate)


def _blended_fields(state: State) -> list[Array]:
    return [interior(field) for field in (*state[:3], state.water[VAPOUR], state.reduced_log_pressure)]


def _filter(model: Model, background: State | None, span: float, pulse: Callable[[], None]) -> None:
    """Full, F(X); or incremental, background + F(X) - F(background), which spares the first guess's own detail."""
    terms = [(1, model.state), (-1, background)] if background else [(1, model.state)]
    changes = filter_change(model, terms, span, pulse)
    for field, change in zip(filtered_fields(model.state), changes, strict=True):
        field += change
