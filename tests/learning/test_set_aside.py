"""People set aside reach nothing but a final test, and every such test is counted."""

import json
import shutil
import zipfile

import duckdb
import pandas as pd
import pytest

import engine
from engine import InputError, Recipe
from engine.cohort import set_aside
from engine.domain.access import Actor
from engine.evaluation.selection_report import select
from engine.evaluation.studies.study import without_narrow_intervals
from engine.importing import editing
from engine.reports import result_tables
from engine.reports.methods_text import methods_paragraph
from engine.store.location import FILE_NAME
from engine.store.results import SavedRun
from tests.making import write_cohort, write_night
from tests.support import ROOT, cli_inside

PEOPLE = ["P01", "P02", "P03", "P04", "P05"]
RECIPE = Recipe(families=["band_power"])


@pytest.fixture(scope="module")
def five_people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("five")
    write_cohort(folder, PEOPLE)
    engine.import_recordings(engine.Workspace(folder / "workspace"), list(folder.glob("*.edf")))
    return folder / "workspace"


@pytest.fixture
def workspace(five_people, tmp_path):
    """Return five people, of whom the last two are set aside."""
    workspace = engine.Workspace(shutil.copytree(five_people, tmp_path / "workspace"))
    set_aside.set_aside(workspace, ["P04", "P05"])
    return workspace


def final_test(workspace, *people, **changes):
    return engine.evaluate(
        workspace, RECIPE.changed(protocol={"name": "set-aside", "test": people}, **changes)
    )


def test_no_analysis_of_any_user_takes_them(workspace):
    colleague = engine.Workspace(workspace.folder, actor=Actor("ben", "analyst"))
    final = RECIPE.changed(protocol={"name": "set-aside", "test": ["P04"]})
    run = engine.evaluate(colleague, RECIPE.changed(cohort={"people": PEOPLE}))
    engine.evaluate(colleague, RECIPE.changed(protocol={"name": "epoch-split"}))
    select(colleague, final.changed(selector={"name": "mrmr", "count": 2}))
    engine.run_study(colleague, "stage-pairs", RECIPE, shared={"cohort": {"without": []}})
    engine.train(colleague, final, "model")
    results = workspace.store.saved.all()
    assert len(results) == 6
    for result in results:
        assert workspace.store.saved.nights_of(result).used == set(PEOPLE[:3]), result.name
    assert any("2 people were left out for being set aside" in note for note in run.notes)
    assert "2 people were left out" in cli_inside(workspace.folder, "train", "--name", "other").stderr
    assert not workspace.store.set_aside.tests()


def test_only_an_analysts_release_brings_them_back(workspace):
    with pytest.raises(InputError):
        set_aside.release(engine.Workspace(workspace.folder, actor=Actor("vera", "viewer")), ["P04"])
    final_test(workspace, "P04")
    for _ in range(2):
        set_aside.release(workspace, ["P04"])
    assert list(engine.evaluate(workspace, RECIPE).by_person) == PEOPLE[:4]
    assert final_test(workspace, "P04").saved.earlier_tests == 1
    actions = [entry[2] for entry in workspace.store.database.activity()]
    assert actions.count("released people set aside") == 1


def test_a_repeat_is_counted_after_a_deletion_and_a_new_name(workspace, tmp_path):
    first = final_test(workspace)
    assert list(first.by_person) == ["P04", "P05"] and first.summary()["earlier_tests"] == 0
    assert "trained on 3 people, and tested on 2 others" in methods_paragraph(first.saved)
    assert "repeated test" not in methods_paragraph(first.saved) and not first.warnings

    workspace.store.saved.delete(first.saved)
    editing.rename_person(workspace, "P04", "Anna")
    colleague = engine.Workspace(workspace.folder, actor=Actor("ben", "analyst"))
    second = engine.open_run(workspace, final_test(colleague, "Anna", hmm=True).id)
    assert second.summary()["notes"][0].startswith("Repeated test") and second.saved.n_subjects == 4
    assert "had already been in 1 final test," in methods_paragraph(second.saved)
    assert final_test(workspace, "P01").saved.earlier_tests == 0

    recipe = tmp_path / "final.json"
    recipe.write_text(first.recipe.to_json())
    printed = cli_inside(workspace.folder, "study", "stage-pairs", "--recipe", recipe, "--json")
    assert (
        "had already been in 2 final tests" in printed.stderr
        and json.loads(printed.stdout)["earlier_tests"] == 2
    )
    assert final_test(workspace, "P05").saved.earlier_tests == 2


def test_a_final_test_on_people_whom_results_have_used_says_so(workspace):
    for smoothed in (False, True):
        engine.evaluate(workspace, RECIPE.changed(hmm=smoothed))
    assert not final_test(workspace, "P04").warnings
    editing.rename_person(workspace, "P01", "Anna")
    set_aside.set_aside(workspace, ["Anna"])
    run = engine.open_run(workspace, final_test(workspace, "Anna", "P04").id)
    assert (run.saved.earlier_uses, run.saved.earlier_tests) == (2, 1)
    assert "had taken part in 2 earlier results" in " ".join(run.summary()["notes"])
    assert "had taken part in 2 earlier results" in methods_paragraph(run.saved)


def test_an_interval_over_fewer_than_five_people_is_kept_but_not_shown(workspace):
    few = final_test(workspace)
    assert few.summary()["intervals"]["kappa"]
    overall = result_tables.overall_table(few.summary())
    assert list(overall) == ["Measure", "Value (too few people for a CI)"]
    assert "(" not in "".join(overall.iloc[:, 1]) + result_tables.stage_table(few.summary()).to_csv()
    assert "No confidence intervals are given" in methods_paragraph(few.saved)
    printed = cli_inside(workspace.folder, "study", "transforms").stdout
    assert "too few people for a CI" in printed and "95 %" not in printed and "kappa_low" not in printed

    set_aside.release(workspace, PEOPLE)
    enough = engine.evaluate(workspace, RECIPE)
    assert result_tables.overall_table(enough.summary())["Value (95 % CI)"].str.endswith(")").all()
    assert "intervals come from a bootstrap" in methods_paragraph(enough.saved)
    groups = pd.DataFrame({"people": [4, 5], "kappa_low": [0.6, 0.7]})
    assert without_narrow_intervals(groups)["kappa_low"].isna().tolist() == [True, False]


def test_the_facts_follow_a_person_through_merging_splitting_and_other_nights(workspace, lab):
    final_test(workspace, "P05")
    editing.merge_people(workspace, "P04", "P01")
    assert set_aside.people_set_aside(workspace) == {"P01", "P05"}
    editing.split_person(workspace, "P01", ["P04"], "Berta")
    assert set_aside.people_set_aside(workspace) == {"Berta", "P05"}

    engine.import_recordings(workspace, [write_night(lab, "later", seed=9)])
    editing.merge_people(workspace, "later", "P05")
    cohort = workspace.store.cohort
    cohort.delete([cohort.recording("P05")])
    assert "P05" in set_aside.people_set_aside(workspace) and len(set_aside.tests_on(workspace, ["P05"])) == 1
    cohort.delete([cohort.recording("later")])
    engine.import_recordings(workspace, [write_night(lab, "P05", seed=10)])
    assert set_aside.people_set_aside(workspace) == {"Berta"} and not workspace.store.set_aside.tests()


def test_the_final_tests_of_store_format_2_are_counted(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/formats/format-2.zip") as archive:
        archive.extractall(tmp_path)
    with duckdb.connect(tmp_path / FILE_NAME) as connection:
        runs = connection.execute("SELECT id FROM results WHERE kind = 'run' ORDER BY number").fetchall()
        for (run,), person in zip(runs, ["demo-01", "demo-02", "demo-01"], strict=False):
            patch = json.dumps({"protocol": {"name": "set-aside", "test": [person]}})
            connection.execute(
                "UPDATE results SET recipe = json_merge_patch(recipe, ?) WHERE id = ?", [patch, run]
            )
            connection.execute("DELETE FROM predictions WHERE run = ? AND recording != ?", [run, person])
    workspace = engine.Workspace(tmp_path)
    oldest_first = workspace.store.saved.of_kind(SavedRun)[::-1]
    assert [run.earlier_tests for run in oldest_first] == [0, 0, 1, 0]
    assert [run.earlier_uses for run in oldest_first] == [0, 1, 2, 0]  # The third also follows a model.
    assert "trained on 1 person, and tested on 1 other." in methods_paragraph(oldest_first[2])
    assert len(set_aside.tests_on(workspace, ["demo-01"])) == 2 and not set_aside.people_set_aside(workspace)
