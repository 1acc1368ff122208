"""Importing this keeps every source away from its service, in this process and in all that it starts."""

import os
import socket

# Bound, so that nothing else can take the port, and never listening, so that it refuses every connection.
_dead_end = socket.socket()
_dead_end.bind(("127.0.0.1", 0))
DEAD_END = f"http://127.0.0.1:{_dead_end.getsockname()[1]}"

os.environ["TATRA_SOURCE_URL"] = os.environ["TATRA_TERRAIN_URL"] = DEAD_END
os.environ["no_proxy"] = f"127.0.0.1,{os.environ.get('no_proxy', os.environ.get('NO_PROXY', ''))}".rstrip(",")
