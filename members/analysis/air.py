"""The air that a member starts from, before any observation."""

from collections.abc import Callable

import numpy as np

from ...settings.cycling import Cycling
from ...settings.physics import Options
from ...storage.first_guess import FirstGuess
from ..dynamics.continuity import balance
from ..dynamics.relaxation import davies_weight
from ..dynamics.stability import InstabilityError
from ..kernels.compiler import Array
from ..model import Model
from ..physics.clouds import imply_cloud
from ..state import VAPOUR, State, interior, reduce_surface_pressure
from ..thermodynamics import saturation_humidity_field
from .blending import Blender
from .digital_filter import filter_change, filtered_fields


def start_air(
    model: Model,
    guess: FirstGuess | None,
    cycling: Cycling,
    physics: Options,
    log: Callable[[str], None],
    pulse: Callable[[], None],
) -> None:
    """The model holds the driver's state, and is left with the start."""
    state, way = model.state, cycling.filter_for(is_warm=bool(guess))
    if not guess and way == "none":
        return
    state.water[VAPOUR + 1 :] = 0  # the cloud follows from the vapour, at the end
    background = _blend(model, guess) if guess else None
    if way != "none":
        try:
            _filter(model, background if way == "incremental" else None, 3600 * cycling.filter_hours, pulse)
            log(f"Filtered {'the increment' if way == 'incremental' else 'the start'} over {cycling.filter_hours:g} h.")
        except InstabilityError as error:
            log(f"The start is not filtered, since the filter's steps became unstable: {error}.")
    settle_water(model, physics)


def settle_water(model: Model, physics: Options) -> None:
    """After a change of the air: no impossible vapour, and the cloud that goes with it."""
    state = model.state
    model.diagnose()
    pressure = model.stepper.geometry.pressure
    for vapour, temperature, at in zip(*map(interior, (state.water[VAPOUR], state.temperature, pressure)), strict=True):
        np.clip(vapour, 0, saturation_humidity_field(temperature, at), out=vapour)
    imply_cloud(model.mesh, physics, state.air, pressure)


def _blend(model: Model, guess: FirstGuess) -> State:
    """Returns the first guess as a state."""
    mesh, state, split = model.mesh, model.state, model.mesh.decomposition
    background = mesh.empty_state()
    for name, field in zip("uvtq", _blended_fields(background), strict=False):
        field[...] = guess.read(name, split.tile)
    pressure = reduce_surface_pressure(guess.read("sp", split.tile), mesh.plane.height[split.tile])
    interior(background.reduced_log_pressure)[0] = pressure
    blend = Blender(split, mesh.plane.spacing, guess.cut_off)
    own_share = davies_weight(split.shape, split.periodic)[split.tile].astype(np.float32)
    for driver, first in zip(_blended_fields(state), _blended_fields(background), strict=True):
        driver += own_share * (blend(driver, first) - driver)  # the rim stays the driver's
    np.maximum(state.water, 0, out=state.water)
    for each in (state, background):
        balance(mesh, each)
    return background


def _blended_fields(state: State) -> list[Array]:
    return [interior(field) for field in (*state[:3], state.water[VAPOUR], state.reduced_log_pressure)]


def _filter(model: Model, background: State | None, span: float, pulse: Callable[[], None]) -> None:
    """Full, F(X); or incremental, background + F(X) - F(background), which spares the first guess's own detail."""
    changes = filter_change(model, model.state, span, pulse)
    if background:
        for change, its_own in zip(changes, filter_change(model, background, span, pulse), strict=True):
            change -= its_own
    for field, change in zip(filtered_fields(model.state), changes, strict=True):
        field += change
