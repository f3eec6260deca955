from contextlib import ExitStack

import pytest

from tests.browser.driver import User, chromium
from tests.browser.server import forked_server


# Not for the session, as Playwright holds this thread's event loop, which other tests need.
@pytest.fixture(scope="package")
def browser():
    with chromium(light=True) as browser:
        yield browser


@pytest.fixture
def serve():
    """Serve a workspace until the test ends, and return its address."""
    with ExitStack() as servers:
        yield lambda workspace, **options: servers.enter_context(forked_server(workspace, **options))


@pytest.fixture
def user_of(browser, serve, tmp_path):
    """Make users, who leave before `serve` stops its servers.

    None of them may meet a script's error or dialog, or load anything from another host.
    """
    users = []

    def make(url, **options):
        users.append(User(browser, url, reduced_motion="reduce", **options))
        return users[-1]

    yield make
    for number, user in enumerate(users):
        user.page.screenshot(path=tmp_path / f"user-{number}.png")
        user.page.context.close()
    for user in users:
        user.check_scripts()
        assert not user.dialogs
        origin = "/".join(user.url.split("/")[:3])
        assert not [url for url in user.requests if not url.startswith((origin, "data:", "blob:"))]
