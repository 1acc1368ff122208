"""A temporary Prefect server on loopback, which never outlives its parent.

Prefect's own is left running when it starts slowly or its parent is killed.
"""

import asyncio
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

import platformdirs

from ..settings.errors import TatraError

_START_SECONDS = 300


class TemporaryServer:
    def __init__(self, process: subprocess.Popen[bytes], port: int, home: Path) -> None:
        self._process, self._port, self.home = process, port, home
        self.url = f"http://127.0.0.1:{port}/api"

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            connection = HTTPConnection("127.0.0.1", self._port, timeout=1)
            try:
                with suppress(OSError):
                    connection.request("GET", "/api/health")
                    if connection.getresponse().status == 200:
                        return
            finally:
                connection.close()
            time.sleep(0.1)
        said = (self.home / "server.log").read_text(errors="replace").strip().rpartition("\n")[2]
        raise TatraError(f"The temporary Prefect server did not start ({said or 'no message'}). Run again.")


@contextmanager
def temporary_server() -> Iterator[TemporaryServer]:
    """Returns at once, while the server starts."""
    with tempfile.TemporaryDirectory(prefix="tatra-prefect-", ignore_cleanup_errors=True) as home:
        # Nothing of the user's own Prefect set-up applies, least of all its database.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        environment |= {
            "PREFECT_HOME": home,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_UI_ENABLED": "false",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        }
        with socket.create_server(("127.0.0.1", 0)) as listener, Path(home, "server.log").open("wb") as log:
            port = listener.getsockname()[1]
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=home,
                env=environment,
                pass_fds=[listener.fileno()],
                start_new_session=True,
            )
        with process:
            try:
                yield TemporaryServer(process, port, Path(home))
            finally:
                process.kill()


def _start_from_empty_database(database: Path) -> None:
    """Prefect takes ten seconds to migrate a new database, so an empty one is kept for the next run."""
    from prefect.server.database import provide_database_interface

    empty = platformdirs.user_cache_path("tatra") / f"prefect-{version('prefect')}.db"
    if empty.is_file():
        shutil.copyfile(empty, database)
        return
    asyncio.run(provide_database_interface().create_db())
    with suppress(OSError, sqlite3.Error), closing(sqlite3.connect(database)) as migrated:
        empty.parent.mkdir(parents=True, exist_ok=True)
        draft = empty.with_suffix(f".{uuid4().hex}")
        migrated.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(empty)


def _serve(descriptor: int) -> None:
    def exit_with_parent() -> None:
        os.read(0, 1)
        shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    import uvicorn
    from prefect.server.api.server import create_app

    _start_from_empty_database(Path(os.environ["PREFECT_HOME"], "prefect.db"))
    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error"))
    server.run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
