"""Start the dashboard. Run it with `streamlit run app.py` or `somnoscope serve`."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

from engine.hosting.edit_route import edit_route
from engine.hosting.middleware import SignInMiddleware
from engine.hosting.server import open_for_serving
from engine.jobs.supervisor import supervising
from engine.support.errors import InputError, error_message
from pages.shared.refusals import handle_script_error
from pages.shared.scripts import SCRIPTS_ROUTE
from pages.shared.session import FOLDER


@asynccontextmanager
async def _with_job_queue(_: object) -> AsyncIterator[None]:
    with supervising(FOLDER):
        yield


# Once the server is starting, any error is printed with its traceback.
try:
    open_for_serving(FOLDER)
except (InputError, OSError) as error:
    sys.exit(f"Error: {error_message(error)}")

# The entry script lies inside pages/. If it lay beside that folder, Streamlit could run a page without it.
app = st.App(
    str(Path(__file__).resolve().parent / "pages" / "navigation.py"),
    routes=[SCRIPTS_ROUTE, edit_route(FOLDER)],
    middleware=[Middleware(SignInMiddleware, folder=FOLDER, option=st.get_option)],
    lifespan=_with_job_queue,
    on_script_error=handle_script_error,
)
