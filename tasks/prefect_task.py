"""What every step's Prefect task does around the step's own work."""

import logging
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from distributed import Status, get_worker, secede
from prefect import get_run_logger
from prefect.states import Cancelled, Completed, Failed, State

from ..settings.errors import StoppedError, explained
from ..settings.redaction import redact
from ..storage.plumbing.locks import Check
from .job import Job, Log
from .launching.isolated import run_isolated

STOPPED = "Stopped before its end. The next run goes on from here."

logging.raiseExceptions = False  # or Prefect prints a complaint for every line that a lost server misses


class Attempt:
    """No dataclass, or Prefect would look inside and copy it. Only beside the flow has it `say` and a check."""

    def __init__(self, work: Callable[[Job], None], job: Job, is_isolated: bool) -> None:
        self.work, self.job, self.is_isolated = work, job, is_isolated
        self.has_cluster = False  # of more than its own thread
        self.say: Log | None = None  # writes to the run's own log at once
        self.check_wanted: Check | None = None


def run_attempt(attempt: Attempt) -> State:
    """A failure comes back as a state that holds the error, for the engine to decide on a retry.

    What isolated work prints comes back too, for the run's log. A member keeps a log of its own.
    """
    job, logger, lines = attempt.job, get_run_logger(), list[str]()
    check = attempt.check_wanted or _check_wanted_by_dask

    def log(line: str) -> None:
        logger.info(redact(line))
        if attempt.is_isolated:
            lines.append(line)

    try:
        if attempt.is_isolated:
            work = partial(attempt.work, replace(job, cluster=_lend_the_worker() if attempt.has_cluster else None))
            run_isolated(work, job.settings.compute, log, check)
        else:
            attempt.work(replace(job, log=attempt.say or log, check_wanted=check))
    except StoppedError as error:
        return Cancelled(message=str(error))
    except Exception as error:
        if not (known := explained(error)):
            raise
        logger.error(str(known))
        without_causes = pickle.loads(pickle.dumps(known))
        without_causes.__notes__ = lines
        return Failed(message=str(known), data=without_causes)
    return Completed(data=lines)


def _lend_the_worker() -> dict[str, Any]:
    """This thread only follows a process, which may have work of its own for the cluster."""
    secede()
    worker = get_worker()
    return {"address": worker.scheduler.address, "security": worker.security}


def _check_wanted_by_dask() -> None:
    """dask cannot interrupt a task. It only marks one whose run has cancelled it, or has died."""
    worker = get_worker()
    entry = worker.state.tasks.get(worker.get_current_task())
    if not entry or entry.state == "cancelled" or worker.status not in (Status.running, Status.paused):
        raise StoppedError(STOPPED)
