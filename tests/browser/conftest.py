import pytest

from tests.browser.driver import User, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium(light=True) as browser:
        yield browser


@pytest.fixture
def user_of(browser, tmp_path):
    """Makes users. None of them may meet a script's dialog, or load anything from another host."""
    users = []

    def make(url, **options):
        users.append(User(browser, url, reduced_motion="reduce", **options))
        return users[-1]

    yield make
    for at, user in enumerate(users):
        user.page.screenshot(path=tmp_path / f"user-{at}.png")
        user.page.context.close()
        origin = "/".join(user.url.split("/")[:3])
        assert not user.dialogs
        assert not [url for url in user.requests if not url.startswith((origin, "data:", "blob:"))]
