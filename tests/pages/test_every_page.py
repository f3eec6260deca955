"""Every page opens, with and without recordings."""

import pytest

from tests.support import ROOT

PAGES = sorted(path.parent.name for path in ROOT.glob("pages/*/page.py"))


@pytest.mark.parametrize("workspace", ["empty", "demo"])
def test_every_page_opens_under_a_heading_of_its_own(workspace, request, user_of):
    user = user_of(request.getfixturevalue(workspace))
    headings = set()
    for page in PAGES:
        user.open(page)
        assert not user.elements("error"), user.text
        headings.add(user.elements("subheader")[0].value)
    assert len(headings) == len(PAGES) > 10


def test_an_unexpected_error_fails_the_test(empty, user_of, monkeypatch):
    monkeypatch.setattr("pages.shared.url_state.follow_address", lambda: 1 / 0)
    with pytest.raises(AssertionError, match="Something unexpected"):
        user_of(empty).open("guide")
