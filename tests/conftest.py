import asyncio
import gc
import os
import pickle
import shutil
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import tests.offline  # noqa: F401
from tests.parts import PARTS, is_validated, parts_of

# The workers take files in this order and then the rest, so that neither is left with a long one at the end.
LONG_FIRST = "tests/flows/", "tests/members/test_", "tests/tasks/", "tests/cli/", "tests/products/test_report.py"
_VALIDATED, _MEMORY, _numbers = pytest.StashKey(), Path("/dev/shm"), count()

# Before numpy or Prefect is imported: one BLAS thread as in a member, and none of the user's Prefect, dask or S3.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "DASK_"))]:
    del os.environ[name]
_prefect_home = tempfile.TemporaryDirectory(prefix="tatra-tests-")
os.environ |= {
    "OPENBLAS_NUM_THREADS": "1",
    "DO_NOT_TRACK": "1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_HOME": _prefect_home.name,
}
# Without bytecode, every process that a test starts would compile Tatra's source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--part", action="append", choices=list(PARTS), help="only this part of `make validate`")


def pytest_configure():
    """The tests make and delete some 400,000 files and folders, which is quicker in memory, where there is room."""
    is_usable = os.access(_MEMORY, os.W_OK) and not os.statvfs(_MEMORY).f_flag & os.ST_NOEXEC
    if is_usable and shutil.disk_usage(_MEMORY).free > 6e9:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(_MEMORY))


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays, so the garbage collector need not go through it again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)  # before `-m` deselects
def pytest_collection_modifyitems(config, items):
    config.stash[_VALIDATED] = [item.nodeid for item in items if is_validated(item)]
    if wanted := set(config.getoption("part") or ()):
        config.hook.pytest_deselected(items=[item for item in items if wanted.isdisjoint(parts_of(item.nodeid))])
        items[:] = [item for item in items if wanted.intersection(parts_of(item.nodeid))]
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: [*map(item.nodeid.startswith, LONG_FIRST), True].index(True))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TATRA_TESTS_MUST_RUN"):
        report.outcome, report.longrepr = "failed", f"No test may skip here: {report.longrepr}"
    return report


@pytest.fixture
def validated_tests(pytestconfig):
    """The ids of all that were collected with the mark slow or validation, whether they run or not."""
    return pytestconfig.stash[_VALIDATED]


@pytest.fixture
def tmp_path(tmp_path):
    """Never one that an earlier test had: pytest deletes the folder of a test that passes, and reuses its name."""
    (folder := tmp_path / str(next(_numbers))).mkdir()
    return folder


class _AtOnce(ThreadPoolExecutor):
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)
        return future


@pytest.fixture(scope="session", autouse=True)
def zarr_without_a_pool():
    """In this process only. Handing such small chunks to other threads costs more than reading or writing them."""
    from zarr.core.sync import sync

    async def on_its_loop():
        asyncio.get_running_loop().set_default_executor(_AtOnce())

    sync(on_its_loop())


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    from tatra.members.warm_up import ensure_compiled

    ensure_compiled(print)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real weather data is not in ../shared")
    return folder


@pytest.fixture
def drivers_own_wind(monkeypatch):
    """As interpolated, without the extra wind that balances its flow of mass."""
    monkeypatch.setattr("tatra.members.preparation.coupling.balance_mass_flow", lambda *_: None)


@pytest.fixture(scope="session")
def config(tmp_path_factory):
    """A small ensemble on the synthetic storm."""
    from tests.helpers import write_config

    path = write_config(tmp_path_factory.mktemp("synthetic"))
    with pytest.MonkeyPatch.context() as patch:
        _decode_once(path.with_name("driver.grib2"), patch)
        yield path


def _decode_once(driver, patch):
    """Most tests read this one file. The decoder's answers about it are kept, and each asker gets a copy."""
    from tatra.storage.drivers.decoder import _decoder

    answers, call = {}, _decoder.call

    def remembering(location, path, *request):
        if path != driver:
            return call(location, path, *request)
        key = location, path.stat().st_mtime_ns, pickle.dumps(request)
        if key not in answers:
            answers[key] = pickle.dumps(call(location, path, *request))
        return pickle.loads(answers[key])

    patch.setattr(_decoder, "call", remembering)


@pytest.fixture(scope="session")
def finished(config, tmp_path_factory):
    """That ensemble's cycle with every member complete. Do not change it."""
    from tests.helpers import forecast

    return forecast(config, tmp_path_factory.mktemp("finished"), members=[2, 0, 1])
