"""Failures that a user can act on. The command line prints them without a traceback."""


class TatraError(Exception):
    """The run failed, and the message says why."""

    exit_status = 1


class InputError(TatraError):
    """Wrong settings or input. The message names the file or key, the cause and the remedy."""

    exit_status = 2
