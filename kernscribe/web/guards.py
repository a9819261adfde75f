"""Keep other sites out, and keep the page from loading anything that is not its own."""

from aiohttp import web
from aiohttp.typedefs import Handler

_HOST_NAMES = ("127.0.0.1", "localhost")
"""A request for any other name may come from a site whose own name now leads to this machine."""
_HEADERS = {
    # Verovio puts a style sheet inside each SVG.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; media-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@web.middleware
async def refuse_other_sites(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Answer only the page itself, and programs on this machine that are no browser."""
    host = request.headers.get("Host", "").lower()
    if host not in _own_hosts(request):
        raise web.HTTPForbidden(text="this server answers only at 127.0.0.1 and localhost")
    is_own_origin = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
    # A browser sends no Origin for an image or a sound, but it does say which site asked.
    is_own_site = request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
    is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
    if not (is_own_origin and (is_own_site or is_link)):
        raise web.HTTPForbidden(text="this server answers only its own page")
    return await handler(request)


async def add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _own_hosts(request: web.Request) -> list[str]:
    _, port = request.get_extra_info("sockname", ("", 0))
    return [f"{name}:{port}" for name in _HOST_NAMES] + [*_HOST_NAMES] * (port == 80)
