"""No page brings the people set aside back, and each marks a repeated test."""

import shutil

import pytest

import engine
from engine.evaluation.folds import TEN_FOLDS
from engine.evaluation.selection_report import select
from engine.importing.deletion import delete_person
from engine.store.results import SavedChoice, SavedModel, SavedRun
from tests.making import write_cohort, write_night

RECIPE = engine.Recipe(name="small", families=["band_power"])
PEOPLE = ["P01", "P02", "P03", "P04", "P05"]


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysed")
    write_cohort(folder / "lab", PEOPLE)
    workspace = engine.Workspace(folder / "workspace")
    engine.import_recordings(workspace, [folder / "lab"])
    select(workspace, RECIPE.changed(selector={"name": "mrmr", "count": 2}))
    engine.evaluate(workspace, RECIPE.changed(hmm=True))
    return workspace.folder


@pytest.fixture
def workspace(analysed, tmp_path):
    """Return five people, with a selection and a run that used them all."""
    return engine.Workspace(shutil.copytree(analysed, tmp_path / "workspace"))


def people_in_newest(workspace, kind=SavedRun):
    return sorted(workspace.store.saved.nights_of(workspace.store.saved.of_kind(kind)[0]).used)


def test_an_earlier_result_does_not_bring_back_those_of_a_link(workspace, user_of):
    user = user_of(workspace)
    user.open(f"evaluation?recipe={RECIPE.changed(cohort={'without': ['P05']}).to_link()}")
    user.press("Use its settings")
    user.sees("Set aside: 1 person")
    user.go("Selection")
    user.work("Evaluate without selection")
    assert people_in_newest(workspace) == PEOPLE[:4]
    user.open(f"selection?{user.query}")
    user.press("Edit on the Features page")
    user.sees("leaving out each of 4 people")
    user.open(f"features?{user.query}")
    user.click("Set people aside")
    user.press("Set them aside for everyone")
    user.open("cohort")
    user.go("Evaluation")
    user.sees("Set aside: 1 person")


def test_they_stay_aside_until_released_and_a_repeat_is_marked(workspace, user_of):
    (earlier,) = workspace.store.saved.of_kind(SavedRun)
    user = user_of(workspace)
    user.open(f"features?recipe={RECIPE.to_link()}")
    user.click("Set people aside")
    user.press("Set these aside")
    user.sees("nobody is chosen")
    user.press("Choose 20 % at random")
    user.sees("leaving out each of 4 people")
    user.sees("People in this test set have already taken part in 2 earlier results")
    assert user.button("Undo").disabled
    user.work("Run the final test")
    user.sees("They have been tested 1 time")
    first = workspace.store.saved.of_kind(SavedRun)[0]
    others = sorted(set(PEOPLE) - set(first.recipe.protocol.test))

    user = user_of(workspace)
    user.open(f"evaluation?run={earlier.id}&recipe={earlier.recipe.to_link()}")
    user.sees("This result used 1 person whom a user has since set aside")
    user.open(f"evaluation?run={first.id}&result=methods")
    assert "Repeated test" not in user.text
    user.press("Continue from this recipe")
    user.sees("These people have already been tested 1 time")
    user.pick("Task", "Sleep or wake")
    user.work("Run")
    user.sees("Repeated test: people in this test set had already been in 1 final test")
    user.sees("This was a repeated test")
    assert "repeated test" in user.elements("selectbox")[-1].options[0]

    user.go("Score")
    user.press("Train a model")
    user.fill("Name of the model", "Final")
    user.work("Train")
    assert people_in_newest(workspace, SavedModel) == others

    workspace.store.saved.delete(first)
    user.go("Features")
    user.sees("leaving out each of 4 people")
    user.click("Set people aside")
    user.sees("Its result was deleted")
    user.sees("They have been tested 2 times")
    user.press("Release them")
    user.press("Yes, release 1 person")
    user.sees("leaving out each of 5 people")


def test_a_fresh_final_test_is_that_of_the_recipe_shown(workspace, user_of, lab):
    engine.import_recordings(workspace, [write_night(lab, "P06", seed=9)])
    recipe = RECIPE.changed(name="Fast", protocol=TEN_FOLDS)
    workspace.store.saved.add(SavedChoice(name="Fast", author="ann", recipe=recipe))
    user = user_of(workspace)
    user.open(f"features?recipe={recipe.to_link()}")
    user.click("Set people aside")
    user.press("Choose 20 % at random")
    user.work("Run the final test")
    test = workspace.store.saved.of_kind(SavedRun)[0]
    assert (test.name, test.n_tested) == ("Fast (saved), final test", 2)
    user.open(f"evaluation?run={test.id}&recipe={recipe.to_link()}")
    user.sees("had taken part in 2 earlier results")
    assert "different settings" not in user.text
    assert [metric.delta for metric in user.elements("metric")[:2]] == ["too few people for a CI", ""]
    user.pick("Task", "Sleep or wake")
    user.sees("It differs in: task.")


def test_a_run_explains_its_figures_after_a_deletion(workspace, user_of):
    (run,) = workspace.store.saved.of_kind(SavedRun)
    delete_person(workspace, "P05")
    user = user_of(workspace)
    user.open(f"evaluation?run={run.id}&result=methods")
    assert f"kappa {run.kappa:.3f} before a deletion" in user.elements("selectbox")[-1].options[0]
    user.sees("Its figures leave out the 1 deleted night")
    user.sees("Afterwards, 1 person was deleted. The figures are from the remaining test nights of 4 people")
    user.sees("No confidence intervals are given")
