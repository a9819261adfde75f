"""Run the page's server on the loopback address, and leave nothing behind when it stops."""

import asyncio
import os
import socket
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from kernscribe import KernscribeError
from kernscribe.web.guards import add_security_headers, refuse_other_sites
from kernscribe.web.library import Library
from kernscribe.web.limits import Limits
from kernscribe.web.notices import routing_warnings
from kernscribe.web.routes import LIBRARY, explain_refusals, routes

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8440
"""The server listens here if it can, so that a bookmark and the microphone's permission last."""
_SHUTDOWN_SECONDS = 0.5
"""A request that is under way gets this long to end when the server stops."""


@asynccontextmanager
async def running_server(
    port: int | None = None, limits: Limits | None = None
) -> AsyncIterator[str]:
    """Serve the page within this block, and give its URL.

    Args:
        port: The port, or 0 for any free one. By default `USUAL_PORT`, or another if it is taken.
        limits: Bounds in place of the usual ones.

    Raises:
        KernscribeError: The port cannot be used.
    """
    with (
        _listen(port) as listener,
        tempfile.TemporaryDirectory(prefix="kernscribe-", ignore_cleanup_errors=True) as folder,
        routing_warnings(),
    ):
        app = web.Application(middlewares=[refuse_other_sites, explain_refusals])
        app[LIBRARY] = library = Library(Path(folder), limits or Limits())
        app.add_routes(routes)
        app.on_response_prepare.append(add_security_headers)
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=_SHUTDOWN_SECONDS
        )
        await runner.setup()
        sweeping = asyncio.create_task(library.remove_idle())
        try:
            await web.SockSite(runner, listener).start()
            yield f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        finally:
            sweeping.cancel()
            await runner.cleanup()
            await library.close()


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port < 2**16:
        raise KernscribeError(f"a port must be from 0 to 65535, not {port}")
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        cause = os.strerror(error.errno or 0)
        raise KernscribeError(f"port {port}: {cause}; choose another with --port") from None
