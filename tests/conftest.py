import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import tests.offline  # noqa: F401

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

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TATRA_TESTS_MUST_RUN"):
        report.outcome, report.longrepr = "failed", f"No test may skip here: {report.longrepr}"
    return report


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

    return write_config(tmp_path_factory.mktemp("synthetic"))


@pytest.fixture(scope="session")
def finished(config, tmp_path_factory):
    """That ensemble's cycle with every member complete. Do not change it."""
    from tests.helpers import forecast

    return forecast(config, tmp_path_factory.mktemp("finished"), members=[2, 0, 1])
