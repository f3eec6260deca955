"""Receive the edits that a browser sends from the Night page.

They come by a route of their own, and not through a Streamlit session. So the browser learns of each whether
it was saved, and can send it again after a restart, a sign-in or a change of page.
"""

from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from engine.domain.access import Actor
from engine.hosting import identity
from engine.hosting.preferences import load_display_settings
from engine.store.corrections import StaleEditError
from engine.store.workspace import Workspace
from engine.support.errors import NotAllowedError, error_message

_MAX_BODY_BYTES = 65536


def _apply_edits(folder: Path, actor: Actor, body: bytes) -> list[dict[str, Any]]:
    """Apply the edits in order, and return for each the epochs that it `revised`, or its `refusal`."""
    from engine.scoring.edits import Edit, apply_edit  # It loads libraries that a server starts without.

    edits = TypeAdapter(list[Edit]).validate_json(body)
    workspace = Workspace(folder, actor=actor)
    learns = load_display_settings(workspace).learns
    outcomes: list[dict[str, Any]] = []
    for edit in edits:
        try:
            outcomes.append({"revised": apply_edit(workspace, edit, learns=learns)})
        except StaleEditError as error:
            outcomes.append({"refusal": error_message(error, on_page=True)})
    return outcomes


def edit_route(folder: Path) -> Route:
    """Return the route. After any answer but 200, the browser keeps its edits and sends them again."""

    async def receive_edits(request: Request) -> Response:
        visitor = identity.from_header(request.headers.get(identity.HEADER), folder)
        if visitor is None:
            return PlainTextResponse("Sign in first.", 401)
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MAX_BODY_BYTES:
                return PlainTextResponse("There are too many edits in one request.", 413)
        try:
            return JSONResponse(await run_in_threadpool(_apply_edits, folder, visitor.actor, body))
        except ValidationError:
            return PlainTextResponse("The server cannot read these edits.", 400)
        except NotAllowedError as error:
            return PlainTextResponse(error_message(error, on_page=True), 401)
        except Exception as error:  # A busy store or a full disk passes, and the user must hear of it.
            return PlainTextResponse(error_message(error, on_page=True), 500)

    # It takes any base path, as Streamlit has not yet read its configuration when the app is made.
    return Route("/{base:path}edits", receive_edits, methods=["POST"])
