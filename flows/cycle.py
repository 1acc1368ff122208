"""The Prefect flow of a cycle, whether `tatra run` or a schedule starts it."""

import json
import os
import threading
from collections.abc import Callable
from contextlib import closing
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from prefect import flow, get_client, get_run_logger
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Completed, Failed, State

from ..settings.cycle import format_time, parse_cycle, utc_now
from ..settings.errors import InputError, TatraError
from ..settings.loading import load_settings
from ..settings.schedule import Schedule
from ..settings.schema import Settings
from ..tasks.input.checks import check_stored
from ..tasks.input.domains import checked_cycles, locked
from ..tasks.input.open_data import find_latest
from ..tasks.job import Log
from .run import Outcome, Run
from .services.reporting import announce

# Settings come by the environment, not as parameters, which the server would store with any credentials in them.
CONFIG, OVERRIDES = "TATRA_CONFIG", "TATRA_OVERRIDES"

_USUAL_WAIT = timedelta(hours=6)
_STOP_SECONDS, _LAST_REPORT_SECONDS = 45, 15


@dataclass
class _Call:
    """What passes between the flow and a caller in the same process, by-passing the server."""

    run: Run | None
    is_watched: bool
    outcome: Outcome | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    is_decided: threading.Event = field(default_factory=threading.Event)


_call = ContextVar[_Call]("call")


@flow(name="tatra-cycle", persist_result=False)
def run_cycle(cycle: str | None = None) -> State:
    """One cycle of the ensemble. Give `cycle` as 2011-12-15T00; without it, it follows from the scheduled time."""
    return _run_cycle(cycle)


def call_flow(start: Callable[[], object], say: Log, run: Run | None = None, is_watched: bool = True) -> Outcome:
    """In a thread, so that the outcome stands even where the server is not there to hear of it."""
    _call.set(call := _Call(run, is_watched))
    errors: list[Exception] = []

    def work() -> None:
        try:
            start()
        except Exception as error:
            errors.append(error)
        finally:
            call.is_decided.set()

    thread = threading.Thread(target=copy_context().run, args=[work], daemon=True)
    thread.start()
    try:
        while not call.is_decided.wait(1):  # another thread may be the one that gets the signal
            pass
    except BaseException as error:  # as well when the caller's own flow is cancelled or times out
        call.stop.set()
        if not (call.is_decided.wait(_STOP_SECONDS) and isinstance(error, KeyboardInterrupt)):
            raise
    thread.join(_LAST_REPORT_SECONDS)
    if not call.outcome:
        raise TatraError(
            f"The Prefect server did not let the run start ({errors[0] if errors else 'see its UI'}). Run again."
        )
    if errors or thread.is_alive():
        say("The Prefect server did not hear how the run ended. The store has it all.")
    return call.outcome


def cycle_of(run: FlowRun, schedule: Schedule) -> datetime:
    """From the time it was scheduled for, however late it starts."""
    if given := run.parameters.get("cycle"):
        return parse_cycle(str(given), "cycle")
    assert run.expected_start_time
    return schedule.cycle_at(datetime.fromtimestamp(run.expected_start_time.timestamp(), UTC).replace(tzinfo=None))


def _run_cycle(given: str | None) -> State:
    call = _call.get(_Call(None, True))
    if call.run:
        _name_run(call.run.cycles[0].folder.cycle)
    outcome = call.outcome = (
        call.run.conduct(call.stop, call.is_watched) if call.run else _run_scheduled(given, call.stop)
    )
    call.is_decided.set()
    if outcome.state == "partial":
        return Completed(name="Partial", message=outcome.message)
    return {"complete": Completed, "failed": Failed, "stopped": Cancelled}[outcome.state](message=outcome.message)


def _run_scheduled(given: str | None, stop: threading.Event) -> Outcome:
    name = given or "unknown"
    try:
        if CONFIG not in os.environ:
            raise InputError(f"{CONFIG} is not set. Set it to the settings file, in the deployment's job variables.")
        settings = load_settings(os.environ[CONFIG], json.loads(os.environ.get(OVERRIDES, "[]")))
        is_latest = given == "latest" and settings.driver.source
        cycle = _settle_latest(settings) if is_latest else cycle_of(_flow_run(), settings.schedule)
        name = _name_run(cycle)
        cycles = checked_cycles(_with_scheduled_wait(settings, cycle), cycle)
        with locked(cycles) as confirm:
            for each in cycles:
                check_stored(each.settings, each.folder, each.members)
            run = Run(cycles, confirm, lambda line: print(f"{name}: {line}", flush=True))
            with closing(run.workers):
                return run.conduct(stop, is_watched=True)
    except Exception as error:
        outcome = Outcome.of_error(error)
        get_run_logger().error(outcome.message)
        announce("failed", name, outcome.message)
        return outcome


def _settle_latest(settings: Settings) -> datetime:
    """It replaces the run's parameter, so that a retry or a rerun means the same cycle."""
    cycle = find_latest(settings, get_run_logger().info)
    with get_client(sync_client=True) as client:
        client.update_flow_run(_flow_run().id, parameters={"cycle": format_time(cycle)})
    return cycle


def _with_scheduled_wait(settings: Settings, cycle: datetime) -> Settings:
    """A cycle never waits into the time of the next."""
    schedule, now = settings.schedule, utc_now()
    ends = schedule.start_of(cycle) + _USUAL_WAIT
    if "wait_minutes" in settings.driver.model_fields_set:
        ends = now + timedelta(minutes=settings.driver.wait_minutes)
    if now < (next_start := schedule.start_of(schedule.after(cycle))):
        ends = min(ends, next_start)
    return settings.changed("driver", wait_minutes=max((ends - now) / timedelta(minutes=1), 0.0))


def _flow_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context and context.flow_run
    return context.flow_run


def _name_run(cycle: datetime) -> str:
    run = _flow_run()
    run.name = format_time(cycle)
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(run.id, run.name)
    return run.name
