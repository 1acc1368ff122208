"""Settings for a small cycle on a mirror, and its download."""

from contextlib import closing
from datetime import datetime
from pathlib import Path

from tatra.settings.loading import build_settings
from tatra.storage.drivers.formats import scan
from tatra.tasks.input.open_data import start_download
from tests.storage.sources.publishing import DOMAIN

RUN = datetime(2026, 10, 15, 0)


def settings_for(source, mirror, root, *overrides):
    tables = {
        "domain": DOMAIN,
        "forecast": {"hours": 3},
        "driver": {"source": source, "url": mirror.url, "synthetic": True},
        "ensemble": {"members": 3},
        "output": {"root": str(root)},
    }
    return build_settings(tables, overrides, "the test")


def downloaded(settings, cycle=RUN, members=None):
    with closing(start_download(settings, cycle, members or range(settings.ensemble.members))) as download:
        assert download.has_ended.wait(200)
        download.said = "\n".join(download.news())
    return download


def records_in(path):
    return scan(str(path), (datetime.min, datetime.max))


def cached(root):
    """What the readers would find, by member and name."""
    return {f"{path.parent.name}/{path.name}": path.read_bytes() for path in Path(root).rglob("*.grib2")}
