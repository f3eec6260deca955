"""A download's address works only for the role that asked for the file, and for those above it.

Streamlit serves a file to whoever has its address. The role rides on the file's media type, of which that
address is a hash: so each role has its own address, and nothing has to be remembered or to expire.
"""

from starlette.datastructures import MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import Message, Receive, Scope, Send

from engine.domain.access import ROLES, Actor, Role

_PLAIN_TYPE = "application/octet-stream"


def media_type_for(role: Role) -> str:
    return f"{_PLAIN_TYPE}; role={role}"


_ROLE_OF_TYPE = {media_type_for(role): role for role in ROLES}


def guarding_downloads(actor: Actor, scope: Scope, receive: Receive, send: Send) -> Send:
    """Sends a refusal in place of a file that is above the actor's role. One without a role is for admins."""
    is_refused = False

    async def guarded(message: Message) -> None:
        nonlocal is_refused
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            if headers.get("content-disposition", "").startswith("attachment"):
                role = _ROLE_OF_TYPE.get(headers.get("content-type", ""), "admin")
                headers["content-type"] = _PLAIN_TYPE
                if not actor.may(role):
                    is_refused = True
                    refusal = f"This download was made for the {role} role, and yours is {actor.role}."
                    await PlainTextResponse(refusal, 403)(scope, receive, send)
        if not is_refused:
            await send(message)

    return guarded
