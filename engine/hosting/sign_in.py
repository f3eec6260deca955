"""Serve the forms for signing in and out."""

from pathlib import Path
from urllib.parse import parse_qs

from jinja2 import Environment, PackageLoader
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response

from engine.hosting.accounts import MAX_NAME_LENGTH, Accounts
from engine.hosting.addresses import client_address
from engine.hosting.identity import COOKIE
from engine.hosting.settings import load_settings
from engine.hosting.throttle import SignInThrottle

_FORM = Environment(loader=PackageLoader("engine.hosting"), autoescape=True).get_template("sign_in.html")
_MAX_FORM_BYTES = 4096


async def sign_in(request: Request, folder: Path, base_path: str, throttle: SignInThrottle) -> Response:
    """Show the form, or check what it sent and set the session's cookie."""
    if request.method != "POST":
        return HTMLResponse(_FORM.render())
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MAX_FORM_BYTES:
            return PlainTextResponse("The form is too large.", 413)
    fields = parse_qs(body.decode("latin-1"))
    # One character too many still matches no account, and the throttle then holds no long texts.
    name = fields.get("name", [""])[0].strip()[: MAX_NAME_LENGTH + 1]
    password = fields.get("password", [""])[0]

    settings = load_settings(folder)
    accounts = Accounts(folder)
    account_names = accounts.all().keys()
    address = client_address(request, settings.trusted_proxies)
    wait = throttle.seconds_to_wait(name, address, account_names)
    if wait:
        seconds = int(wait) + 1
        message = f"There have been too many attempts. Try again in {seconds} seconds."
        return HTMLResponse(_FORM.render(name=name, message=message), 429, {"Retry-After": str(seconds)})
    # Counted before the slow check, so that attempts made at the same moment all count.
    throttle.record_attempt(name, address, account_names)
    cookie = await run_in_threadpool(accounts.sign_in, name, password, settings.session_hours)
    if cookie is None:
        return HTMLResponse(_FORM.render(name=name, message="That name or password is wrong."), 401)
    throttle.record_success(name, address)

    response = RedirectResponse(_next_page(request, base_path), 303)
    response.set_cookie(
        COOKIE,
        cookie,
        max_age=int(settings.session_hours * 3600) + 1,
        path=base_path or "/",
        secure="https" in (request.url.scheme, request.headers.get("x-forwarded-proto")),
        httponly=True,
    )
    return response


def _next_page(request: Request, base_path: str) -> str:
    """Return the page that the user asked for if it is on this server, and the first page otherwise."""
    page = request.query_params.get("next", "")
    could_leave_the_site = page.startswith("//") or "\\" in page or not page.isprintable()
    if could_leave_the_site or not page.startswith(f"{base_path}/"):
        return f"{base_path}/"
    return page


async def sign_out(request: Request, folder: Path, base_path: str) -> Response:
    """Show the form, or end the session that sent it."""
    if request.method != "POST":
        return HTMLResponse(_FORM.render(leaving=True))
    await run_in_threadpool(Accounts(folder).sign_out, request.cookies.get(COOKIE, ""))
    response = RedirectResponse(f"{base_path}/sign-in", 303)
    response.delete_cookie(COOKIE, path=base_path or "/")
    return response
