"""Notices keep their codes wherever they go, and nothing depends on their wording."""

import copy
import dataclasses
import json
import pickle
import shutil

import duckdb
import pandas as pd
import pytest

import engine
from engine.domain.notices import Code, Notice
from engine.evaluation.runs import SYNTHETIC_NOTE
from engine.evaluation.studies import STUDIES
from engine.evaluation.studies.study import StudyAnswer
from engine.importing.importer import ImportResult
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.planning import plan_import
from engine.jobs.kinds.importing import ImportedNights, ImportNights
from engine.jobs.queue import Queue
from engine.store.results import SavedRun
from tests.inline_jobs import run_queued_jobs
from tests.making import some_stages, write_night, write_stages
from tests.support import cli_here

TEXT = "The first line\nends in [brackets]"
NOTICE = Notice(Code.ALIGNMENT, TEXT)


def codes_of(notices):
    return [notice.code for notice in notices]


def test_a_notice_is_its_text_to_other_programs():
    assert NOTICE == TEXT and hash(NOTICE) == hash(TEXT)
    assert " ".join([NOTICE]) == f"{NOTICE}" == json.loads(json.dumps(NOTICE)) == TEXT


def through_a_plan(notice):
    plan = ImportPlan(nights=[PlannedNight(id="a", person="a", notes=[notice])])
    return ImportPlan.model_validate_json(plan.model_dump_json()).nights[0].notes[0]


def through_a_job_result(notice):
    result = ImportedNights.of(ImportResult(changes=[notice]))
    return ImportedNights.model_validate(result.model_dump(mode="json")).changes[0]


@pytest.mark.parametrize(
    "carry",
    [
        copy.copy,
        copy.deepcopy,
        lambda notice: pickle.loads(pickle.dumps(notice)),
        lambda notice: dataclasses.asdict(ImportResult(warnings=[notice]))["warnings"][0],
        through_a_plan,
        through_a_job_result,
    ],
)
def test_a_notice_keeps_its_text_and_code(carry):
    carried = carry(NOTICE)
    assert (carried, carried.code) == (TEXT, Code.ALIGNMENT)


@pytest.mark.parametrize(
    ("stored", "code"),
    [
        ("Matches nothing: 'x' in the recipe's drop, which therefore has no effect.", Code.UNMATCHED_PATTERN),
        ("Out of date: since it was made, 1 night left its cohort.", Code.OUT_OF_DATE),
        ("Synthetic data: these figures say nothing about real sleep.", Code.SYNTHETIC),
        ("Only one person has N1, so it cannot be learned when that person is held out.", Code.UNCODED),
    ],
)
def test_a_note_that_a_release_stored_keeps_its_text_and_meaning(stored, code):
    notice = Notice.from_stored(stored)
    assert (notice, notice.code) == (stored, code)


def test_a_code_from_a_later_release_is_not_shown():
    notice = Notice.from_stored("A sentence. [not_yet_invented]")
    assert (notice, notice.code) == ("A sentence.", Code.UNCODED)


def write_night_with_two_faults(lab):
    """Its file holds a data record more than its header states, and its hypnogram is too long."""
    path = write_night(lab, "a")
    path.write_bytes(path.read_bytes() + bytes(200))
    write_stages(lab / "a.txt", some_stages(41))


def test_an_import_reports_and_stores_codes(empty, lab):
    write_night_with_two_faults(lab)
    result = engine.import_recordings(empty, [lab])
    assert {Code.INCOMPLETE_FILE, Code.ALIGNMENT} <= set(codes_of(result.warnings))
    assert all(warning.startswith("a: ") and warning.endswith(".") for warning in result.warnings)

    store = engine.Workspace(empty.folder).store
    assert codes_of(store.cohort.recording("a").warnings) == [Code.INCOMPLETE_FILE]
    assert codes_of(store.scorings.of("a")[0].head.warnings) == [Code.ALIGNMENT]
    assert cli_here(empty.folder, "import", lab)["warnings"] == result.warnings


def test_a_job_file_keeps_codes(empty, lab):
    write_night_with_two_faults(lab)
    queue = Queue(empty.folder)
    job = queue.submit(empty, ImportNights(plan=plan_import(empty, [lab])))
    run_queued_jobs(empty.folder)
    assert Code.INCOMPLETE_FILE in codes_of(queue.get(job.id).result.warnings)


def test_a_night_stored_without_codes_is_unchanged_by_another_import(empty, lab):
    write_night_with_two_faults(lab)
    engine.import_recordings(empty, [lab])
    with duckdb.connect(empty.folder / "somnoscope.duckdb") as connection:
        connection.execute("UPDATE recordings SET warnings = ['An earlier wording.']")
    workspace = engine.Workspace(shutil.copytree(empty.folder, empty.folder.with_name("copy")))
    assert workspace.store.cohort.recording("a").warnings == ("An earlier wording.",)
    result = engine.import_recordings(workspace, [lab])
    assert (result.unchanged, result.changes) == (["a"], [])
    assert codes_of(workspace.store.cohort.recording("a").warnings) == [Code.INCOMPLETE_FILE]


def test_a_saved_run_keeps_codes_and_prints_none(demo):
    run = engine.evaluate(demo, engine.Recipe(drop=("hjort",)))
    (saved,) = engine.Workspace(demo.folder).store.saved.of_kind(SavedRun)
    assert {Code.UNMATCHED_PATTERN, Code.SYNTHETIC} <= set(codes_of(saved.notes))
    assert all(note.endswith((".", "?")) for note in json.loads(json.dumps(run.summary()["notes"])))


def test_a_study_says_once_that_it_is_synthetic_whatever_its_runs_said(demo, monkeypatch):
    study = STUDIES["noise"]

    def run_with_an_earlier_wording(request, progress):
        request.notes.append(Notice(Code.SYNTHETIC, "These nights are made up."))
        request.synthetic = True
        return StudyAnswer("No answer.", pd.DataFrame(), None)

    monkeypatch.setitem(STUDIES, "noise", dataclasses.replace(study, run=run_with_an_earlier_wording))
    assert engine.run_study(demo, "noise")["notes"] == [SYNTHETIC_NOTE]
