"""The Night page's buttons and menus. Its keys and canvases are tested in the browser."""

import json

import pytest

import engine
from engine.hosting.preferences import load_display_settings
from tests.making import write_night
from tests.model_scoring import add_model_scoring

STAGES = [0] * 10 + [2] * 20 + [4] * 10


@pytest.fixture
def user(empty, lab, user_of):
    engine.import_recordings(empty, [write_night(lab, "P01", stages=STAGES)])
    return user_of(empty)


def test_an_epoch_is_corrected_compared_with_the_reference_and_restored(user, empty):
    user.open("night?epoch=15")
    user.click("Review and correct")
    user.press("Undo")
    user.sees("There is nothing to undo.")
    user.press("N3")
    user.press("Agree")
    user.sees("Epoch 17")
    user.sees("2 reviewed (5 %)")
    user.fill("Go to epoch or time", 1)
    user.pick("Next", "Disagreement")
    user.sees("Epoch 15")
    user.sees("N3 · other scoring: N2")
    user.sees("It was N2.")
    user.click("Sleep report and downloads")
    user.sees("The two differ in 1 epoch.")
    assert user.download("EDF+").startswith(b"0       ")
    user.press("Undo")
    user.press("Undo")
    assert empty.store.scorings.of("P01")[-1].stages.tolist() == STAGES


@pytest.mark.parametrize(("number", "shown"), [("0", 1), ("41", 40), ("x", 1), ("9" * 20, 1)])
def test_a_link_to_an_epoch_that_is_not_there_says_so(user, number, shown):
    user.open(f"night?epoch={number}")
    assert f"Epoch {shown}  \n" in user.text and user.elements("warning")


def test_display_settings_are_stored_and_reset(user, empty):
    defaults = load_display_settings(empty)
    user.open("night")
    user.press("Display")
    user.pick("EEG low cut", "Off")
    user.click("Negative up")
    assert load_display_settings(empty).band("EEG") == (None, defaults.band("EEG")[1])
    assert load_display_settings(empty).negative_up != defaults.negative_up
    user.press("Reset to defaults")
    assert load_display_settings(empty) == defaults


def test_a_review_survives_a_reload_and_stays_on_the_users_own_version(user, empty):
    reference = empty.store.scorings.of("P01")[0].head
    user.open(f"night?epoch=15&scoring={reference.id}")
    user.click("Review and correct")
    address_before_the_edit = f"night?{user.query}"
    user.press("N3")
    user.open(address_before_the_edit)
    user.sees("1 reviewed")
    user.sees("It was N2.")
    user.pick("Scoring", reference.label)
    assert "review=" not in user.query
    user.click("Review and correct")
    user.sees("1 reviewed")


def test_revisions_are_reported_only_while_there_are_any(user, empty):
    add_model_scoring(empty, "P01")

    def rows_of_marks():
        viewer = user.elements("bidi_component")[-1]
        return [row["label"] for row in json.loads(viewer.proto.json)["marks"]]

    user.open("night?epoch=15")
    user.click("Review and correct")
    user.press("N3")
    user.sees("Your last step changed")
    user.press("Undo")
    user.sees("0 reviewed (0 %). Every unreviewed epoch has the model's own stage.")
    user.press("N3")
    assert "Revised" in rows_of_marks()
    user.click("Learn from my corrections")
    assert "Revised" not in rows_of_marks()


def test_a_scorer_resumes_after_their_latest_correction_and_sees_which_is_the_reference(user, empty):
    reference = empty.store.scorings.of("P01")[0].head
    for epoch in (30, 15):
        user.open(f"night?epoch={epoch}&review=on")
        user.press("N3")
    user.open("night")
    user.sees("Epoch 16")
    assert f"Against the reference: {reference.label}" in user.elements("selectbox")[2].options
    hypnograms = json.loads(user.elements("bidi_component")[-1].proto.json)["hypnograms"]
    assert [each["name"].startswith("Reference: ") for each in hypnograms] == [False, True]
    user.pick("Scoring", f"Reference: {reference.label}")
    user.sees("Epoch 16")


def test_the_draft_of_a_note_waits_at_its_epoch(user, empty):
    user.open("night?epoch=15&review=on")
    user.press("Note")
    user.fill("Your note on epoch 15", "Electrode off")
    user.fill("Go to epoch or time", 16)
    user.sees("Your note on epoch 15 is not saved.")
    assert not user.field("Your note on epoch 16").value
    user.fill("Go to epoch or time", 15)
    user.press("Save the note")
    assert [note.text for note in empty.store.notes.of("P01")] == ["Electrode off"]
    assert "not saved" not in user.text
