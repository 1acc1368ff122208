"""How a cycle stands, from its folder alone."""

from dataclasses import dataclass
from typing import Literal

from ...settings.calibration import Calibration
from ...settings.cycle import format_time
from ...settings.products import Products
from ..plumbing.folders import is_published
from ..plumbing.groups import DamagedStoreError
from .cycle import CycleFolder, member_name
from .member_store import MemberStore
from .product_store import follow_settings, members_in_products

RUN = "run"  # the name of a run's lock, log and record

MemberState = Literal["waiting", "running", "complete", "failed", "stopped"]
CycleState = Literal["absent", "waiting", "running", "complete", "partial", "failed", "stopped"]


@dataclass(frozen=True)
class MemberStatus:
    member: int
    cluster: int
    state: MemberState
    hours: float  # of the forecast, so far
    time_step_seconds: float
    stabilised: bool
    attempts: int
    host: str | None
    message: str


@dataclass(frozen=True)
class CycleStatus:
    cycle: str
    state: CycleState
    late: bool
    started: str | None  # of the last run, UTC
    ended: str | None
    message: str
    members_in_products: list[int]
    report: str | None
    early_report: str | None  # of the first hours
    members: list[MemberStatus]


def complete_members(folder: CycleFolder) -> list[int]:
    return MemberStore(folder.members).complete_members() if is_published(folder.members) else []


def published_members(folder: CycleFolder) -> list[int]:
    """Those in the products, if the report is of these products too."""
    used = members_in_products(folder.products)
    if not used or not folder.report_page.exists():
        return []
    return used if folder.report_page.stat().st_mtime >= (folder.products / "zarr.json").stat().st_mtime else []


def members_left_out(folder: CycleFolder) -> dict[int, str]:
    """Of the products, each with the cause that the last run found."""
    causes, used = folder.read_record(RUN).get("failures", {}), members_in_products(folder.products)
    missing = (member for member in range(MemberStore(folder.members).member_count) if member not in used)
    return {member: causes.get(str(member), "It was not complete.") for member in missing}


def is_up_to_date(folder: CycleFolder, products: Products, calibration: Calibration | None = None) -> bool:
    """Whether making the products again would change nothing."""
    return published_members(folder) == complete_members(folder) and follow_settings(
        folder.products, products, calibration
    )


def is_finished(folder: CycleFolder) -> bool:
    complete = complete_members(folder)
    return bool(complete) and published_members(folder) == complete == [
        *range(MemberStore(folder.members).member_count)
    ]


def cycle_status(folder: CycleFolder) -> CycleStatus:
    in_use = folder.is_in_use()  # first: a run that ends meanwhile must not seem to have been stopped
    run, used = folder.read_record(RUN), published_members(folder)
    try:
        members = member_statuses(folder, run.get("failures", {}))
    except DamagedStoreError as error:
        members, used, run = [], [], run | {"state": "failed", "message": str(error)}
    state: CycleState
    if in_use:
        state = "waiting" if run.get("state") == "waiting" and folder.is_locked(RUN) else "running"
    elif used:
        state = "complete" if len(used) == len(members) else "partial"
    else:
        state = "failed" if run.get("state") == "failed" else "stopped" if run or members else "absent"
    message = run.get("message", "")
    if state == "complete" or (not in_use and not run.get("ended")):
        message = "The last run was killed." if run and state != "complete" else ""
    report = str(folder.report_page) if used else None
    late, started, ended = run.get("late", False), run.get("started"), run.get("ended")
    early = str(page) if (page := folder.of_the_first_hours().report_page).exists() else None
    return CycleStatus(format_time(folder.cycle), state, late, started, ended, message, used, report, early, members)


def member_statuses(folder: CycleFolder, failures: dict[str, str]) -> list[MemberStatus]:
    """`failures` are the run's, which knows of members that never started."""
    if not is_published(folder.members):
        return []
    store = MemberStore(folder.members)
    running = [folder.is_locked(f"member {member}") for member in range(store.member_count)]
    complete, stabilised = store.complete_members(), store.stabilised_members()
    hours, statuses = store.settings["forecast"]["hours"], []
    for member, (cluster, stepping) in enumerate(zip(store["cluster"][...].tolist(), store.stepping(), strict=True)):
        record = folder.read_record(member_name(member))
        share, failure = record.get("share") or 0, record.get("failure") or failures.get(str(member), "")
        state: MemberState = "failed" if failure else "stopped" if record else "waiting"
        if member in complete:
            state, share, failure = "complete", 1, ""
        elif running[member]:
            state, failure = "running", ""
        progress = round(share * hours, 1), stepping.seconds, member in stabilised
        attempts = record.get("attempts", int(bool(record)))
        statuses.append(MemberStatus(member, cluster, state, *progress, attempts, record.get("host"), failure))
    return statuses
