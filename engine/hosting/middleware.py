"""The gate in front of every page, websocket, upload and download."""

import ipaddress
import socket
from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qs, quote, urlsplit

from jinja2 import Environment, PackageLoader
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.hosting import identity
from engine.hosting.accounts import Accounts, Throttle
from engine.hosting.downloads import guarding_downloads
from engine.hosting.settings import is_loopback, load_settings
from engine.support.errors import InputError

NO_ACCOUNT = "Add one with: somnoscope user add NAME --role admin"
_DOOR = Environment(loader=PackageLoader("engine.hosting"), autoescape=True).get_template("door.html")
_LARGEST_FORM = 4096
_HEADERS = {
    # Streamlit and Vega need inline and evaluated scripts; no other host is allowed for anything.
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'self'; form-action 'self'; base-uri 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class SignInMiddleware:
    """`option` reads the server's configuration, which is not yet loaded when the app is made."""

    def __init__(self, app: ASGIApp, folder: Path, option: Callable[[str], str | None]) -> None:
        self._app, self._folder, self._option = app, folder, option
        self._by_name, self._by_address = Throttle(5), Throttle(30)

    @property
    def _base(self) -> str:
        return f"/{path}" if (path := (self._option("server.baseUrlPath") or "").strip("/")) else ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request, send = HTTPConnection(scope), _with_headers(scope, send)
        try:
            response = await self._answer_at_the_door(request, receive)
        except InputError as error:  # damaged settings or accounts must shut the door, not open it
            response = PlainTextResponse(f"{Path(error.source).name}: {error.cause}. {error.remedy}", 503)
        known = None if response else self._identify(request)
        if known is None:
            refusal = response or self._turn_away(request)
            await (
                refusal(scope, receive, send)
                if scope["type"] == "http"
                else send({"type": "websocket.close", "code": 1008})
            )
        elif (
            scope["type"] == "http"
            and "/_stcore/upload_file" in scope["path"]
            and not known[0].may("analyst")
        ):
            await PlainTextResponse("Viewers cannot upload files.", 403)(scope, receive, send)
        else:
            headers = [pair for pair in scope["headers"] if pair[0].lower() != identity.HEADER.encode()]
            headers.append((identity.HEADER.encode(), identity.header_value(*known)))
            if scope["type"] == "websocket":
                receive = self._while_signed_in(request, receive, send)
            else:
                send = guarding_downloads(known[0], scope, receive, send)
            await self._app({**scope, "headers": headers}, receive, send)

    def _identify(self, request: HTTPConnection) -> tuple | None:
        try:
            return identity.identify(request, self._folder, self._option("server.address"))
        except InputError:
            return None

    def _while_signed_in(self, request: HTTPConnection, receive: Receive, send: Send) -> Receive:
        """An open websocket is checked again at every message, so removal and sign-out count at once."""

        async def guarded() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and self._identify(request) is None:
                await send({"type": "websocket.close", "code": 1008})
                return {"type": "websocket.disconnect", "code": 1008}
            return message

        return guarded

    async def _answer_at_the_door(self, request: HTTPConnection, receive: Receive) -> Response | None:
        path, is_http = request.scope["path"], request.scope["type"] == "http"
        # Also without the base path, which a container's health check cannot know.
        if is_http and path in ("/healthz", f"{self._base}/healthz"):
            return JSONResponse({"status": "ok"})
        if not self._is_our_host(request):
            return PlainTextResponse("This host name is not allowed. Add it to hosts in settings.toml.", 400)
        origin = request.headers.get("origin")
        if (
            origin is not None
            and origin.partition("://")[2].lower() != request.headers.get("host", "").lower()
        ):
            return PlainTextResponse("Requests from other sites are refused.", 403)
        if is_http and path in (f"{self._base}/sign-in", f"{self._base}/sign-out"):
            if not identity.sign_in_is_on(self._folder):
                return RedirectResponse(f"{self._base}/", 303)
            form = Request(request.scope, receive)
            return await (self._sign_in(form) if path.endswith("in") else self._sign_out(form))
        return None

    def _is_our_host(self, request: HTTPConnection) -> bool:
        """A name that anyone can point here would let their page read this server; an address cannot."""
        try:
            host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        except ValueError:
            return False
        named = [
            *load_settings(self._folder).hosts,
            self._option("server.address") or "",
            socket.gethostname(),
        ]
        if host and (is_loopback(host) or host in map(str.lower, named)):
            return True
        try:
            return bool(ipaddress.ip_address(host))
        except ValueError:
            return False

    def _turn_away(self, request: HTTPConnection) -> Response:
        if not identity.sign_in_is_on(self._folder):
            return PlainTextResponse(
                f"Off this machine's loopback address, Somnoscope needs an account. {NO_ACCOUNT}", 403
            )
        if request.scope.get("method") == "GET" and "text/html" in request.headers.get("accept", ""):
            query = request.scope["query_string"].decode("latin-1")
            wanted = quote(request.scope["path"]) + (f"?{query}" if query else "")
            return RedirectResponse(f"{self._base}/sign-in?next={quote(wanted, safe='')}", 303)
        return PlainTextResponse("Sign in first.", 401)

    async def _sign_in(self, request: Request) -> Response:
        if request.method != "POST":
            return HTMLResponse(_DOOR.render())
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _LARGEST_FORM:
                return PlainTextResponse("The form is too large.", 413)
        fields = parse_qs(body.decode("latin-1"))
        name, password = fields.get("name", [""])[0].strip(), fields.get("password", [""])[0]
        address = request.client.host if request.client else ""
        if wait := max(self._by_name.seconds_to_wait(name), self._by_address.seconds_to_wait(address)):
            message = f"Too many attempts. Try again in {int(wait) + 1} seconds."
            return HTMLResponse(
                _DOOR.render(name=name, message=message), 429, {"Retry-After": str(int(wait) + 1)}
            )
        # Counted before the slow check, so that attempts made at the same moment all count.
        self._by_name.count(name, +1)
        self._by_address.count(address, +1)
        hours = load_settings(self._folder).session_hours
        cookie = await run_in_threadpool(Accounts(self._folder).sign_in, name, password, hours)
        if cookie is None:
            return HTMLResponse(_DOOR.render(name=name, message="That name or password is wrong."), 401)
        self._by_name.forget(name)
        self._by_address.count(address, -1)
        wanted = request.query_params.get("next", "")
        is_ours = (
            wanted.startswith(f"{self._base}/")
            and not wanted.startswith("//")
            and "\\" not in wanted
            and wanted.isprintable()
        )
        response = RedirectResponse(wanted if is_ours else f"{self._base}/", 303)
        is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
        response.set_cookie(
            identity.COOKIE,
            cookie,
            int(hours * 3600) + 1,
            path=self._base or "/",
            secure=is_secure,
            httponly=True,
        )
        return response

    async def _sign_out(self, request: Request) -> Response:
        if request.method != "POST":
            return HTMLResponse(_DOOR.render(leaving=True))
        await run_in_threadpool(Accounts(self._folder).sign_out, request.cookies.get(identity.COOKIE, ""))
        response = RedirectResponse(f"{self._base}/sign-in", 303)
        response.delete_cookie(identity.COOKIE, path=self._base or "/")
        return response


def _with_headers(scope: Scope, send: Send) -> Send:
    async def adding(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.update(_HEADERS)
            if "/static/" not in scope["path"] or message["status"] != 200:
                headers["Cache-Control"] = "no-store"
        await send(message)

    return adding
