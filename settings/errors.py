"""Failures that a user can act on. The command line prints them without a traceback."""

import errno

from .redaction import redact

PARTIAL = 3  # the exit status where products lack members
INTERRUPTED = 130  # after Ctrl-C or SIGTERM

_KEPT = "What was finished is kept; run again when that is put right."
_STORE_CLIENTS = ("aiobotocore", "aiohttp", "botocore")  # their errors are no OSError


class TatraError(Exception):
    """The run failed, and the message says why."""

    exit_status = 1

    def __str__(self) -> str:
        return redact(super().__str__())


class InputError(TatraError):
    """Wrong settings or input. The message names the file or key, the cause and the remedy."""

    exit_status = 2


class MissingInputError(InputError):
    """Input that may yet arrive."""


class MembersError(TatraError):
    """Work for several members failed for some of them, each for its own cause."""

    def __init__(self, causes: dict[int, TatraError]) -> None:
        super().__init__(causes)
        self.causes = causes

    def __str__(self) -> str:
        return " ".join(f"Member {member}: {cause}" for member, cause in self.causes.items())


class StoppedError(TatraError):
    """The run no longer wants this work."""


class UnstableError(TatraError):
    """A member blew up, and would again with the same time step."""


class LostError(TatraError):
    """A process died, hung or lost its store. Another attempt may succeed."""


def explained(error: BaseException) -> TatraError | None:
    """None for a fault in Tatra itself, which keeps its traceback."""
    if isinstance(error, TatraError):
        return error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        where = f"that holds {error.filename}" if error.filename else "that holds output.root"
        return TatraError(f"The disk {where} is full ({error.strerror}). {_KEPT}")
    if type(error).__module__.startswith(_STORE_CLIENTS):
        return LostError(f"The store at output.root cannot be reached ({error}). {_KEPT}")
    return LostError(f"{error}. {_KEPT}") if isinstance(error, OSError) else None
