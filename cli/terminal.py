"""Lines for the terminal, at once and without credentials."""

import sys

from ..settings.redaction import redact


def say(line: str) -> None:
    print(redact(line), flush=True)


def warn(line: str) -> None:
    print(redact(line), file=sys.stderr, flush=True)
