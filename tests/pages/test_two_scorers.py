"""Two users score one night, on the Night and Score pages."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from engine.importing.editing import set_reference
from tests.making import write_cohort
from tests.scorers import STAGES, add_model_scoring, as_user, correct, import_unscored_night
from tests.serving import add_accounts

BADGE = "Synthetic data, not real sleep"


@pytest.fixture
def model(empty, lab):
    import_unscored_night(empty, lab)
    add_accounts(empty, lead="admin", ann="analyst", bob="analyst")
    return add_model_scoring(empty)


def stages_by_author(workspace):
    """Return the author and the stages that a person gave, by epoch, of each corrected scoring."""
    copies = []
    for scoring in workspace.store.scorings.of("P01"):
        if scoring.head.kind == "corrected":
            stages = {epoch: stage for epoch, stage in enumerate(scoring.truth.tolist()) if stage >= 0}
            copies.append((scoring.head.author, stages))
    return sorted(copies, key=lambda copy: copy[0])


def test_users_who_take_turns_each_continue_one_scoring(empty, model, user_of):
    for epoch, name in enumerate(["ann", "bob", "ann", "bob"], 11):
        user = user_of(empty, name)
        user.open(f"night?epoch={epoch + 1}")
        user.click("Review and correct")
        user.press("N3")
    assert stages_by_author(empty) == [("ann", {11: 3, 13: 3}), ("bob", {12: 3, 14: 3})]
    user.sees("ann (2 epochs): compare")
    user.open("night?scoring=automatic")
    user.sees("This is the uncorrected scoring.")
    user.press("Continue yours")
    user.sees("Sleep report and downloads: The starter, corrected by bob")


def test_differences_are_settled_one_by_one_or_all_at_once_and_undone(empty, model, user_of):
    correct(empty, "ann", model, {12: 3, 20: 3})
    bobs = {12: 1, 14: 3, 20: 1, 25: 0}
    correct(empty, "bob", model, bobs)
    user = user_of(empty, "ann")
    user.open("night")
    user.press("bob .*: compare")
    user.sees("Difference 1 of 4")
    user.sees("Epoch 13")
    user.press("Keep N3")
    user.open(f"night?{user.query}")
    user.sees("Difference 1 of 3")
    user.press("Previous")
    user.press("Take bob's W")
    assert stages_by_author(empty)[0] == ("ann", {12: 3, 20: 3, 25: 0})
    user.press("Settle all")
    user.press("Take bob's stage in every difference")
    user.sees("No difference from bob's stages is left.")
    assert stages_by_author(empty)[0] == ("ann", bobs | {12: 3})
    for _ in range(3):
        user.press("Undo")
    user.sees("Difference 1 of 4")
    assert stages_by_author(empty) == [("ann", {12: 3, 20: 3}), ("bob", bobs)]


def test_score_opens_summarises_and_zips_the_users_corrections(empty, model, user_of):
    correct(empty, "ann", model, {range(10, 14): 0})
    correct(empty, "bob", model, {0: 1})
    user = user_of(empty, "ann")
    user.open("score")
    user.sees("total sleep time 13 min")
    user.sees("use “The starter, corrected by ann”, with 4 epochs reviewed.")
    user.sees("Also scored by bob.")
    assert "revised" not in user.text and "latest work" not in user.text
    with zipfile.ZipFile(io.BytesIO(user.download("All hypnograms and measures (ZIP)"))) as archive:
        assert pd.read_csv(archive.open("1-P01.csv"))["stage"][9:15].tolist() == ["W"] * 5 + ["N2"]
        measures = pd.read_csv(archive.open("sleep-measures.csv"))
    assert measures[["tst_min", "reviewed_epochs"]].values.tolist() == [[13, 4]]
    user.press("Review and report")
    user.sees("Sleep report and downloads: The starter, corrected by ann")


def test_score_and_the_report_name_revised_epochs_and_the_other_scoring(empty, model, user_of, monkeypatch):
    def revise(scoring):
        return replace(scoring, stages=np.r_[scoring.stages[:33], [2] * 7].astype(np.int8))

    with monkeypatch.context() as earlier:
        earlier.setattr("engine.store.corrections.now", lambda: "2020-01-01T10:00:00+00:00")
        as_user(empty, "bob").store.scorings.correct(model, 32, 2, revise=revise)
    by_hand = correct(empty, "bob", None, {0: 0, 1: 2})
    set_reference(empty, "P01", by_hand.head.id)
    user = user_of(empty, "bob")
    user.open("score")
    user.sees("with 1 epoch reviewed. The model learned from the corrections, and revised 7 other epochs.")
    others = "in “Scored by bob”, which the Night page opens. The night's reference is “Scored by bob”."
    user.sees(others)
    with zipfile.ZipFile(io.BytesIO(user.download("All hypnograms and measures (ZIP)"))) as archive:
        row = pd.read_csv(archive.open("sleep-measures.csv")).iloc[0]
    assert row["revised_epochs"] == 7 and others in row["other_scorings"]
    user.press("Review and report")
    user.click("Sleep report and downloads")
    user.sees("The other scoring is “Scored by bob”, partly scored (2 of 40 epochs) by a person.")

    user.fill("Your comment for the report", "Snores")
    assert b"Snores" in user.download("Report (HTML)")


def test_a_partly_scored_night_becomes_the_reference_only_after_a_warning(empty, model, user_of):
    scoring = correct(empty, "ann", None, dict(enumerate(STAGES[:2])))
    user = user_of(empty, "ann")
    user.open("night")
    user.click("Sleep report and downloads")
    user.press("Make this the night's reference")
    assert empty.store.cohort.recording("P01").reference is None
    assert sum("Only 2 of 40 epochs" in warning.value for warning in user.elements("warning")) == 2
    user.press("Yes, change the reference")
    assert empty.store.cohort.recording("P01").reference == scoring.head.id


def test_no_real_result_is_shown_under_the_demos_badge(demo, lab, user_of):
    import_unscored_night(demo, lab)
    add_model_scoring(demo)
    user = user_of(demo)
    user.open("score")
    user.sees("P01 · total sleep time")
    assert BADGE not in user.text
    user.press("Train a model")
    user.sees(BADGE)

    engine.import_recordings(demo, write_cohort(lab, ["P02", "P03"]))
    run = engine.evaluate(demo, "fast")
    user.open("evaluation")
    user.press("Demo")
    user.sees(BADGE)
    assert run.id not in user.query
    user.open(f"evaluation?{user.query}&run={run.id}")
    assert BADGE not in user.text
