"""Mistakes and unusable data get a message that says what to do."""

import re

import engine
from tests.making import write_cohort, write_night


def test_a_first_start_and_an_import_with_mistakes(empty, shared, user_of):
    folder = shared / "sleep-edf-5s"
    user = user_of(empty)
    user.open("")
    user.sees("research tool")
    user.press("Add my recordings")
    user.fill("Folder or file", folder.with_name("Sleep-edf5s"))
    user.fill("Epoch length (s)", 300)
    user.press("Preview the import")
    user.sees("300 s is not supported")
    user.press("Use epochs of 30 s")
    user.press("Use .*sleep-edf-5s")
    user.press("Start again")
    assert user.field("Folder or file").value == str(folder)
    user.press("Preview the import")
    user.press("Use epochs of 5 s")
    user.work("Import 29 nights")
    assert [user.metric(name) for name in ("People", "Nights", "Scored epochs")] == ["15", "29", "30,943"]


def test_trouble_gets_a_message_and_the_rest_is_kept(empty, tmp_path, user_of):
    lab = tmp_path / "lab"
    write_night(lab, "first", stages=[0, 2, 4] * 10)
    (lab / "first.txt").write_text("0\n2\n5\n" * 10)
    (lab / "broken.edf").write_bytes((lab / "first.edf").read_bytes()[:400])
    user = user_of(empty)
    user.open("cohort?cohort=add&source=upload")
    user.upload(*lab.iterdir())
    user.press("Preview the import")
    user.sees(re.compile(r"^broken.edf: its header lists"))
    user.sees("What do the codes in first.txt mean?")
    user.pick("Coding convention", "ISRUC")
    user.press("Use these codes")
    user.work("Import 1 night")
    user.go("Evaluation")
    user.work("Run")
    user.sees("it has a single subject")
    engine.import_recordings(empty, [write_night(tmp_path, "second", seed=1, stages=[0, 2, 4] * 10)])
    user.work("Run")
    user.sees("Nobody in this cohort has N3")
    user.open(f"features?recipe={engine.Recipe(drop=['EEG/band_power'], families=['band_power']).to_link()}")
    user.sees("No feature is kept")
    user.go("Evaluation")
    user.sees("Keep at least one on the Features page")
    assert user.metric("People") == "2"


def test_a_misspelt_recipe_gets_suggestions(empty, lab, user_of):
    write_cohort(lab)
    engine.import_recordings(empty, [lab])
    user = user_of(empty)
    link = engine.Recipe(drop=["bandpower"], cohort={"without": ["p01"]}).to_link()
    user.open(f"features?recipe={link}")
    user.sees("Did you mean 'band_power'?")
    user.sees("Did you mean 'P01'?")
