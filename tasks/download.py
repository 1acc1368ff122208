"""Fetches the driver from a source of open data. Each member can go on as soon as its own part has come."""

import time
from contextlib import closing

from ..settings.errors import MembersError, TatraError
from ..storage.sources.download import DOWNLOAD, Download
from .input.open_data import start_download, with_stored_run
from .job import Cycle, Job
from .launching.processes import hung
from .prepare import members_prepared

_LOOK_SECONDS = 0.5


def has_source(cycle: Cycle) -> bool:
    return bool(cycle.settings.driver.source) and not cycle.has_all_input


def members_downloaded(cycle: Cycle) -> set[int]:
    """Those whose input is prepared need no driver any more."""
    return cycle.downloaded | members_prepared(cycle)


def download_driver(job: Job) -> None:
    cycle = job.cycle
    minutes_left = max(cycle.input_due - time.monotonic(), 0) / 60
    settings = with_stored_run(job.settings, job.folder).changed("driver", wait_minutes=minutes_left)
    # Closing it would let another run empty the cache before the driver is prepared.
    download = cycle.held.enter_context(closing(start_download(settings, job.folder.cycle, job.members)))
    try:
        _follow(download, job)
    finally:
        download.stop()
        job.folder.write_record(DOWNLOAD, {})
    if cycle.lacking:
        raise MembersError(dict(cycle.lacking))


def _follow(download: Download, job: Job) -> None:
    cycle, has_ended, limit = job.cycle, False, job.settings.compute.timeout_minutes
    noted: object = "what a killed run left"
    while not has_ended:
        has_ended = download.has_ended.wait(_LOOK_SECONDS)
        job.check_wanted()
        for line in download.news():
            job.log(line)
        if (progress := download.progress()) != noted:
            job.folder.write_record(DOWNLOAD, {"progress": (noted := progress)})
        arrived = {member for member in job.members if download.has(member)}
        # With these the readers find what has come.
        cycle.settings = download.settings.changed("driver", wait_minutes=job.settings.driver.wait_minutes)
        cycle.downloaded |= arrived
        cycle.lacking = {
            member: download.failure(member) or TatraError("Its driver is still being downloaded.")
            for member in job.members
            if member not in arrived
        }
        if download.idle_seconds > 60 * limit:
            raise hung("nothing came", 60 * limit)
