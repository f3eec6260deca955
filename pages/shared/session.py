"""Give the signed-in user and their workspace.

Nothing is cached, so that a change of role applies at once.
"""

import streamlit as st

from engine.domain.access import Actor, Role
from engine.hosting import identity
from engine.store.location import default_folder
from engine.store.workspace import Workspace
from engine.support.errors import InputError

FOLDER = default_folder().expanduser().resolve()


def visitor() -> identity.Visitor:
    """Return the user and their method of sign-in. Raise an InputError if they have not signed in."""
    signed_in = identity.from_header(st.context.headers.get(identity.HEADER), FOLDER)
    if signed_in is None:
        raise InputError(
            "This session", "it is not signed in", "Reload the page. Start the server with: somnoscope serve"
        )
    return signed_in


def actor() -> Actor:
    return visitor().actor


def workspace() -> Workspace:
    """Return the served workspace, acting with the user's name and role."""
    return Workspace(FOLDER, actor=actor())


def may(role: Role = "analyst") -> bool:
    """Return whether the user has at least this role. This only disables controls: the engine enforces it."""
    return actor().may(role)
