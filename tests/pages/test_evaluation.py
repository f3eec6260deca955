"""Studies, people set aside, and the views of a run."""

import engine
from tests.making import write_cohort


def test_a_study(demo, user_of):
    user = user_of(demo)
    user.open("studies")
    user.click("Which features tell N1 from REM?")
    user.work("Run the study")
    user.sees("These features separate N1 vs REM best")
    assert user.download("Table (CSV)").startswith(b"pair,feature,cohen_d")


def test_a_saved_recipe_leaves_out_whom_it_was_chosen_without(demo, user_of):
    user = user_of(demo)
    recipe = engine.load_recipe("fast").changed(cohort={"without": ["demo-01", "demo-02"]})
    user.open(f"features?recipe={recipe.to_link()}")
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
