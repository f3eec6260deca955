"""Attributes are imported, typed, retyped, merged and split on the Cohort page."""

import pytest

import engine
from engine.importing import editing
from tests.making import some_stages, write_stages
from tests.support import people_of, sql

QUERY = "SELECT person, age, sex FROM nights ORDER BY recording"


@pytest.fixture
def two(empty, lab):
    for seed, name in enumerate(["P01", "P02"]):
        write_stages(lab / f"{name}.txt", some_stages(20, seed))
    (lab / "subjects.csv").write_text("subject,age,sex\nP01,30,\nP02,61,M")
    engine.import_recordings(empty, [lab], without_signals=True)
    return empty


def test_a_table_of_one_column_is_uploaded_and_its_type_is_overruled(two, tmp_path, user_of):
    (tmp_path / "ahi.csv").write_text("subject,AHI\nP01,12\nP02,<5")
    user = user_of(two)
    user.open("cohort?cohort=add&source=upload")
    user.upload(tmp_path / "ahi.csv")
    user.press("Preview the import")
    user.sees("AHI as numbers")
    user.sees("'<5' in line 3 (P02)")
    user.work("Update 2 people")
    assert sql(two, "SELECT AHI FROM nights ORDER BY recording") == [(12,), (None,)]

    user.open("cohort?cohort=edit&night=P02")
    user.fill("AHI", "<5")
    user.press("Save attributes")
    user.sees("'<5' is not a number")
    user.press("Attribute types")
    user.press("Make AHI text")
    user.press("Person")
    user.fill("AHI", "<5")
    user.press("Save attributes")
    assert sql(two, "SELECT AHI FROM nights ORDER BY recording") == [("12",), ("<5",)]


def test_a_table_alone_shows_its_values_and_keeps_its_harmless_columns(two, tmp_path, user_of):
    (tmp_path / "ahi.csv").write_text("subject,Name,AHI,group,Notes\nP01,Ann,3.5,apnoea,ill\nP02,Bo,,,")
    user = user_of(two)
    user.open("cohort?cohort=add&source=upload")
    user.upload(tmp_path / "ahi.csv")
    user.press("Preview the import")
    user.sees("The table gives AHI as numbers. These columns will not be kept: Name, Notes.")
    (preview,) = user.elements("dataframe")
    assert list(preview.value) == ["Import", "Night", "Person", "Diagnosis", "AHI"]
    assert preview.value["AHI"].tolist() == ["3.5", ""]
    user.work("Update 2 people")
    user.sees("1 person updated, 1 unchanged.")
    assert sql(two, "SELECT AHI FROM nights ORDER BY recording") == [(3.5,), (None,)]
    assert not {"Name", "Notes", "group"} & set(two.store.cohort.attribute_names())


def test_a_merge_waits_for_its_confirmation_and_a_split_undoes_it(two, user_of):
    user = user_of(two)
    user.open("cohort?cohort=edit&night=P02")
    user.pick("Merge with", "P01")
    user.press("Merge")
    user.sees("They differ in age")
    user.press("Keep them apart")
    assert "one person?" not in user.text

    user.pick("Merge with", "P01")
    user.press("Merge")
    editing.set_person_attributes(two, "P01", {"age": "31"})  # Another user changes what is shown.
    user.press("Merge P02 into P01")
    assert people_of(two) == {"P01": "P01", "P02": "P02"}
    user.press("Merge P02 into P01")
    assert sql(two, QUERY) == [("P01", 31, "M")] * 2

    user.open("cohort?cohort=edit&night=P01")
    user.press("Split")
    assert sql(two, QUERY) == [("P01", 31, None), ("P02", 61, "M")]
