"""Studies, people set aside, and the views of a run."""

import engine
from engine.store.results import SavedRun
from tests.making import write_cohort


def test_a_study_and_people_set_aside(demo, user_of):
    user = user_of(demo)
    user.open("studies")
    user.click("Which features tell N1 from REM?")
    user.work("Run the study")
    user.sees("These features separate N1 vs REM best")
    assert user.download("Table (CSV)").startswith(b"pair,feature,cohen_d")
    user.go("Features")
    user.click("Set people aside")
    user.press("Choose 20 % at random")
    user.sees("leaving out each of 3 people")
    user.work("Run the final test")
    user.sees("They have been tested")
    assert user.button("Run the final test").disabled
    (tested,) = demo.store.saved.of_kind(SavedRun)[0].recipe.protocol.test
    user.pick("People", "demo-02" if tested == "demo-01" else "demo-01")
    user.sees("1 of them took part in an earlier final test")
    assert "Kappa in the final test" not in user.text

    user.click("Save this recipe")
    user.fill("Name", "Without two")
    user.press("Save")
    user = user_of(demo)
    user.open("studies")
    user.pick("Recipe", "Without two")
    user.go("Score")
    user.press("Train a model")
    user.pick("Train from", "Without two")
    user.sees("The people set aside stay left out")
    user.go("Features")
    user.pick("Recipe", "Without two")
    user.sees("Set aside: 2 people")
    user.sees("leaving out each of 2 people")


def test_a_run_beside_the_starter_and_under_review(demo, user_of):
    run = engine.evaluate(demo, "fast")
    user = user_of(demo)
    user.open(f"evaluation?run={run.id}&result=compare")
    user.work("Score these nights with the starter")
    user.sees("The starter is better for")
    user.press("Certainty and review")
    user.sees("when the rest of the night learns")
    user.press("Sleep measures")
    user.click("likely ranges hold")
    user.sees("The ranges aim at 90 %")


def test_a_run_is_compared_with_several_scorers(demo, user_of):
    engine.evaluate(demo, "fast")
    user = user_of(demo)
    user.open("evaluation?result=scorers")
    user.sees("The model takes each scorer's place")


def test_the_demo_is_not_compared_with_real_nights_and_can_be_removed(demo, lab, user_of):
    write_cohort(lab)
    engine.import_recordings(demo, [lab])
    user = user_of(demo)
    user.open("features")
    user.press("Demo")
    user.sees("Not comparable with the last step")
    user.go("Cohort")
    user.press("Remove the demo")
    assert len(demo.store.cohort.recordings()) == 7
    user.press("Yes, remove it")
    assert len(demo.store.cohort.recordings()) == 3
