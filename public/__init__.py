"""Tatra's public Python interface, installed as `tatra/__init__.py`. Every module below it is private.

Each name is imported at its first use, so that `import tatra` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .interface.calibration.frames import calibrate as calibrate
    from .interface.running import run as run
    from .settings.derived_variable import DerivedVariable as DerivedVariable
    from .settings.errors import InputError as InputError
    from .settings.errors import TatraError as TatraError
    from .settings.loading import load_settings as load_settings
    from .settings.schema import Settings as Settings
    from .storage.stores.opened import Cycle as Cycle
    from .storage.stores.opened import open_cycle as open_cycle

_HOMES = {
    "Cycle": ".storage.stores.opened",
    "DerivedVariable": ".settings.derived_variable",
    "InputError": ".settings.errors",
    "Settings": ".settings.schema",
    "TatraError": ".settings.errors",
    "calibrate": ".interface.calibration.frames",
    "load_settings": ".settings.loading",
    "open_cycle": ".storage.stores.opened",
    "run": ".interface.running",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:  # or a type checker would pass any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
