"""Cycles: whole hours in UTC, held as datetimes without a zone."""

import re
from datetime import UTC, datetime

from .errors import InputError

_SPELLING = re.compile(r"([12]\d{3})-?(\d\d)-?(\d\d)[T ]?(\d\d)(?::00){0,2}Z?")


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def parse_cycle(text: str, flag: str = "--cycle") -> datetime:
    """`latest` is the last 00 or 12 UTC that has passed."""
    if text == "latest":
        now = utc_now()
        return datetime(now.year, now.month, now.day, now.hour // 12 * 12)
    remedy = "Write a whole hour in UTC, such as 2011-12-15T00 or 2011121500, or `latest`."
    match = _SPELLING.fullmatch(text.strip())
    if not match:
        raise InputError(f"{flag}: cannot read {text!r}. {remedy}")
    year, month, day, hour = map(int, match.groups())
    try:
        return datetime(year, month, day, hour)
    except ValueError as error:
        raise InputError(f"{flag}: {text!r} is not a date ({error}). {remedy}") from None


def format_time(time: datetime) -> str:
    return time.isoformat(timespec="minutes" if time.minute else "hours")


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
