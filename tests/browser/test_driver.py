"""The driver notices a script's errors, and waits for keys that the browser has yet to send."""

import re

import pytest

import engine
from tests.making import write_night

BROKEN_VIEWERS = {
    "caught by Streamlit": "export default () => { throw new Error('caught by Streamlit'); };",
    "uncaught": "export default () => { setTimeout(() => { throw new Error('uncaught'); }); };",
    "rejected": "export default () => { Promise.reject(new Error('rejected')); };",
    "noSuchExport": "import { noSuchExport } from './layout.js'; export default noSuchExport;",
    "absent.js": "import './absent.js'; export default () => {};",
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


def test_an_error_in_a_script_fails_the_test(one_night, serve, user_of):
    user = user_of(serve(one_night))
    scripts = iter(BROKEN_VIEWERS.values())
    user.page.route(
        "**/viewer.js", lambda route: route.fulfill(body=next(scripts), content_type="text/javascript")
    )
    for message in BROKEN_VIEWERS:
        with pytest.raises(AssertionError, match=f"(?s)A script failed.*{re.escape(message)}"):
            user.open("night")
        user.page.goto("about:blank")
        user.script_errors.clear()


def test_settle_waits_for_the_last_batch_of_keys(one_night, serve, user_of):
    user = user_of(serve(one_night))
    user.page.route(
        "**/viewer.js", lambda route: route.fulfill(body=LATE_VIEWER, content_type="text/javascript")
    )
    user.open("night")
    user.click("Review and correct")
    user.press_keys(*"123")
    scorings = one_night.store.scorings
    corrections = scorings.corrections(scorings.of("P01")[-1].head.id)
    assert [correction.stage for correction in corrections] == [1, 2, 3]
