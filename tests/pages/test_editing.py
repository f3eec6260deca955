"""Every control of the Cohort page that changes stored data."""

import re

import engine
from engine import Recipe
from engine.cohort.freshness import changes_since
from engine.recordings.montage import montage_key
from engine.recordings.signals.formats import open_signals
from tests.making import some_stages, write_cohort, write_night, write_stages
from tests.serving import add_accounts
from tests.support import labels_of, people_of, sql


def test_people_are_described_renamed_merged_and_split(empty, lab, user_of):
    write_cohort(lab, ["P01", "P02", "P03", "P04"])
    engine.import_recordings(empty, [lab])
    engine.train(empty, Recipe(), "m")
    user = user_of(empty)
    user.open("cohort")
    user.press("Edit the person, lights or channels")
    user.fill("Age", "old")
    user.fill("Diagnosis", "insomnia")
    user.press("Save attributes")
    user.sees("'old' is not an age")
    user.fill("Age", "41,5")
    user.fill("New attribute", "AHI")
    user.fill("Value", "12")
    user.press("Save attributes")
    assert sql(empty, "SELECT age, diagnosis, AHI FROM nights WHERE person = 'P01'") == [
        (41.5, "insomnia", 12)
    ]

    user.fill("New name", "P02")
    user.press("Rename")
    user.sees("someone has this name already")
    user.fill("New name", "Anna")
    user.press("Rename")
    user.pick("Night", "P02")
    user.press("Merge")
    user.sees("Choose the other person")
    user.pick("Merge with", "Anna")
    user.press("Merge")
    user.press("Merge P02 into Anna")
    assert list(people_of(empty).values()) == ["Anna", "Anna", "P03", "P04"]
    user.go("Evaluation")
    user.sees("Out of date: since it was made, the person of 2 nights changed")
    user.go("Score")
    user.sees("its card describes the earlier data")
    user.go("Evaluation")
    user.work("Run")
    assert user.metric("People") == "3" and "since it was made" not in user.text

    user.go("Cohort")
    user.fill("Move them to", "Bea")
    user.press("Split")
    assert list(people_of(empty).values()) == ["Anna", "Bea", "P03", "P04"]
    user.press("People and nights")
    user.press("Delete")
    user.press("Delete the person Bea")
    assert list(people_of(empty)) == ["P01", "P03", "P04"]


def test_lights_attributes_channels_and_settings_of_a_night(empty, lab, user_of):
    paths = write_cohort(lab, labels=["C3-M2", "O1-M2"])
    engine.import_recordings(empty, [lab])
    run = engine.evaluate(empty, Recipe())
    user = user_of(empty)
    user.open("cohort?cohort=edit&edit=night&night=P02")
    user.fill("Lights-off", "22:40")
    user.fill("Lights-on", "22:35")
    user.press("Save lights")
    user.sees("22:35 is not after lights-off")
    user.fill("Lights-on", "22:45")
    user.press("Save lights")
    user.sees("the recording time is 5.0 min")
    user.fill("New attribute", "treatment")
    user.fill("Value", "placebo")
    user.press("Save attributes")
    query = "SELECT lights_off_s, lights_on_s, treatment FROM nights WHERE recording = 'P02'"
    assert sql(empty, query) == [(600, 900, "placebo")] and not changes_since(empty, run.saved)

    user.press("Channels")
    user.type_in_table(1, "Name", "C3-M2")
    user.press("Save channels")
    user.sees("needs a name of its own")
    user.type_in_table(1, "Name", "O2-M1")
    user.click("Also for the 2 other nights")
    user.work("Save channels")
    user.sees("channels changed from C3-M2, O1-M2 to C3-M2, O2-M1")
    assert sql(empty, "SELECT count(*) FROM channels WHERE name = 'O2-M1'") == [(3,)]
    assert empty.store.cohort.mapping(montage_key(open_signals(paths[0])))[1].name == "O2-M1"

    user.press("People and nights")
    user.click("Exclude flagged epochs")
    user.click("Trim wake to 30 minutes")
    user.pick("Exclude channels", "O2-M1")
    night = empty.store.cohort.recording("P02")
    assert (night.exclude_flagged, night.trim_wake, night.excluded_channels) == (True, True, ("O2-M1",))


def test_scorings_are_added_chosen_shifted_marked_and_removed(empty, lab, tmp_path, user_of):
    truth = some_stages(200)
    write_night(lab, "a", stages=truth)
    write_stages(lab / "a.txt", [*truth[3:], 0, 0, 0])
    engine.import_recordings(empty, [lab])
    (tmp_path / "second opinion.txt").write_text("0\n2\n5\n5\n" * 50)
    user = user_of(empty)
    user.open("cohort")
    user.press(r"Use the hypnogram shifted by \+3 epochs")
    assert labels_of(empty, "a")[3:] == truth[3:].tolist()
    user.open("cohort?cohort=edit&edit=scorings")
    user.press("Preview the hypnogram")
    user.sees("no file was given")
    user.upload(tmp_path / "second opinion.txt")
    user.press("Preview the hypnogram")
    user.pick("Coding convention", "ISRUC")
    user.press("Use these codes")
    user.work("Add to 1 night")
    assert not list(empty.uploads.iterdir())
    user.press("Edit")
    user.pick("Reference scoring", "second opinion")
    assert labels_of(empty, "a") == [0, 2, 4, 4] * 50
    user.click("Remove a scoring, or mark it as automatic")
    user.pick("Scoring", "second opinion")
    user.press("Mark as automatic")
    assert labels_of(empty, "a")[:-3] == truth[3:].tolist()
    user.press("Remove")
    user.press("Remove second opinion.txt for everyone")
    assert [scoring.head.name for scoring in empty.store.scorings.of("a")] == [
        "a.txt",
        "a.txt, shifted +3",
    ]


def test_hypnograms_alone_become_nights_on_a_question(demo, shared, tmp_path, user_of):
    (tmp_path / "more.csv").write_text(
        f"subject,name,AHI\n{next(shared.glob('dod-h-scorers/*1/*')).stem},Harry,7"
    )
    user = user_of(demo)
    user.open("cohort?cohort=add")
    user.fill("Folder or file", shared / "dod-h-scorers")
    user.press("Preview the import")
    user.sees("No recording goes with 125 hypnograms")
    user.press("Keep them without signals")
    user.pick("Coding convention", "1-3 NREM, 4 REM")
    user.press("Use these codes")
    user.work("Import 25 nights")
    assert (user.metric("Nights"), user.metric("Nights without signals")) == ("25", "25")
    user.press("See the hypnogram")
    user.sees("This night has hypnograms but no signals")
    user.pick("Compare with", "scorer_2")

    user.open("cohort?cohort=add&source=subjects")
    user.upload(tmp_path / "more.csv")
    user.press("Preview the table")
    user.work("Update 1 person")
    assert (
        sql(demo, "SELECT sum(AHI) FROM nights") == [(7,)] and demo.store.cohort.attribute_names()[0] == "AHI"
    )
    user.go("Features")
    user.press("Real cohort")
    user.sees(re.compile("25 nights were left out for having no signals"))
    user.go("Cohort")
    user.press("Remove the demo")
    user.press("Yes, remove it")
    assert len(people_of(demo)) == 25


def test_the_review_shows_what_is_known_and_keeps_a_typed_person(empty, lab, user_of):
    write_cohort(lab, ["P01", "P02"])
    user = user_of(empty)
    for _ in range(2):
        user.open("cohort?cohort=add")
        user.fill("Folder or file", lab)
        user.press("Preview the import")
        if not people_of(empty):
            user.type_in_table(1, "Person", "P01")
        user.sees(re.compile("Found 2 nights of 1 person"))
        user.work("Import 2 nights")
    user.sees("0 nights imported, 2 unchanged")
    assert people_of(empty) == {"P01": "P01", "P02": "P01"}


def test_a_viewer_can_edit_nothing(demo, user_of):
    add_accounts(demo, ann="admin", vic="viewer")
    buttons = {
        "person": ["Save attributes", "Rename", "Merge"],
        "night": ["Save lights"],
        "channels": ["Save channels"],
    }
    user = user_of(demo, "vic")
    user.open("cohort")
    for part, labels in (buttons | {"scorings": ["Preview the hypnogram"]}).items():
        user.open(f"cohort?cohort=edit&edit={part}")
        assert all(user.button(label).disabled for label in labels)
