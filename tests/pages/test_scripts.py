"""The route that serves the pages' JavaScript modules."""

import asyncio
import runpy
import shutil

import pytest
from starlette.routing import Router

from pages.shared.scripts import SCRIPTS_ROUTE, module_url
from tests.support import ROOT

VIEWER = ROOT / "pages/night/viewer/viewer.js"


def get(path):
    """Return the status, headers and body of the route's answer."""
    messages = []

    async def send(message):
        messages.append(message)

    scope = {"type": "http", "method": "GET", "path": path, "headers": []}
    asyncio.run(Router([SCRIPTS_ROUTE], redirect_slashes=False)(scope, None, send))
    start, body = messages
    return start["status"], dict(start["headers"]), body["body"]


@pytest.mark.parametrize("base_path", ["", "/sleep", "/labs/sleep"])
def test_a_module_is_served_under_any_base_path(base_path):
    status, headers, body = get(f"{base_path}/{module_url(VIEWER)}")
    assert (status, body) == (200, VIEWER.read_bytes())
    assert headers[b"content-type"].startswith(b"text/javascript")


@pytest.mark.parametrize("name", ["__init__.py", "../../../app.py", "absent.js"])
def test_nothing_but_modules_is_served(name):
    assert get("/" + module_url(VIEWER).replace("viewer.js", name))[0] == 404


def test_a_change_in_one_module_gives_every_module_a_new_address(tmp_path):
    pages = shutil.copytree(ROOT / "pages", tmp_path / "pages")

    def address_of_viewer():
        return runpy.run_path(pages / "shared/scripts.py")["module_url"](pages / "night/viewer/viewer.js")

    assert address_of_viewer() == module_url(VIEWER)
    with (pages / "shared/drawing.js").open("a") as module:
        module.write("// An upgrade.\n")
    assert address_of_viewer() != module_url(VIEWER)
    assert get("/" + address_of_viewer())[0] == 404
