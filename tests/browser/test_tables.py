"""Typing into the tables that can be edited."""

from tests.making import write_cohort
from tests.support import people_of


def test_a_chosen_kind_and_a_typed_person_are_imported(empty, lab, serve, user_of):
    write_cohort(lab, ["P01", "P02"], labels=("HB_1",))
    user = user_of(serve(empty))
    user.open("cohort?cohort=add")
    user.fill("Folder or file", lab)
    user.press("Preview the import")
    user.type_in_table(0, 4, "EEG", table=-1)
    user.press("Save for this montage")
    user.type_in_table(1, 2, "P01")
    user.sees("Found 2 nights of 1 person")
    user.work("Import 2 nights")
    assert people_of(empty) == {"P01": "P01", "P02": "P01"}
    assert [channel.kind for channel in empty.store.cohort.recording("P01").channels] == ["EEG"]
