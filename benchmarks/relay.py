"""Relays that lengthen the round trips between nodes on loopback."""

import asyncio
import threading
from contextlib import suppress

BEHIND = 1_000  # a node listens this far above the port at which its relay is dialled


async def _carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay: float) -> None:
    loop, late = asyncio.get_running_loop(), asyncio.Queue[tuple[float, bytes]]()

    async def deliver() -> None:
        while (parcel := await late.get())[1]:
            await asyncio.sleep(parcel[0] - loop.time())
            writer.write(parcel[1])
        writer.close()

    delivering = asyncio.create_task(deliver())
    with suppress(ConnectionError):
        while data := await reader.read(1 << 20):
            late.put_nowait((loop.time() + delay, data))
    late.put_nowait((0.0, b""))
    await delivering


async def _relay(port: int, delay: float) -> None:
    async def join(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        for _ in range(600):  # the node may not listen yet, and MPyC does not dial twice
            with suppress(ConnectionError):
                back, forth = await asyncio.open_connection("127.0.0.1", port + BEHIND)
                await asyncio.gather(_carry(reader, forth, delay), _carry(back, writer, delay))
                return
            await asyncio.sleep(0.1)

    await (await asyncio.start_server(join, "127.0.0.1", port)).serve_forever()


def start_relays(ports: range, delay: float) -> None:
    async def relays() -> None:
        await asyncio.gather(*(_relay(port, delay) for port in ports))

    threading.Thread(target=asyncio.run, args=[relays()], daemon=True).start()
