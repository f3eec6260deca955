"""What results, logs and the disk keep of deleted people and of deleted runs."""

import json
import resource
import shutil
import signal
from contextlib import contextmanager

import pytest

import engine
from engine import InputError, Recipe
from engine.evaluation.studies import open_answer
from engine.hosting import backup
from engine.importing import editing
from engine.jobs.deletion import delete_nights, delete_result
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.jobs.queue import Queue
from engine.store import database
from engine.store.results import SavedRun, SavedStudy
from tests.making import write_cohort
from tests.support import cli_inside, sql
from tests.workspace.test_deletion import files_with

RARE = "Kleine-Levin syndrome"
DIAGNOSES = {"P1": RARE, "P2": "Insomnia", "P3": "Insomnia", "P4": "Healthy", "P5": "Healthy"}
SMALL = Recipe(families=["hjorth"])


def build_clinic(workspace):
    folder = workspace.folder.with_name("clinic-files")
    folder.mkdir()
    write_cohort(folder, DIAGNOSES)
    (folder / "subjects.csv").write_text("\n".join(["subject,diagnosis", *map(",".join, DIAGNOSES.items())]))
    engine.import_recordings(workspace, [folder])
    engine.run_study(workspace, "groups", SMALL, options={"by": "diagnosis"})


@pytest.fixture
def clinic(built_once, tmp_path):
    """Return a workspace of five people, with a study of their diagnoses."""
    return engine.Workspace(shutil.copytree(built_once("clinic", build_clinic), tmp_path / "clinic"))


@contextmanager
def full_disk():
    """Let the store's file stay as it is, but no new file grow to half of the smallest store."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    rewrite = database.rewrite

    def rewrite_without_room(path):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
        try:
            rewrite(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "rewrite", rewrite_without_room)
        yield


def delete(workspace, person):
    assert delete_nights(workspace, workspace.store.cohort.nights_of(person)) == []


def answer_of(workspace):
    return open_answer(workspace, workspace.store.saved.of_kind(SavedStudy)[0])


def tables_with(workspace, text):
    """Search the rows themselves, as the file may hold a text compressed."""
    tables = sql(workspace, "SELECT table_name FROM duckdb_tables() WHERE table_name NOT LIKE 'features_%'")
    query = " UNION ".join(
        f"SELECT '{name}' FROM {name} AS t WHERE contains(t::VARCHAR, $1)" for (name,) in tables
    )
    return {name for (name,) in sql(workspace, query, text)}


def test_a_unique_diagnosis_and_its_kappa_leave_every_result(clinic, tmp_path):
    filtered = SMALL.changed(cohort={"where": {"diagnosis": [RARE, "Insomnia"]}})
    transfer = SMALL.changed(protocol={"name": "transfer", "by": "diagnosis", "test": [RARE]})
    pooled_run = engine.evaluate(clinic, filtered)
    own_run = engine.evaluate(clinic, transfer)
    before = answer_of(clinic).table
    assert {"studies", "results"} <= tables_with(clinic, RARE)

    delete(clinic, "P1")
    assert tables_with(clinic, RARE) == set() and files_with(clinic, RARE, tmp_path) == []
    assert tables_with(clinic, "P1") == {"activity"}
    after = answer_of(clinic)
    assert after.table.to_dict("records") == before[before["group"] != RARE].to_dict("records")
    assert "deleted" in after.text
    assert clinic.store.saved.find(SavedRun, own_run.id).kappa is None
    assert clinic.store.saved.find(SavedRun, pooled_run.id).kappa == pooled_run.saved.kappa


def test_a_group_goes_although_another_person_has_taken_its_diagnosis(clinic):
    editing.set_person_attributes(clinic, "P1", {"diagnosis": "Healthy"})
    editing.set_person_attributes(clinic, "P2", {"diagnosis": RARE})
    delete(clinic, "P1")
    assert RARE not in set(answer_of(clinic).table["group"])


def test_each_persons_kappa_leaves_a_box_plot(clinic):
    study = clinic.store.saved.of_kind(SavedStudy)[0]
    row = {"selector": "mRMR", "classifier": "LDA", "kappa": 0.5}
    content = {"table": [row | {"people": 5}], "points": [row | {"kappa": 0.123}], "chart": {"kind": "boxes"}}
    nights = clinic.store.saved.nights_of(study)
    clinic.store.saved.add(study.model_copy(update={"id": "boxes"}), nights, content=json.dumps(content))
    delete(clinic, "P1")
    answer = answer_of(clinic)
    assert answer.points.empty and list(answer.table["kappa"]) == [0.5] and answer.chart["kind"] == "grid"


def test_a_study_that_ends_after_the_deletion_is_redacted_too(clinic):
    study = clinic.store.saved.of_kind(SavedStudy)[0]
    nights = clinic.store.saved.nights_of(study)
    content = json.dumps(clinic.store.saved.study_content(study))
    delete(clinic, "P1")
    clinic.store.saved.add(study.model_copy(update={"id": "late"}), nights, content=content)
    assert tables_with(clinic, RARE) == set()


def test_the_log_keeps_a_deleted_persons_id_and_nothing_else(clinic):
    editing.rename_person(clinic, "P1", "Harry Haagse")
    editing.rename_person(clinic, "Harry Haagse", "P9")
    for night in ("P1", "P2"):
        copy_id = clinic.store.scorings.correct(clinic.store.scorings.of(night)[0], 6, 3)
        editing.set_reference(clinic, night, copy_id)
    (clinic.folder / "jobs").mkdir(exist_ok=True)
    (clinic.folder / "jobs/cutshort.json").write_text('{"title": "Harry Haagse')
    delete(clinic, "P9")
    log = clinic.store.database.activity()
    original, copy = (scoring.head.label for scoring in clinic.store.scorings.of("P2"))
    assert [what for _, _, action, what in log if action in ("corrected", "changed reference")] == [
        f"P2, from “{original}” to “{copy}”",
        f"P2, “{copy}”, epoch 7: N3",
        "P1",
        "P1",
    ]
    assert tables_with(clinic, "Haagse") == set() and not list(clinic.folder.glob("jobs/*.json"))


@pytest.mark.parametrize("line", ["purge", "delete P1"])
def test_a_deletion_on_a_full_disk_can_be_finished(clinic, tmp_path, line):
    with full_disk():
        message = cli_inside(clinic.folder, "delete", "P1", succeeds=False).stderr
        assert "the disk is full" in message and "somnoscope purge" in message
        cli_inside(clinic.folder, *line.split(), succeeds=False)
    assert files_with(clinic, RARE, tmp_path) == [str(clinic.store.database.path)]  # but not in a backup
    cli_inside(clinic.folder, *line.split())
    assert files_with(clinic, RARE, tmp_path) == [] and clinic.store.deletions.unpurged() == []


def test_a_deletion_stays_unfinished_while_a_replaced_store_cannot_be_read(clinic, tmp_path):
    backup.backup(clinic, tmp_path / "backup.zip")
    store = backup.restore(clinic.folder, tmp_path / "backup.zip", replace=True) / "somnoscope.duckdb"
    content = store.read_bytes()
    store.write_bytes(b"unreadable")
    assert str(store.parent) in cli_inside(clinic.folder, "delete", "P1", succeeds=False).stderr
    store.write_bytes(content)
    cli_inside(clinic.folder, "purge")
    assert "P1" not in engine.Workspace(store.parent).store.cohort.people()


def n_blocks(workspace):
    """Count the blocks by the values that are stored, which is what takes the space."""
    return sql(workspace, "SELECT count(DISTINCT block) FROM features_hjorth_v1_eeg")[0][0]


def test_a_trial_runs_features_go_with_the_last_result_or_job_that_needs_them(clinic):
    narrow, wide = (SMALL.changed(preprocessing={"band_hz": (1, top)}) for top in (20, 30))
    plain = engine.evaluate(clinic, SMALL)
    first = engine.evaluate(clinic, narrow)
    second = engine.evaluate(clinic, narrow.changed(scaling="none"))
    other = engine.evaluate(clinic, wide)
    for run, remaining in ((plain, 15), (first, 15), (second, 10)):
        cli_inside(clinic.folder, "run", "delete", run.id)
        assert n_blocks(clinic) == remaining
    with pytest.raises(InputError, match="already deleted"):
        delete_result(clinic, second.saved)

    queue = Queue(clinic.folder)
    job = queue.submit(clinic, EvaluateRecipe(recipe=wide))
    delete_result(clinic, other.saved)
    assert n_blocks(clinic) == 10
    queue.cancel(clinic.actor, job)
    assert "5 unused feature blocks" in cli_inside(clinic.folder, "purge").stdout and n_blocks(clinic) == 5
    assert engine.evaluate(clinic, narrow).saved.kappa == first.saved.kappa


def test_a_studys_features_go_with_it(clinic):
    engine.run_study(clinic, "noise", SMALL)
    assert n_blocks(clinic) == 20
    clinic.store.saved.delete(clinic.store.saved.of_kind(SavedStudy)[0])
    assert n_blocks(clinic) == 5
