"""Passes connections from one port of loopback to another: python relay.py FROM TO."""

import asyncio
import sys
from contextlib import closing, suppress


async def copy(source, target):
    with closing(target), suppress(OSError):
        while data := await source.read(65536):
            target.write(data)


async def relay(reader, writer):
    far_reader, far_writer = await asyncio.open_connection("127.0.0.1", int(sys.argv[2]))
    await asyncio.gather(copy(reader, far_writer), copy(far_reader, writer))


async def main():
    server = await asyncio.start_server(relay, "127.0.0.1", int(sys.argv[1]))
    print("Listening.", flush=True)
    await server.serve_forever()


asyncio.run(main())
