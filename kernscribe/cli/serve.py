"""``kernscribe serve``: a page on which to transcribe, hear and correct."""

import asyncio
import signal
import sys
import threading
import webbrowser
from argparse import Namespace

from kernscribe.web.server import running_server

_STOPPING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""On these the server removes its files and ends. Each system has only some of them."""


def main(arguments: Namespace) -> None:
    asyncio.run(_serve(arguments.port, opens_browser=not arguments.no_browser))


async def _serve(port: int | None, *, opens_browser: bool) -> None:
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second Ctrl+C does not wait for work to end.
        loop.call_soon_threadsafe(stopped.set)

    for number in (getattr(signal, name) for name in _STOPPING_SIGNALS if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:  # As SIGHUP is under nohup.
            signal.signal(number, stop)
    async with running_server(port) as url:
        print(url, flush=True)
        print("Open this address in a browser. Press Ctrl+C to stop.", file=sys.stderr)
        if opens_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        await stopped.wait()
