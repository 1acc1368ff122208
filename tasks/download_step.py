"""The Prefect task that shows a download, with its progress."""

from contextlib import suppress
from uuid import UUID

from prefect import task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.states import Cancelled, Completed, Failed, State

from ..storage.sources.download import Download

_EVERY_SECONDS = 3


@task(name="download", task_run_name="download", cache_policy=NO_CACHE, persist_result=False)
def show_download(download: Download, members: list[int]) -> State:
    """It only watches, so a server that is slow or lost holds up no download."""
    artifact, shown = None, None

    def show(share: float, words: str) -> None:
        nonlocal artifact, shown
        with suppress(Exception):  # the next round makes up for it
            artifact = artifact or create_progress_artifact(0, description="Download")
            if words != shown and isinstance(artifact, UUID):
                update_progress_artifact(artifact, 100 * share, description=words)
                shown = words

    while not download.has_ended.wait(_EVERY_SECONDS):
        if progress := download.progress():
            show(*progress)
    if all(map(download.has, members)):
        show(1, "The driver is downloaded.")
        return Completed()
    if error := next(filter(None, map(download.failure, members)), None):
        return Failed(message=str(error))
    return Cancelled(message="Stopped before its end. The next run goes on from here.")
