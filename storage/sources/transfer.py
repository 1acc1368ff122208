"""Brings the messages that a service has into the cache, by byte ranges."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import pairwise

import httpx

from .availability import Availability, Wanted
from .client import AbsentError, ContentError
from .cutting import WrongMessageError, cut
from .request import Piece

_HEADER_BYTES, _LARGEST_MESSAGE_BYTES = 16, 100e6


def jobs_of(available: Availability) -> list[list[Piece]]:
    """Member by member. Where a server sends whole files, each is read once for all the members in it."""
    jobs = defaultdict(list)
    for piece in available.pieces:
        jobs[piece.paths if available.ignores_ranges else piece].append(piece)
    return list(jobs.values())


def fetch(available: Availability, pieces: Sequence[Piece], count: Callable[[int], None]) -> None:
    """`count` is told the bytes of each message."""
    client, shelf, sizes = available.client, available.shelf, []

    def attempt() -> None:
        wanted = sorted((each for piece in pieces for each in available.locate(piece)), key=lambda each: each[:2])
        try:
            while wanted:
                for size in _ask_for(available, wanted):
                    sizes.append(size)
                    count(size)
        except (AbsentError, ContentError) as error:  # the file may have been replaced since its index was read
            available.forget(wanted[0].piece)
            raise ContentError(str(error).removesuffix(".")) from None

    with ExitStack() as held:
        for piece in pieces:
            held.enter_context(shelf.lock(piece, client.check_wanted))
        pieces = [piece for piece in pieces if not shelf.has(piece)]  # another process may have fetched them
        client.persist(attempt, lambda: len(sizes))
        for piece in pieces:
            shelf.finish(piece)


def _ask_for(available: Availability, wanted: list[Wanted]) -> Iterator[int]:
    """Asks for the first messages that adjoin, and takes off the list whatever comes."""
    request, path, end = available.request, wanted[0].path, _end_of_adjoining(wanted)
    with available.client.get(path, wanted[0].offset, end) as response:
        stream = _Stream(response, wanted[0].offset, available.client.check_wanted)
        message, offset = b"", -1
        while wanted and wanted[0].path == path and (stream.is_whole_file or not end or wanted[0].offset < end):
            each, piece = wanted[0], wanted[0].piece
            try:
                if is_new := each.offset != offset:
                    message, offset = stream.message(each.offset, each.length), each.offset
                small = cut(message, each.field, request.run, piece.step, piece.member, request.area)
            except WrongMessageError as error:
                raise ContentError(
                    f"{available.client.root}/{path} has {error} at byte {each.offset}, where its index lists "
                    f"{each.field.name} at {each.field.level}"
                ) from None
            available.shelf.add_field(piece, each.field, small)
            del wanted[0]
            yield len(message) * is_new
        stream.finish()


def _end_of_adjoining(wanted: list[Wanted]) -> int | None:
    last = wanted[0]
    for before, after in pairwise(wanted):
        if after.path != before.path or after.offset > before.offset + (before.length or 0):
            break
        last = after
    return last.length and last.offset + last.length


class _Stream:
    """Holds little more than one message, however long the answer."""

    def __init__(self, response: httpx.Response, first: int, check_wanted: Callable[[], None]) -> None:
        self.is_whole_file = response.status_code == 200
        self._chunks, self._check_wanted = response.iter_bytes(), check_wanted
        self._buffer, self._start = bytearray(), 0 if self.is_whole_file else first

    def message(self, offset: int, listed_length: int | None) -> bytes:
        header = self._read(offset, _HEADER_BYTES)
        length = int.from_bytes(header[8:])
        if header[:4] != b"GRIB" or header[7] != 2:
            raise WrongMessageError("no GRIB message")
        if length > (listed_length or _LARGEST_MESSAGE_BYTES):
            raise WrongMessageError("a longer message")
        if not (message := self._read(offset, length)).endswith(b"7777"):
            raise WrongMessageError("a damaged message")
        return message

    def finish(self) -> None:
        """Only an answer that was read to its end leaves its connection for the next request."""
        if not self.is_whole_file:
            next(self._chunks, None)

    def _read(self, offset: int, length: int) -> bytes:
        while True:
            skipped = min(offset - self._start, len(self._buffer))
            if skipped < 0:
                raise WrongMessageError("the middle of a message")
            del self._buffer[:skipped]
            self._start += skipped
            if self._start == offset and len(self._buffer) >= length:
                return bytes(self._buffer[:length])
            self._check_wanted()
            if (chunk := next(self._chunks, None)) is None:
                raise WrongMessageError("no whole message")
            self._buffer += chunk
