import pytest
import streamlit as st

from engine.domain.access import Actor
from engine.hosting import identity
from engine.hosting.accounts import Accounts
from pages.shared import session
from tests.pages.user import User


@pytest.fixture
def user_of(monkeypatch):
    """Make users of a workspace's pages: the local user, or the one with the account of this `name`."""

    def make(workspace, name=None):
        folder = workspace.folder.resolve()
        monkeypatch.setattr(session, "FOLDER", folder)
        if name:
            header = identity.header_value(
                identity.Visitor(Actor(name, Accounts(folder).all()[name].role), "password")
            )
        else:
            header = identity.header_value(identity.Visitor(Actor.local(), "local"))
        return User(folder, {identity.HEADER: header.decode()})

    yield make
    st.cache_resource.clear()
    st.cache_data.clear()
