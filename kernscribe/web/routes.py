"""The requests that the page makes. A refusal is a status, with a message in plain text."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from importlib.resources import files
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from kernscribe import KernscribeError, list_instruments
from kernscribe.web import views
from kernscribe.web.corrections import read_corrections
from kernscribe.web.library import Library, TooLargeError
from kernscribe.web.piece import GoneError, Piece
from kernscribe.web.queues import BusyError

LIBRARY = web.AppKey("library", Library)
routes = web.RouteTableDef()

_PROGRESS_SECONDS = 0.2
"""A request for progress is answered after this long, or as soon as the piece has been heard."""
_WIDTHS = range(240, 2401)
"""The pixels that a line of music may take."""
_STATUSES = {KernscribeError: 422, GoneError: 404, TooLargeError: 413, BusyError: 503}
"""The HTTP status of each refusal."""
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
"""These are not left to the system, since some Windows machines call JavaScript plain text."""
_STATIC = {
    file.name: file
    for file in (files("kernscribe.web") / "static").iterdir()
    if file.name.rpartition(".")[2] in _MEDIA_TYPES
}
"""The page's files. A request is looked up here, and never joined to a path."""


@web.middleware
async def explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (KernscribeError, GoneError, TooLargeError, BusyError) as error:
        status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
        return web.Response(status=status, text=str(error))
    except TimeoutError:
        return web.Response(status=408, text="the upload stopped before its end")
    except OSError as error:  # Such as a full disk.
        return web.Response(status=507, text=f"the file cannot be stored: {error.strerror}")


@routes.get("/")
@routes.get("/static/{name}")
async def static_file(request: web.Request) -> web.Response:
    if (name := request.match_info.get("name", "index.html")) not in _STATIC:
        raise web.HTTPNotFound
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return web.Response(body=_STATIC[name].read_bytes(), content_type=media_type, charset="utf-8")


@routes.get("/api/choices")
async def choices(request: web.Request) -> web.Response:
    instruments = [
        {"value": key, "name": each.name, "family": each.family}
        for key, each in list_instruments().items()
    ]
    limit = request.app[LIBRARY].limits.upload_bytes
    return web.json_response({"instruments": instruments, "formats": views.FORMATS, "limit": limit})


@routes.post("/api/pieces")
async def upload(request: web.Request) -> web.Response:
    """Take the body as a file, which the query's ``name`` says what to call."""
    library = request.app[LIBRARY]

    async def chunks() -> AsyncIterator[bytes]:
        seconds = library.limits.stalled_seconds
        while chunk := await asyncio.wait_for(request.content.readany(), seconds):
            yield chunk

    piece = await library.add(request.query.get("name", ""), request.content_length, chunks())
    return web.json_response({"id": piece.id}, status=202)


@routes.get("/api/pieces/{id}")
async def progress(request: web.Request) -> web.Response:
    library = request.app[LIBRARY]
    piece = library.find(request.match_info["id"])
    is_heard = await library.is_heard(piece, _PROGRESS_SECONDS)
    step, share = ("done", 1.0) if is_heard else piece.progress.state
    return web.json_response({"step": step, "share": share})


@routes.delete("/api/pieces/{id}")
async def close(request: web.Request) -> web.Response:
    library = request.app[LIBRARY]
    with suppress(GoneError):
        library.remove(library.find(request.match_info["id"]))
    return web.Response(status=204)


@routes.get("/api/pieces/{id}/audio")
async def audio(request: web.Request) -> web.FileResponse:
    piece = await _heard_piece(request)
    return web.FileResponse(piece.playback, headers={"Content-Type": "audio/wav"})


@routes.get("/api/pieces/{id}/score/{width:[0-9]{1,5}}")
async def score(request: web.Request) -> web.Response:
    corrections, piece = read_corrections(request.query), await _heard_piece(request)
    width = min(_WIDTHS[-1], max(_WIDTHS[0], int(request.match_info["width"])))
    queue = request.app[LIBRARY].scores
    return web.json_response(
        await queue.submit(lambda: views.score_view(piece, corrections, width))
    )


@routes.get("/api/pieces/{id}/alternatives")
async def alternatives(request: web.Request) -> web.Response:
    corrections, piece = read_corrections(request.query), await _heard_piece(request)
    queue = request.app[LIBRARY].alternatives
    return web.json_response(
        await queue.submit(lambda: views.alternatives_view(piece, corrections))
    )


@routes.get(f"/api/pieces/{{id}}/download/{{extension:{'|'.join(views.FORMATS)}}}")
async def download(request: web.Request) -> web.Response:
    corrections, piece = read_corrections(request.query), await _heard_piece(request)
    extension, queue = request.match_info["extension"], request.app[LIBRARY].scores
    name, data = await queue.submit(lambda: views.download(piece, corrections, extension))
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return web.Response(body=data, headers={"Content-Disposition": disposition})


async def _heard_piece(request: web.Request) -> Piece:
    library = request.app[LIBRARY]
    piece = library.find(request.match_info["id"])
    await library.is_heard(piece)
    return piece
