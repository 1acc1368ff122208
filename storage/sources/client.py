"""HTTP to one service, with patience for what goes wrong on the way."""

import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import TypeVar
from urllib.parse import unquote, urlsplit

import httpx

from ...settings.errors import InputError, LostError, MissingInputError
from .request import without_credentials

T = TypeVar("T")

CONNECTIONS = 8
FIRST_PAUSE_SECONDS = 0.5  # it doubles with each failure in a row
SILENCE_SECONDS = 30

_ATTEMPTS, _FEW_ATTEMPTS = 8, 3
_LONGEST_PAUSE_SECONDS = 600
_NOTICE_SECONDS = 10


class PassingError(Exception):
    """Another attempt may do better."""


class ContentError(PassingError):
    """The service answers, but not with what was asked for. If it goes on so, that counts as absent."""


class AbsentError(MissingInputError):
    """The service has no such file."""


class StoppedError(Exception):
    """The download is no longer wanted."""


class Client:
    def __init__(
        self, root: str, say: Callable[[str], None], stop: threading.Event | None = None, setting: str = "driver.url"
    ) -> None:
        """`setting` is the one that names a mirror."""
        self._setting = setting
        # Credentials are kept apart from the address, which messages and httpx's errors repeat.
        parts, self.root = urlsplit(root), without_credentials(root)
        self._query = f"?{parts.query}" if parts.query else ""
        self._http = httpx.Client(
            auth=(unquote(parts.username), unquote(parts.password or "")) if parts.username else None,
            headers={"User-Agent": f"tatra/{version('tatra')}"},
            timeout=SILENCE_SECONDS,
            follow_redirects=True,
        )
        self._say, self._stop = say, stop or threading.Event()
        self._has_answered, self._quiet_until, self._next_notice = False, 0.0, 0.0
        self.active_until = 0.0  # by then, the latest request should have been answered

    def close(self) -> None:
        self._http.close()

    def check_wanted(self) -> None:
        if self._stop.is_set():
            raise StoppedError

    def refusal(self, problem: str) -> MissingInputError:
        return MissingInputError(f"{problem}. Run again later, or set {self._setting} to a mirror.")

    def persist(self, attempt: Callable[[], T], progress: Callable[[], int] = lambda: 0) -> T:
        """Failures are counted anew whenever `progress` has changed."""
        failures, wrong_answers, reached = 0, 0, progress()
        while True:
            try:
                return attempt()
            except PassingError as error:
                if progress() != reached:
                    failures, wrong_answers, reached = 0, 0, progress()
                failures, wrong_answers = failures + 1, wrong_answers + isinstance(error, ContentError)
                if wrong_answers >= _FEW_ATTEMPTS:
                    raise self.refusal(str(error)) from None
                if failures >= (_ATTEMPTS if self._has_answered else _FEW_ATTEMPTS):
                    raise LostError(
                        f"{error}, in {failures} attempts. Check the network, or set {self._setting} to a mirror. "
                        "What was downloaded is kept."
                    ) from None
                pause = FIRST_PAUSE_SECONDS * 2 ** (failures - 1) * random.uniform(1, 1.5)
                if (now := time.monotonic()) >= self._next_notice:
                    self._next_notice = now + _NOTICE_SECONDS
                    self._say(f"{error}. Trying again in {max(pause, self._quiet_until - now, 1):.0f} s.")
                self.active_until = max(self.active_until, now + pause)
                self._stop.wait(pause)

    @contextmanager
    def get(self, path: str, first: int | None = None, end: int | None = None) -> Iterator[httpx.Response]:
        """A whole text, or the bytes from `first` to before `end`. A server may send the whole file for those."""
        headers = {"Cache-Control": "no-cache"}
        if first is not None:
            headers = {"Range": f"bytes={first}-{end - 1 if end else ''}", "Accept-Encoding": "identity"}
        self.active_until = max(self._quiet_until, time.monotonic()) + SILENCE_SECONDS
        while (pause := self._quiet_until - time.monotonic()) > 0 and not self._stop.wait(pause):
            pass
        self.check_wanted()
        address = f"{self.root}/{path}"
        try:
            with self._http.stream("GET", address + self._query, headers=headers) as response:
                self._has_answered = True
                self._check(response, address, first)
                yield response
        except httpx.RequestError as error:
            raise PassingError(f"{address} could not be read ({str(error) or type(error).__name__})") from None

    def _check(self, response: httpx.Response, address: str, first: int | None) -> None:
        status = response.status_code
        answer = f"{address} answers {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status in (403, 404, 410):  # a server that lists no folders forbids what it lacks
            raise AbsentError(f"{answer}.")
        if status in (408, 429) or status >= 500:
            if (pause := _retry_after(response)) > _LONGEST_PAUSE_SECONDS:
                raise LostError(f"{answer}, and asks for a pause of {pause / 60:.0f} min. Run again after that.")
            self._quiet_until = max(self._quiet_until, time.monotonic() + pause)  # for every connection
            raise PassingError(answer)
        if status == 416:
            raise ContentError(f"{address} is shorter than its index says")
        if status not in (200, 206):
            raise InputError(f"{answer}. Check {self._setting}, and the credentials in it.")
        if status == 206 and not re.match(rf"bytes {first}-", response.headers.get("Content-Range", "")):
            raise ContentError(f"{address} sends other bytes than were asked for")


def _retry_after(response: httpx.Response) -> float:
    """In seconds. It may be given as a date."""
    text = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return int(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    return 0
