"""What is stored is never lost to a mistake, mixed with other weather, or trusted when damaged."""

import shutil
from pathlib import Path

import eccodes
import pytest

from tatra.products.publish import publish
from tatra.settings.errors import InputError
from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.member_store import MemberStore
from tatra.storage.stores.product_store import members_in_products
from tatra.tasks.input.checks import absent_drivers
from tests.helpers import AT_CYCLE, CYCLE, copy_of, forecast, prepare, rewrite_grib, sets, tatra_here


def warmer_driver(config, folder, by):
    def warm_the_last_time(message):
        if (eccodes.codes_get(message, "shortName"), eccodes.codes_get(message, "endStep")) == ("t", 6):
            eccodes.codes_set_values(message, eccodes.codes_get_values(message) + by)

    return f"driver.files={rewrite_grib(config.with_name('driver.grib2'), folder / 'other.grib', warm_the_last_time)}"


def test_restart_and_check_find_bad_values_before_anything_is_discarded(config, finished, tmp_path):
    folder = copy_of(finished, tmp_path)
    changes = sets(f"output.root={tmp_path}", warmer_driver(config, tmp_path, -273.15))
    for command in (["check"], ["run", "--restart"]):
        result = tatra_here(*command, config, *AT_CYCLE, *changes)
        assert result.returncode == 2 and "Check its units" in result.stderr
    assert MemberStore(folder.members).complete_members() == [0, 1, 2]


def test_restart_is_refused_while_a_member_runs(config, finished, tmp_path):
    folder = copy_of(finished, tmp_path)
    with folder.lock("member 1"):
        result = tatra_here("run", config, *AT_CYCLE, "--restart", *sets(f"output.root={tmp_path}"))
    assert result.returncode == 2 and "member 1" in result.stderr
    assert MemberStore(folder.members).complete_members() == [0, 1, 2]


def test_a_refused_run_leaves_the_lock_of_one_that_is_starting(config, tmp_path):
    with CycleFolder(str(tmp_path), CYCLE).lock("run"):
        for _ in range(2):
            assert "Another process" in tatra_here("run", config, *AT_CYCLE, *sets(f"output.root={tmp_path}")).stderr


@pytest.mark.slow
def test_lost_input_is_made_again_only_from_the_same_weather(config, tmp_path):
    _, folder = prepare(config, tmp_path)
    shutil.rmtree(folder.input.path)
    with pytest.raises(InputError, match="other weather"):
        prepare(config, tmp_path, warmer_driver(config, tmp_path, 1))
    assert MemberStore(forecast(config, tmp_path).members).complete_members() == [0]


@pytest.mark.slow
def test_products_do_not_outlive_their_members(config, finished, tmp_path):
    folder = copy_of(finished, tmp_path)
    publish(folder)
    assert members_in_products(folder.products) == [0, 1, 2]
    shutil.rmtree(folder.members.path)
    prepare(config, tmp_path, "ensemble.seed=7")
    assert members_in_products(folder.products) == [] and not folder.report_page.exists()


@pytest.mark.parametrize("damage", [Path.unlink, lambda chunk: chunk.write_bytes(b"")], ids=["lost", "emptied"])
def test_a_damaged_chunk_is_named_and_never_becomes_a_product_or_a_forecast(config, finished, tmp_path, damage):
    folder = copy_of(finished, tmp_path / "members")
    damage(Path(folder.members.path, "t2m/c/1/4/0/0"))
    with pytest.raises(InputError, match=r"members.zarr/t2m is missing or damaged"):
        publish(folder)
    assert not folder.products.exists()

    _, folder = prepare(config, tmp_path / "input")
    damage(Path(folder.input.path, "driver-00/u/c/1/0/0/0"))
    with pytest.raises(InputError, match=r"input.zarr/driver-00/u is missing or damaged"):
        forecast(config, tmp_path / "input")


@pytest.mark.slow
def test_members_start_as_their_messages_come_but_never_from_another_driver(config, tmp_path):
    def deliver(number):
        def numbered(message):
            eccodes.codes_set(message, "productDefinitionTemplateNumber", 1)
            eccodes.codes_set(message, "perturbationNumber", number)

        rewrite_grib(config.with_name("driver.grib2"), tmp_path / "all.grib", numbered)

    files = f"driver.files={tmp_path}/all.grib", "ensemble.members=4"
    for number in (0, 1, 3):
        deliver(number)
    settings, _ = prepare(config, tmp_path, *files, members=[1])
    assert list(absent_drivers(settings, CYCLE, [0, 1, 2, 3])) == [2, 3]  # the last might be the third of four
    deliver(2)
    assert not absent_drivers(settings, CYCLE, [2, 3])
    shutil.copy(tmp_path / "all.grib", tmp_path / "other.grib")
    with pytest.raises(InputError, match=r"another driver.*--restart"):
        prepare(config, tmp_path, *files, f"driver.files={tmp_path}/other.grib", members=[2])
