"""Who is looking, and their workspace. Asked anew at every use, so that a changed role counts at once."""

import streamlit as st

from engine.domain.access import Actor, Role
from engine.hosting import identity
from engine.store.location import default_folder
from engine.store.workspace import Workspace
from engine.support.errors import InputError

FOLDER = default_folder().expanduser().resolve()


def identified() -> tuple[Actor, str]:
    """Who is looking and by which method they signed in; an InputError if they have not."""
    known = identity.from_header(st.context.headers.get(identity.HEADER), FOLDER)
    if known is None:
        raise InputError(
            "This session", "it is not signed in", "Reload the page. Start the server with: somnoscope serve"
        )
    return known


def workspace() -> Workspace:
    """The served workspace, acting with the viewer's name and role."""
    return Workspace(FOLDER, actor=identified()[0])


def may(role: Role = "analyst") -> bool:
    """Only for greying out controls; the engine enforces roles where it writes."""
    return identified()[0].may(role)
