from datetime import datetime

import pytest

from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.redaction import redact
from tatra.settings.schedule import Schedule


@pytest.mark.parametrize(
    ("delay", "cron", "start", "cycle"),
    [
        (0, "0 0,12 * * *", "2026-01-01T12:00", "2026-01-01T12"),
        (250, "10 4,16 * * *", "2026-01-01T04:10", "2026-01-01T00"),
        (250, "10 4,16 * * *", "2026-01-01T04:09", "2025-12-31T12"),
        (1500, "0 1,13 * * *", "2026-01-02T01:00", "2026-01-01T00"),
    ],
)
def test_the_cycle_follows_from_the_scheduled_time(delay, cron, start, cycle):
    schedule = Schedule(delay_minutes=delay)
    assert (schedule.cron, schedule.cycle_at(datetime.fromisoformat(start))) == (cron, datetime.fromisoformat(cycle))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["schedule.min_members=4"], "more than the 3 of ensemble.members"),
        (["compute.cluster=slurm", "compute.scheduler=tcp://127.0.0.1:1"], "keep one"),
        (["compute.hosts=['a', 'b']"], "raise ranks"),
        (["compute.hosts=['a']", "compute.hosts_per_member=2"], "add hosts"),
        (["compute.hosts=['a; b']", "compute.ranks=2"], "`compute.hosts` is 'a; b'"),
        (["slurm.options=['job.sh']"], "`slurm.options` is 'job.sh'"),
    ],
)
def test_settings_that_cannot_work_are_refused(config, overrides, message):
    with pytest.raises(InputError, match=message):
        load_settings(str(config), overrides)


def test_hosts_form_whole_groups(config):
    changes = "compute.hosts=['a', 'b', 'c', 'd', 'e']", "compute.hosts_per_member=2", "compute.ranks=4"
    assert load_settings(str(config), changes).compute.host_groups == [["a", "b"], ["c", "d"]]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("ftp://me:p@ss@example.org/a.grib", "ftp://***@example.org/a.grib"),
        ("s3://key:a/b+c@bucket/a", "s3://key:***@bucket/a"),
        ("no https://example.org/a?Signature=x&y=z here", "no https://example.org/a?*** here"),
        ("--export=ALL,API_TOKEN=x", "--export=ALL,API_TOKEN=***"),
        ("it said from-the-environment", "it said ***"),
        ("s3://bucket/a?.grib", "s3://bucket/a?.grib"),
        ("/data/me@home/token/a.grib", "/data/me@home/token/a.grib"),
    ],
)
def test_credentials_are_hidden_and_other_text_is_not(monkeypatch, text, shown):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "from-the-environment")
    assert redact(text) == shown == str(InputError(text))


def test_the_settings_that_are_stored_hold_no_credentials(config):
    changes = (
        "driver.files=https://me:hunter2@example.org/a",
        "compute.launcher=['mpiexec', '-genv', 'TOKEN', 'hunter2']",
    )
    assert "hunter2" not in str(load_settings(str(config), changes).expanded())
