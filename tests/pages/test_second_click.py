"""A click on something that is already gone leaves the page standing, and admins can finish a deletion."""

from engine.importing.deletion import delete_unpurged
from tests.damage import cut_short
from tests.workspace.test_purge import RARE, clinic  # noqa: F401


def test_deleting_a_person_whom_another_user_has_just_deleted(clinic, user_of):  # noqa: F811
    user = user_of(clinic)
    user.open("cohort?night=P1")
    user.press("Delete")
    delete_unpurged(clinic, clinic.store.cohort.nights_of("P1"))
    user.press("Delete the person P1")
    user.sees("P1: there is no such person")
    assert user.metric("People") == "4"

    user.sees("The deletion of P1 is not finished")
    assert RARE.encode() in clinic.store.database.path.read_bytes()
    user.press("Finish the deletion")
    assert "not finished" not in user.text and "no such person" not in user.text
    assert RARE.encode() not in clinic.store.database.path.read_bytes()


def test_a_page_says_that_the_store_is_damaged(clinic, user_of):  # noqa: F811
    cut_short(clinic.store.database.path)
    user = user_of(clinic)
    user.open("cohort")
    user.sees("the store is damaged: its end is missing")
    assert "restore the latest backup" in user.text and "--" not in user.text
