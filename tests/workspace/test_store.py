import resource
import shutil
from dataclasses import replace

import numpy as np
import pytest

import engine
from benchmarks.soak import soak
from engine import InputError, Recipe
from engine.cohort.inputs import resolve_inputs
from engine.cohort.overview import nights_table
from engine.cohort.table import load_table
from engine.domain.access import Actor
from engine.features.families import FAMILIES
from engine.hosting import backup
from engine.importing import builtin_cohorts, deletion, uploads
from engine.jobs.kinds.importing import AddDemo
from engine.jobs.queue import Queue
from engine.recordings.assignment import Assignment
from engine.store.records import Fact
from engine.store.results import SavedModel
from engine.support.cache import Cache
from engine.support.errors import NotAllowedError
from tests.making import write_night
from tests.support import cli, cli_here


def values(workspace, recipe):
    return load_table(workspace, recipe, resolve_inputs(workspace, recipe)).nights[0].values


def test_nothing_is_computed_twice_and_nothing_stale_is_served(demo, monkeypatch):
    recipe = Recipe(families=["hjorth"])
    assert (engine.extract(demo, ["hjorth"]), engine.extract(demo, ["hjorth", "core"])) == (36, 0)
    plain = values(demo, recipe)
    assert (values(demo, recipe.changed(preprocessing={"band_hz": (8, 12)}))[:, 0] < plain[:, 0]).all()
    old = FAMILIES["hjorth"]
    monkeypatch.setitem(
        FAMILIES, "hjorth", replace(old, version=2, compute=lambda epochs: 2 * old.compute(epochs))
    )
    np.testing.assert_array_equal(values(demo, recipe), 2 * plain)


def test_deleting_a_person_removes_their_data_and_marks_what_used_them(empty, tmp_path):
    for seed, name in enumerate(["Zebedee", "b", "c"]):
        write_night(tmp_path / "lab", name, seed=seed)
    folder = uploads.save_uploads(
        empty, [(path.name, path.read_bytes()) for path in (tmp_path / "lab").iterdir()]
    )
    engine.import_recordings(empty, [folder])
    uploads.discard_unused(empty, folder)
    engine.train(empty, Recipe(), "model")
    blocks = len(empty.store.features.stored_blocks())
    cli(empty.folder, "delete", "Zebedee")
    run = engine.open_run(empty, "custom")
    assert (list(run.by_person), run.saved.deleted_people) == (["b", "c"], 1)
    assert empty.store.saved.find(SavedModel, "model").deleted_people == 1
    assert sorted(path.name for path in folder.iterdir()) == ["b.edf", "c.edf"]
    assert len(empty.store.features.stored_blocks()) == blocks * 2 // 3 and not empty.store.scorings.of(
        "Zebedee"
    )
    assert "Zebedee" not in repr((run.saved, empty.store.saved.nights_of(run.saved)))
    assert empty.store.database.activity()[0][2:] == ("deleted", "Zebedee")


def test_roles_are_enforced_where_the_write_happens(demo, tmp_path):
    run = engine.evaluate(demo, Recipe())
    engine.import_recordings(demo, [write_night(tmp_path, "real"), write_night(tmp_path, "second", seed=1)])
    viewer, analyst = (
        engine.Workspace(demo.folder, actor=Actor("kim", role)) for role in ("viewer", "analyst")
    )
    for_analysts = [
        lambda w: engine.import_recordings(w, [tmp_path / "real.edf"]),
        lambda w: engine.extract(w, ["hjorth"]),
        lambda w: engine.evaluate(w, Recipe()),
        lambda w: engine.run_study(w, "stage-pairs"),
        lambda w: engine.train(w, Recipe(), "m"),
        lambda w: uploads.save_uploads(w, [("a.txt", b"W")]),
        lambda w: w.store.cohort.change("real", trim_wake=True),
        lambda w: w.store.scorings.correct(w.store.scorings.of("real")[0], 0, 1),
        lambda w: Queue(w.folder).submit(w, AddDemo()),
        builtin_cohorts.remove_demo,
    ]
    for_admins = [
        lambda w: w.store.saved.delete(run.saved),
        lambda w: deletion.delete_person(w, "real"),
        lambda w: backup.backup(w, tmp_path / "backup.zip"),
        lambda w: w.store.database.activity(),
    ]
    before = demo.store.database.activity()
    for workspace, refused in ((viewer, for_analysts + for_admins), (analyst, for_admins)):
        for action in refused:
            with pytest.raises(NotAllowedError):
                action(workspace)
    assert demo.store.database.activity() == before
    for action in for_analysts:
        action(analyst)


@pytest.mark.parametrize("room", [0, 300_000])
def test_a_full_disk_gives_a_clear_error_and_loses_nothing(demo, room):
    """A limit on the size of files stands in for the disk."""
    demo.store.database.erase_deleted()
    most = room or 4096

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    before = values(demo, Recipe())
    assert (
        "The disk is full"
        in cli(demo.folder, "extract", "--families", "modwt", succeeds=False, preexec_fn=limit).stderr
    )
    np.testing.assert_array_equal(values(demo, Recipe()), before)
    assert cli_here(demo.folder, "extract", "--families", "modwt")["computed"]


def test_a_killed_process_leaves_the_store_whole(short_demo_folder, tmp_path):
    assert len(soak(short_demo_folder / "demo", tmp_path, kills=4)) == 4


def test_restoring_never_overwrites_and_refuses_what_is_no_backup(demo, tmp_path):
    backup.backup(demo, tmp_path / "backup.zip")
    deletion.delete_person(demo, "demo-01")
    with pytest.raises(InputError, match="--replace"):
        backup.restore(demo.folder, tmp_path / "backup.zip")
    shutil.copy(tmp_path / "backup.zip", tmp_path / "cut.zip")
    with (tmp_path / "cut.zip").open("r+b") as file:
        file.truncate(50_000)
    with pytest.raises(InputError, match="not a whole"):
        backup.restore(demo.folder, tmp_path / "cut.zip", replace=True)
    aside = backup.restore(demo.folder, tmp_path / "backup.zip", replace=True)
    assert (len(demo.store.cohort.people()), len(engine.Workspace(aside).store.cohort.people())) == (4, 3)


def test_only_changed_nights_are_read_again_and_no_change_is_missed(demo, monkeypatch):
    cohort = demo.store.cohort
    before = cohort.recordings()
    nights_table(demo, list(before.values()))
    first, *others = before["demo-01"].channels
    for change in [
        {"trim_wake": True},
        {"lights_off": 0.0},
        {"warnings": ("C3-M2",)},
        {"warnings": (), "excluded_channels": ("C3-M2",)},
        {"channels": (replace(first, scale=2 * first.scale), *others)},
        {"attributes": {"AHI": Fact(value=0.0, source="typed")}},
        {"attributes": {"AHI": Fact(value="0.0", source="typed")}},
        {"mapping": (Assignment("Cz", "EEG"),)},
        {"reference": None},
    ]:
        wanted = cohort.recording("demo-01").changed(**change)
        cohort.change("demo-01", **change)
        assert cohort.recording("demo-01") == wanted
        nights = list(cohort.recordings().values())
        updated = nights_table(demo, nights)
        with monkeypatch.context() as uncached:
            uncached.setattr("engine.cohort.overview._TABLES", Cache(1))
            uncached.setattr("engine.cohort.overview._ROWS", Cache(1))
            assert updated.equals(nights_table(demo, nights))
    assert cohort.recording("demo-02") is before["demo-02"]
