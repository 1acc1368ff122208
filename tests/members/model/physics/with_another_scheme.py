"""Run by test_new_scheme.py in a process of its own, since the settings gather their keys once.

python -m tests.members.model.physics.with_another_scheme FOLDER CONFIG

FOLDER/physics is a copy of the model's with the scheme added, and FOLDER/changed holds the two files that differ.
Only those are imported from there, so that the other kernels are found in the cache.
"""

import shutil
import sys
from pathlib import Path

import pytest

from tatra.members.model import physics
from tatra.settings import scheme_options


def main(folder, config):
    scheme_options._PHYSICS = folder / "physics"
    physics.__path__.insert(0, str(folder / "changed"))
    from tatra.members.model.physics.waste_heat import _release

    try:
        check_settings(config)
        check_warm_up(_release)
        check_forecast(folder, config)
    finally:
        shutil.rmtree(_release.stats.cache_path)


def check_settings(config):
    from tatra.settings.errors import InputError
    from tatra.settings.loading import load_settings
    from tatra.settings.presets import commented_toml, preset

    settings = load_settings(config, ["physics.waste_heat=5", "physics.clusters.2.waste_heat=7"])
    assert [settings.physics_of(member).waste_heat for member in range(3)] == [5, 5, 7]
    assert "# Released on land, W/m2\n# waste_heat = 0\n" in commented_toml(preset("a-laef"))
    for wrong, message in (("wast_heat=1", "nearest valid one is `physics.waste_heat`"), ("waste_heat=501", "to 500")):
        with pytest.raises(InputError, match=message):
            load_settings(config, [f"physics.{wrong}"])


def check_warm_up(kernel):
    from tatra.members.warm_up import _use_every_kernel

    _use_every_kernel()
    assert kernel.signatures, "the warm-up passed by a scheme that is off by default"


def check_forecast(folder, config):
    from tatra.members.forecast import Forecast
    from tatra.settings.errors import InputError
    from tests.helpers import CYCLE, assert_same_weather, forecast, members_of, prepare

    with pytest.raises(InputError, match=r"physics.waste_heat was not set and is now 0.0.*--restart"):
        prepare(config, folder / "earlier")
    changes = "forecast.hours=2", "compute.checkpoint_minutes=0", "physics.members.1.waste_heat=400"
    unbroken = members_of(forecast(config, folder / "unbroken", *changes, members=[1]))
    settings, broken = prepare(config, folder / "broken", *changes)

    def kill_in_the_second_hour(share):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Forecast(settings, CYCLE, 1).run(print, kill_in_the_second_hour)
    Forecast(settings, CYCLE, 1).run(print)
    assert_same_weather(members_of(broken), unbroken)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
