"""Reports from BUFR. Each message is decoded in another process, so that a damaged one costs only itself."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from ...settings.errors import InputError, MissingInputError
from ..drivers.decoder import isolated
from ..tables.cells import Complain
from .reports import Reports

_START = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)  # with the length and the edition
_REMAINS = re.compile(rb"BUFR|(?<!\d)7777(?!\d)")  # of a message, and not the numbers in the header of a bulletin
_BROKEN = "it is cut short or damaged. Fetch it again"


def is_bufr(content: bytes) -> bool:
    return bool(_START.search(content))


def read_bufr(content: bytes, location: str, first: datetime, last: datetime, complain: Complain) -> Reports:
    subsets = decoded(content, location, complain, _decode)
    return Reports.from_rows([subset for subset in subsets if first <= subset["time"] <= last])


def decoded(
    content: bytes, location: str, complain: Complain, decode: Callable[..., Any], *arguments: object
) -> Iterator[dict[str, Any]]:
    """The rows that `decode` finds in each message, with their source. It also returns what was wrong."""
    faulty: dict[str, list[str]] = defaultdict(list)  # so that a thousand sondes do not hide one damaged message
    for number, message in enumerate(_messages(content), 1):
        where = f"{location}, message {number}"
        try:
            subsets, faults = isolated(decode, message, *arguments) if message else ([], [_BROKEN])
        except MissingInputError:
            subsets, faults = [], ["ecCodes crashed or hung on it. Fetch it again"]
        for fault in faults:
            faulty[fault].append(where)
        yield from (subset | {"source": where} for subset in subsets)
    for fault, (where, *others) in faulty.items():
        complain(InputError(f"{where}{f' and {len(others)} more' if others else ''}: {fault}."))


def _messages(content: bytes) -> Iterator[bytes | None]:
    """None for one that does not begin or end as it should. The headers of bulletins lie between them."""
    end, was_whole = 0, True
    while True:
        start = _START.search(content, end)
        if was_whole and _REMAINS.search(content, end, start.start() if start else len(content)):
            yield None
        if not start:
            return
        end = start.start() + int.from_bytes(start[1])
        was_whole = end > start.end() and content[end - 4 : end] == b"7777"
        yield content[start.start() : end] if was_whole else None
        end = end if was_whole else start.end()


def _decode(message: bytes) -> tuple[list[dict[str, Any]], list[str]]:
    from .synop import decode  # which loads ecCodes

    return decode(message)
