"""A button that is pressed twice does its work once."""

import time

from engine.store.database import Database
from tests.workspace.test_purge import clinic  # noqa: F401


def _slow_down_deletion():
    erase_deleted = Database.erase_deleted

    def erase_slowly(self):
        time.sleep(1)
        erase_deleted(self)

    Database.erase_deleted = erase_slowly


def test_one_person_is_deleted_and_the_page_stays(clinic, serve, user_of):  # noqa: F811
    user = user_of(serve(clinic, prepare=_slow_down_deletion, runs_jobs=False))
    user.open("cohort")
    user.press("Delete")
    user.button("Delete the person P1").dblclick(delay=60)
    user.settle()
    assert user.metric("People") == "4"
    # The next person's button is not left under the pointer.
    assert not user.button("Delete the person P2").is_visible()

    user.press("Delete")
    user.button("Delete the person P2").click()
    user.page.wait_for_timeout(600)  # An impatient second click, while the server is still at work.
    user.button("Delete the person P2").click()
    user.settle()
    user.sees("P2 was deleted")
    assert user.metric("People") == "3" and "no such person" not in user.text

    user.open("cohort?cohort=edit&edit=scorings")
    user.click("Remove a scoring, or mark it as automatic")
    user.button("Mark as automatic").click()
    user.sees("Mark as manual")
    user.page.mouse.down(click_count=2)  # A quick server has answered between the two clicks.
    user.page.mouse.up(click_count=2)
    user.settle()
    assert not clinic.store.scorings.of("P3")[0].has_truth
