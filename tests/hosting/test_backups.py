"""A backup never replaces a good one with a bad one, and a damaged store says how to recover."""

import pickle
import runpy
import shutil
import zipfile

import pytest

import engine
from engine.hosting import backup
from engine.importing import editing, uploads
from engine.importing.deletion import delete_person
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.jobs.queue import Queue
from engine.store.location import FILE_NAME
from engine.support.errors import StoreDamagedError
from tests.damage import cut_short, damage_an_index, damage_table
from tests.inline_jobs import run_queued_jobs
from tests.making import Trace, edf_bytes, noise
from tests.support import ROOT, cli_inside, free_port, labels_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Return a folder with a workspace of one uploaded night, and its backup."""
    folder = tmp_path_factory.mktemp("original")
    workspace = engine.Workspace(folder / "workspace")
    files = {"a.edf": edf_bytes([Trace("C3-M2", noise(90))]), "a.csv": b"W\nN1\nN2"}
    engine.import_recordings(workspace, [uploads.save_uploads(workspace, files.items())])
    backup.backup(workspace, folder / "backup.zip")
    return folder


@pytest.fixture
def site(original, tmp_path):
    return shutil.copytree(original, tmp_path / "site")


def refusal(workspace_folder, file):
    """Return the message of a `backup` that fails, and check that it left the earlier file alone."""
    before = file.read_bytes()
    message = cli_inside(workspace_folder, "backup", file, succeeds=False).stderr
    assert file.read_bytes() == before and not list(file.parent.glob(".*"))
    return message


def test_a_mistyped_workspace_is_not_backed_up(site):
    assert "workspcae: there is no workspace" in refusal(site / "workspcae", site / "backup.zip")
    assert not (site / "workspcae").exists()


@pytest.mark.parametrize(
    ("line", "succeeds"),
    [
        ("log", True),
        ("model list", True),
        ("user list", True),
        ("measures", False),
        ("export tables", False),
        ("model export a b", False),
        ("delete a", False),
        ("user remove ann", False),
    ],
)
def test_a_command_that_needs_a_workspace_makes_none(tmp_path, line, succeeds):
    assert "there is no workspace" in cli_inside(tmp_path / "typo", *line.split(), succeeds=succeeds).stderr
    assert not (tmp_path / "typo").exists()


def test_no_nights_replace_nights_only_by_force(site, empty):
    assert "holds 1 night, and this workspace holds none" in refusal(empty.folder, site / "backup.zip")
    cli_inside(empty.folder, "backup", site / "backup.zip", "--force")
    assert zipfile.ZipFile(site / "backup.zip").namelist() == [FILE_NAME]
    cli_inside(empty.folder, "backup", site / "backup.zip")


def test_the_demo_does_not_replace_a_labs_nights(site, short_demo):
    assert "holds only the demo" in refusal(short_demo.folder, site / "backup.zip")


def add_night(workspace, name, seconds):
    files = {f"{name}.edf": edf_bytes([Trace("C3-M2", noise(seconds))])}
    engine.import_recordings(workspace, [uploads.save_uploads(workspace, files.items())])


def test_another_workspaces_backup_is_replaced_only_by_force_or_if_damaged(site, empty):
    add_night(empty, "a", 60)
    assert "backup of another workspace" in refusal(empty.folder, site / "backup.zip")
    damaged = shutil.copy(site / "backup.zip", site / "damaged.zip")
    with damaged.open("r+b") as file:
        file.seek(1000)
        file.write(b"damage")
    backup.backup(empty, damaged)
    backup.backup(empty, site / "backup.zip", force=True)


def test_a_workspace_replaces_its_own_backup_after_a_restore_or_the_deletion_of_everyone(site):
    older = shutil.copy(site / "backup.zip", site / "older.zip")
    workspace = engine.Workspace(site / "workspace")
    editing.rename_person(workspace, "a", "renamed")
    backup.backup(workspace, site / "backup.zip")
    backup.restore(site / "restored", older)
    backup.backup(engine.Workspace(site / "restored"), shutil.copy(site / "backup.zip", site / "newer.zip"))

    delete_person(workspace, "renamed")
    add_night(workspace, "b", 60)
    backup.backup(workspace, site / "backup.zip")


def test_the_last_copy_of_an_upload_is_not_replaced(site):
    (upload,) = site.glob("workspace/uploads/*/a.edf")
    cut_short(upload)
    assert "a.edf" in refusal(site / "workspace", site / "backup.zip")
    upload.unlink()
    assert "a.edf" in refusal(site / "workspace", site / "backup.zip")
    assert "lacks 1 file" in cli_inside(site / "workspace", "backup", site / "another.zip").stderr


def test_a_damaged_block_stops_the_backup_and_the_advice_works(site):
    damage_table(site / "workspace" / FILE_NAME, "features_")
    message = refusal(site / "workspace", site / "backup.zip")
    assert f"{site / 'workspace' / FILE_NAME}: the store is damaged" in message and "--replace" in message
    cli_inside(site / "workspace", "restore", site / "backup.zip", "--replace")
    assert engine.export(engine.Workspace(site / "workspace"), site / "tables")["rows"]["features"] > 0


def test_a_damaged_index_stops_the_backup_and_is_repaired_without_loss(site):
    damage_an_index(site / "workspace" / FILE_NAME)
    assert "somnoscope purge" in refusal(site / "workspace", site / "backup.zip")
    cli_inside(site / "workspace", "purge")
    cli_inside(site / "workspace", "backup", site / "backup.zip")
    assert labels_of(engine.Workspace(site / "workspace"), "a") == [0, 1, 2]


@pytest.mark.parametrize("place", [0.05, 0.999])
def test_a_backup_that_reads_back_otherwise_replaces_nothing(site, monkeypatch, place):
    write = backup._write_archive

    def write_badly(path, *arguments):
        write(path, *arguments)
        content = bytearray(path.read_bytes())
        content[int(place * content.index(b"PK\x01\x02"))] ^= 0xFF
        path.write_bytes(content)

    monkeypatch.setattr(backup, "_write_archive", write_badly)
    assert "did not read back" in refusal(site / "workspace", site / "backup.zip")


def test_a_backup_of_a_damaged_store_is_not_restored(site):
    store = site / "workspace" / FILE_NAME
    damaged = shutil.copy(store, site / FILE_NAME)
    damage_table(damaged, "features_")
    with zipfile.ZipFile(site / "bad.zip", "w") as archive:
        archive.write(damaged, FILE_NAME)
    before = store.read_bytes()
    for folder in ("workspace", "new"):
        message = cli_inside(site / folder, "restore", site / "bad.zip", "--replace", succeeds=False).stderr
        assert "bad.zip: it is not a whole Somnoscope backup (its store is damaged" in message
    assert store.read_bytes() == before and not (site / "new").exists()


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.9])
def test_a_truncated_store_says_what_is_wrong_and_how_to_recover(site, share):
    cut_short(site / "workspace" / FILE_NAME, share)
    message = cli_inside(site / "workspace", "export", site / "tables", succeeds=False).stderr
    assert "the store is damaged" in message and "somnoscope restore" in message and "intact" not in message


def test_a_server_does_not_start_on_a_damaged_store(site, monkeypatch):
    damage_table(site / "workspace" / FILE_NAME, "recordings")
    monkeypatch.setattr(runpy, "run_module", lambda *_, **__: pytest.fail("Streamlit was started."))
    message = cli_inside(site / "workspace", "serve", "--port", free_port(), succeeds=False).stderr
    assert "the store is damaged" in message

    monkeypatch.setattr("pages.shared.session.FOLDER", site / "workspace")
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(ROOT / "app.py")
    assert stop.value.code == message.strip()


def test_a_job_reports_damage_without_naming_a_flag(site):
    queue = Queue(site / "workspace")
    job = queue.submit(engine.Workspace(site / "workspace"), EvaluateRecipe(recipe=engine.Recipe()))
    damage_table(site / "workspace" / FILE_NAME, "features_")
    run_queued_jobs(site / "workspace")
    message = queue.get(job.id).message
    assert (
        "the store is damaged" in message and "restore the latest backup" in message and "--" not in message
    )


def test_the_error_comes_back_from_a_worker_process():
    error = StoreDamagedError("store", "its end is missing")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
