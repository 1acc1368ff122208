"""Prefect flows, and the services they run on."""

import os
import sys
from contextlib import suppress
from typing import NoReturn

# Prefect reads these when it is imported, and its workers inherit them.
os.environ |= {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Logs go to the Prefect server and the cycle's folder. The terminal shows progress instead.
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
# A forecast does not wait minutes for a server that has gone.
os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "2")
os.environ.setdefault("PREFECT_API_REQUEST_TIMEOUT", "30")


def leave(status: int) -> NoReturn:
    """Ends the process. In an ordinary exit, Prefect would keep trying to reach a server that has gone."""
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)
