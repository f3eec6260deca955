"""Check each request's host, origin, identity and role. The check covers websockets and files too."""

import socket
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.hosting import identity, routes
from engine.hosting.addresses import host_name, is_loopback, parse_address
from engine.hosting.downloads import guard_downloads
from engine.hosting.settings import load_settings
from engine.hosting.sign_in import sign_in, sign_out
from engine.hosting.throttle import SignInThrottle
from engine.support.errors import InputError

HOW_TO_ADD_AN_ACCOUNT = "Add one with: somnoscope user add NAME --role admin"
_POLICY_VIOLATION = 1008
"""This is the code with which a websocket is refused or closed."""
_SECURITY_HEADERS = {
    # Streamlit and Vega need inline and evaluated scripts. No other host is allowed for anything.
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'self'; form-action 'self'; base-uri 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class SignInMiddleware:
    """Pass a request on to Streamlit only if it comes from a known user whose role allows it.

    `option` reads the server's configuration, which is not yet loaded when the app is made.
    """

    def __init__(self, app: ASGIApp, folder: Path, option: Callable[[str], str | None]) -> None:
        self._app = app
        self._folder = folder
        self._option = option
        self._throttle = SignInThrottle()

    @property
    def _base_path(self) -> str:
        """Return the prefix of all paths, such as "/sleep". It is empty if there is none."""
        path = (self._option("server.baseUrlPath") or "").strip("/")
        return f"/{path}" if path else ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        path = routes.relative_path(scope, self._base_path)
        send = _with_security_headers(send, may_be_cached=routes.is_static_file(path))
        try:
            response = await self._answer_without_identity(request, path, receive)
            if response is None:
                visitor = identity.identify(request, self._folder, self._option("server.address"))
                response = self._refusal_for(visitor, request, path)
        except InputError as error:  # with damaged settings or accounts, nobody is let in
            response = PlainTextResponse(f"{Path(error.source).name}: {error.cause}. {error.remedy}", 503)
        if response is None:
            assert visitor is not None
            await self._pass_on(visitor, request, path, receive, send)
        elif scope["type"] == "http":
            await response(scope, receive, send)
        else:
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})

    async def _answer_without_identity(
        self, request: HTTPConnection, path: str | None, receive: Receive
    ) -> Response | None:
        """Answer the health check and the sign-in forms, and refuse other hosts and origins."""
        is_http = request.scope["type"] == "http"
        # Also without the base path, which a container's health check cannot know.
        if is_http and "/healthz" in (path, request.scope["path"]):
            return JSONResponse({"status": "ok"})
        if not self._is_allowed_host(request):
            return PlainTextResponse("This host name is not allowed. Add it to hosts in settings.toml.", 400)
        if _is_cross_origin(request):
            return PlainTextResponse("Requests from other sites are refused.", 403)
        if not is_http or path not in ("/sign-in", "/sign-out"):
            return None
        if not identity.sign_in_is_on(self._folder):
            return RedirectResponse(f"{self._base_path}/", 303)
        form = Request(request.scope, receive)
        if path == "/sign-in":
            return await sign_in(form, self._folder, self._base_path, self._throttle)
        return await sign_out(form, self._folder, self._base_path)

    def _is_allowed_host(self, request: HTTPConnection) -> bool:
        """Allow IP addresses and this server's own names, against DNS rebinding.

        Anyone can point a name of theirs at this server, and their page could then read it.
        """
        host = host_name(request.headers.get("host", ""))
        own_names = [
            *load_settings(self._folder).hosts,
            self._option("server.address") or "",
            socket.gethostname(),
        ]
        if not host:
            return False
        return is_loopback(host) or parse_address(host) is not None or host in map(str.lower, own_names)

    def _refusal_for(
        self, visitor: identity.Visitor | None, request: HTTPConnection, path: str | None
    ) -> Response | None:
        """Return the answer to someone who is unknown or lacks the role, or None to let the request pass."""
        if visitor is not None:
            if visitor.actor.may("analyst") or routes.is_open_to_viewers(request.scope, path):
                return None
            return PlainTextResponse("Viewers cannot upload files, or use anything but the pages.", 403)
        if not identity.sign_in_is_on(self._folder):
            message = "Somnoscope needs an account unless it is reached at this machine's loopback address."
            return PlainTextResponse(f"{message} {HOW_TO_ADD_AN_ACCOUNT}", 403)
        if request.scope.get("method") == "GET" and "text/html" in request.headers.get("accept", ""):
            page = quote(request.scope["path"])
            if query := request.scope["query_string"].decode("latin-1"):
                page += f"?{query}"
            return RedirectResponse(f"{self._base_path}/sign-in?next={quote(page, safe='')}", 303)
        return PlainTextResponse("Sign in first.", 401)

    async def _pass_on(
        self,
        visitor: identity.Visitor,
        request: HTTPConnection,
        path: str | None,
        receive: Receive,
        send: Send,
    ) -> None:
        """Hand the request to Streamlit, with the visitor's identity in place of any that the client sent."""
        scope = request.scope
        header = identity.HEADER.encode()
        headers = [(name, value) for name, value in scope["headers"] if name.lower() != header]
        headers.append((header, identity.header_value(visitor)))
        if scope["type"] == "websocket":
            receive = self._while_signed_in(request, receive, send)
        else:
            is_media_file = routes.is_media_file(path)
            send = guard_downloads(visitor.actor, scope, receive, send, is_media_file=is_media_file)
        await self._app({**scope, "headers": headers}, receive, send)

    def _while_signed_in(self, request: HTTPConnection, receive: Receive, send: Send) -> Receive:
        """Wrap `receive` to check a websocket at every message, so removal and sign-out count at once."""

        async def checked_receive() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and not self._is_signed_in(request):
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
                return {"type": "websocket.disconnect", "code": _POLICY_VIOLATION}
            return message

        return checked_receive

    def _is_signed_in(self, request: HTTPConnection) -> bool:
        try:
            return identity.identify(request, self._folder, self._option("server.address")) is not None
        except InputError:
            return False


def _is_cross_origin(request: HTTPConnection) -> bool:
    origin = request.headers.get("origin")
    if origin is None:
        return False
    return origin.partition("://")[2].lower() != request.headers.get("host", "").lower()


def _with_security_headers(send: Send, *, may_be_cached: bool) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.update(_SECURITY_HEADERS)
            if not may_be_cached or message["status"] != 200:
                headers["Cache-Control"] = "no-store"
        await send(message)

    return send_with_headers
