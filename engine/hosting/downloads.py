"""Make a download's address work only for the role that asked for the file, and for those above it.

Streamlit serves a file to whoever has its address. That address is a hash of the file and its media type, and
the role is a parameter of the media type. So each role has its own address, and no list has to be kept.
"""

import re

from starlette.datastructures import MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import Message, Receive, Scope, Send

from engine.domain.access import ROLES, Actor, Role

_PLAIN_TYPE = "application/octet-stream"
_ROLE_PARAMETER = re.compile(r';\s*role="?(\w*)', re.IGNORECASE)


def media_type_for(role: Role) -> str:
    return f"{_PLAIN_TYPE}; role={role}"


def _required_role(status: int, headers: MutableHeaders, is_media_file: bool) -> Role | None:
    """Return the lowest role that may have a response, or None if it is no download.

    Any one of three signs marks a download, so that a change in Streamlit does not open them all. A download
    that names no known role is for admins only.
    """
    media_type = headers.get("content-type", "")
    parameter = _ROLE_PARAMETER.search(media_type)
    for role in ROLES:
        if parameter and parameter[1] == role:
            return role
    is_attachment = headers.get("content-disposition", "").lower().startswith("attachment")
    is_data_file = is_media_file and status < 300 and not media_type.startswith("image/")
    if parameter or is_attachment or is_data_file:
        return "admin"
    return None


def guard_downloads(actor: Actor, scope: Scope, receive: Receive, send: Send, *, is_media_file: bool) -> Send:
    """Wrap `send` so that it answers with a refusal in place of a download above the actor's role."""
    is_refused = False

    async def guarded_send(message: Message) -> None:
        nonlocal is_refused
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            role = _required_role(message["status"], headers, is_media_file)
            if role is not None:
                headers["content-type"] = _PLAIN_TYPE
                if not actor.may(role):
                    is_refused = True
                    refusal = f"This download was made for the {role} role, and yours is {actor.role}."
                    await PlainTextResponse(refusal, 403)(scope, receive, send)
        if not is_refused:
            await send(message)

    return guarded_send
