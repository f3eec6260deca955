"""The driver notices a script's errors, and waits for keys that the browser has yet to send."""

import pytest

import engine
from tests.browser.driver import User
from tests.making import write_night

BROKEN_VIEWERS = {
    "caught by Streamlit": "export default () => { throw new Error('caught by Streamlit'); };",
    "uncaught": "export default () => { setTimeout(() => { throw new Error('uncaught'); }); };",
    "rejected": "export default () => { Promise.reject(new Error('rejected')); };",
    "noSuchExport": "import { noSuchExport } from './layout.js'; export default noSuchExport;",
    "Failed to (load|fetch)": "import './absent.js'; export default () => {};",
}
# Each batch of keys leaves late, as on a busy machine, and Streamlit is idle meanwhile.
LATE_VIEWER = """
import render from "./viewer.js?real";
export default (component) => render({
  ...component,
  setStateValue: (...values) => setTimeout(() => component.setStateValue(...values), 800),
});
"""


@pytest.fixture
def one_night(empty, lab):
    engine.import_recordings(empty, [write_night(lab, "P01")])
    return empty


def replace_viewer(user, script):
    user.page.route("**/viewer.js", lambda route: route.fulfill(body=script, content_type="text/javascript"))


def test_an_error_in_a_script_fails_the_test(one_night, serve, browser):
    url = serve(one_night)
    for message, script in BROKEN_VIEWERS.items():
        # Not from `user_of`, which would fail this test. A page repeats its error, so each case has its own.
        user = User(browser, url)
        with user.page.context:
            replace_viewer(user, script)
            with pytest.raises(AssertionError, match=f"(?s)A script failed.*{message}"):
                user.open("night")


def test_settle_waits_for_the_last_batch_of_keys(one_night, serve, user_of):
    user = user_of(serve(one_night))
    replace_viewer(user, LATE_VIEWER)
    user.open("night")
    user.click("Review and correct")
    user.press_keys(*"123")
    scorings = one_night.store.scorings
    corrections = scorings.corrections(scorings.of("P01")[-1].head.id)
    assert [correction.stage for correction in corrections] == [1, 2, 3]
