"""Serve the pages' JavaScript modules, and make Streamlit components of them.

Streamlit takes a component's script as one text, which cannot import its neighbours. So that text only
imports the real module from our own route. The route's address holds a hash of all the modules, which lets
a browser cache them for good and yet never run those of an earlier release.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

_PAGES = Path(__file__).resolve().parents[1]
_MODULES = {path.relative_to(_PAGES).as_posix(): path.read_bytes() for path in sorted(_PAGES.rglob("*.js"))}
_VERSION = hashlib.sha256(repr(_MODULES).encode()).hexdigest()[:16]
# Relative to any page's address, and so under any base path. engine/hosting/routes.py lists it too.
_FOLDER_URL = f"scripts/{_VERSION}"
_LOADER = """
const {{ default: render }} = await import(new URL("{url}", document.baseURI));
export default function (component) {{
  render(component);
  component.parentElement.querySelector("[data-version]").ariaBusy = false;
}}
"""


async def _serve_module(request: Request) -> Response:
    source = _MODULES.get(request.path_params["name"])
    if source is None or request.path_params["version"] != _VERSION:
        return PlainTextResponse("There is no such script. Reload the page.", 404)
    headers = {"Cache-Control": "private, max-age=31536000, immutable"}
    return Response(source, headers=headers, media_type="text/javascript")


# It takes any base path, as Streamlit has not yet read its configuration when the app is made.
SCRIPTS_ROUTE = Route("/{base:path}scripts/{version}/{name:path}", _serve_module)


def module_url(path: Path) -> str:
    """Return the address of one of the pages' modules, relative to a page."""
    return f"{_FOLDER_URL}/{path.resolve().relative_to(_PAGES).as_posix()}"


def load_module(path: Path) -> None:
    """Run a module in the page, once for each load of the page."""
    st.html(f'<script type="module" src="{module_url(path)}"></script>', unsafe_allow_javascript=True)


def component(name: str, module: Path, html: str) -> Callable[..., Any]:
    """Return a component that the module's default export draws, styled by any CSS file of the same name."""
    style = module.with_suffix(".css")
    return st.components.v2.component(
        name,
        # With the version in it, a tab that outlives an upgrade drops the old elements and their listeners.
        html=f'<div data-version="{_VERSION}" aria-busy="true">{html}</div>',
        css=style.read_text(encoding="utf-8") if style.exists() else None,
        js=_LOADER.format(url=module_url(module)),
    )
