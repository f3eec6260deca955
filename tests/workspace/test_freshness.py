"""A result is marked as soon as the data behind it has changed, and only then."""

import shutil

import pytest

import engine
from engine import Recipe, import_recordings
from engine.cohort.freshness import changes_since, scoring_notes
from engine.evaluation.selection_report import select
from engine.importing import deletion, editing
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.jobs.queue import Queue
from engine.jobs.request import ResultId
from engine.reports import html_report
from engine.scoring.scorer import score_recording
from engine.scoring.training import exported_model, import_model, load_model
from engine.store.results import SavedModel, SavedRun
from tests.making import some_stages, write_cohort, write_night, write_stages
from tests.support import cli_inside


@pytest.fixture
def studied(built_once, tmp_path):
    def build(workspace):
        lab = workspace.folder.with_name("studied-lab")
        write_cohort(lab, ["P01", "P02", "P03", "P04"], labels=["C3-M2", "O1-M2"])
        (lab / "subjects.csv").write_text("subject,sex\nP01,F\nP02,F\nP03,M\nP04,M")
        import_recordings(workspace, [lab])
        engine.train(workspace, Recipe(), "m")
        select(workspace, Recipe(selector={"name": "mrmr", "count": 3}))
        engine.run_study(workspace, "groups", Recipe())

    return engine.Workspace(shutil.copytree(built_once("studied", build), tmp_path / "studied"))


def source_of(workspace, name):
    return workspace.store.cohort.recording(name).path


def marks(workspace):
    return {saved.kind: "; ".join(changes_since(workspace, saved)) for saved in workspace.store.saved.all()}


CHANGES = {
    "the person of 1 night": lambda w, lab: editing.merge_people(w, "P02", "P01"),
    "units of 1 night": lambda w, lab: import_recordings(w, [source_of(w, "P01")], unit="mV"),
    "reference scoring of 1 night": lambda w, lab: editing.shift_reference(w, "P01", 1),
    "exclusions or trimming of 1": lambda w, lab: w.store.cohort.change("P01", excluded_channels=["O1-M2"]),
    "1 night joined": lambda w, lab: import_recordings(w, [write_night(lab, "P05", seed=9)]),
    "1 of its people was deleted": lambda w, lab: deletion.delete_person(w, "P04"),
}


@pytest.mark.parametrize("words", CHANGES)
def test_every_kind_of_result_is_marked_with_the_cause(studied, lab, words):
    assert set(marks(studied).values()) == {""}
    CHANGES[words](studied, lab)
    found = marks(studied)
    assert sorted(found) == ["model", "run", "selection", "study"]
    assert all(words in text for text in found.values()), found
    run = engine.open_run(studied, "custom")
    assert words in run.summary()["notes"][0] and run.summary()["out_of_date"]
    assert not engine.evaluate(studied, Recipe()).summary()["out_of_date"]


def test_an_edit_that_no_result_depends_on_marks_nothing(studied, lab):
    model = load_model(studied, "m")
    scoring = score_recording(studied, *model, studied.store.cohort.recording("P01"))
    studied.store.scorings.correct(scoring, 0, 3)
    editing.set_lights(studied, "P01", "22:31", "")
    import_recordings(studied, [source_of(studied, "P02")])
    import_recordings(studied, [write_stages(lab / "bare.txt", some_stages(40))], without_signals=True)
    studied.store.cohort.change("P01", trim_wake=True)
    studied.store.cohort.change("P01", trim_wake=False)
    assert set(marks(studied).values()) == {""}
    editing.set_person_attributes(studied, "P01", {"sex": "M"})
    assert {kind for kind, text in marks(studied).items() if text} == {"study"}


def test_deleting_marks_what_used_a_night_whoever_it_belonged_to_then(studied):
    editing.rename_person(studied, "P04", "someone")
    cli_inside(studied.folder, "delete", "someone")
    assert [saved.deleted_people for saved in studied.store.saved.all()] == [1] * 4
    assert list(engine.open_run(studied, "custom").by_person) == ["P01", "P02", "P03"]
    assert "1 of its people was deleted" in cli_inside(studied.folder, "model", "list").stdout


def test_a_card_never_shows_the_kappa_from_before_a_regrouping(real, tmp_path):
    for person in list(real.store.cohort.people()):
        if len(nights := real.store.cohort.nights_of(person)) == 2:
            editing.split_person(real, person, [nights[1].id], f"{person}b")
    leaky = engine.evaluate(real, "fast").summary()["kappa"]
    for person in [person for person in real.store.cohort.people() if person.endswith("b")]:
        editing.merge_people(real, person, person[:-1])
    card = engine.train(real, "fast", "m")
    assert (leaky, card["loso"]["kappa"]) == pytest.approx((0.775, 0.766), abs=0.001)
    assert engine.train(real, "fast", "again")["loso"] == card["loso"]
    assert len(real.store.saved.of_kind(SavedRun)) == 2  # the second model took the first one's run


def test_the_mark_goes_with_a_report_an_exported_model_and_an_automatic_scoring(studied, empty):
    scoring = score_recording(studied, *load_model(studied, "m"), studied.store.cohort.recording("P01"))
    import_recordings(studied, [source_of(studied, "P01")], unit="mV")
    assert b"Out of date" in html_report.run_report(studied, engine.open_run(studied, "custom"))
    assert "Score it again" in scoring_notes(studied.store.cohort.recording("P01"), scoring)[0]
    import_model(empty, exported_model(studied, studied.store.saved.find(SavedModel, "m")), "file")
    assert "units of 1 night" in marks(empty)["model"]


def test_a_finished_job_answers_a_request_again_only_on_the_same_data(studied):
    queue = Queue(studied.folder)
    request = (studied, EvaluateRecipe(recipe={}))
    job = queue.submit(*request)
    queue.finish(job.id, ResultId(id=engine.open_run(studied, "custom").id))
    assert queue.submit(*request).id == job.id
    editing.merge_people(studied, "P02", "P01")
    assert queue.submit(*request).id != job.id


def test_a_training_person_is_known_under_a_new_name(studied, lab):
    import_recordings(studied, [write_night(lab, "P01_night2", seed=9)])
    editing.rename_person(studied, "P01", "Anna")
    assert "training set" in " ".join(engine.score_file(studied, lab / "P01_night2.edf", "m").warnings)
