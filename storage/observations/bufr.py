"""Reports from BUFR. Each message is decoded in another process, so that a damaged one costs only itself."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ...settings.errors import InputError
from ..drivers.decoder import isolated
from ..drivers.files import MissingInputError
from ..table_text import Complain
from .reports import Reports

_START = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)  # with the length and the edition


def is_bufr(content: bytes) -> bool:
    return bool(_START.search(content))


def read_bufr(content: bytes, location: str, first: datetime, last: datetime, complain: Complain) -> Reports:
    reports = []
    for number, message in enumerate(_messages(content), 1):
        where = f"{location}, message {number}"
        try:
            subsets, faults = isolated(_decode, message) if message else ([], ["it is cut short. Fetch it again"])
        except MissingInputError:
            subsets, faults = [], ["ecCodes crashed or hung on it. Fetch it again"]
        for fault in faults:
            complain(InputError(f"{where}: {fault}."))
        reports += [subset | {"source": where} for subset in subsets if first <= subset["time"] <= last]
    return Reports.from_rows(reports)


def _messages(content: bytes) -> Iterator[bytes | None]:
    """None for one that does not end where it should. The headers of bulletins lie between them."""
    end = 0
    while start := _START.search(content, end):
        end = start.start() + int.from_bytes(start[1])
        if end > start.end() and content[end - 4 : end] == b"7777":
            yield content[start.start() : end]
        else:
            end = start.end()
            yield None


def _decode(message: bytes) -> tuple[list[dict[str, Any]], list[str]]:
    from .synop import decode  # which loads ecCodes

    return decode(message)
