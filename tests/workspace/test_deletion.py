"""A planted name is looked for in every byte of the workspace and of a new backup."""

import zipfile

import edfio
import mne
import numpy as np
import pytest

from engine import import_recordings
from engine.hosting import backup
from engine.importing import editing, uploads
from engine.importing.planning import plan_import
from engine.jobs.deletion import delete_nights
from engine.jobs.kinds.importing import ImportNights
from engine.jobs.queue import Queue
from engine.recordings.signals.formats import open_signals
from engine.support.parallel import no_progress
from tests.making import Trace, edf_bytes, noise, write_night
from tests.support import cli_inside, labels_of

NAME = "Haagse"
NOTES = [
    (0, 60, "Sleep stage W"),
    (1, 0, f"Patient {NAME} Harry, born 02-MAY-1951"),
    (5, 0, f"Lights off ({NAME} is reading)"),
    (60, 30, f"N2|{NAME}"),
]


def files_with(workspace, text, tmp_path):
    """With a new backup's contents, unpacked."""
    backup.backup(workspace, tmp_path / "new.zip", force=True)
    contents = {path: path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file()}
    with zipfile.ZipFile(tmp_path / "new.zip") as archive:
        contents |= {f"backup:{name}": archive.read(name) for name in archive.namelist()}
    needle = text if isinstance(text, bytes) else text.encode()
    return [str(name) for name, content in contents.items() if needle in content]


def upload(workspace, files):
    """As the page does."""
    folder = uploads.save_uploads(workspace, files.items())
    plan = plan_import(workspace, [folder])
    request = ImportNights(plan=plan, upload=folder.name)
    queue = Queue(workspace.folder)
    job = queue.submit(workspace, request)
    result = request.run(workspace, no_progress)
    queue.finish(job.id, result)
    return result


def night(seed=0, **options):
    return edf_bytes([Trace("C3-M2", noise(90, seed=seed))], **options)


def test_free_text_annotations_never_stay_in_an_upload(empty, lab, tmp_path):
    (lab / "a.edf").write_bytes(night(notes=NOTES, patient=f"X F 02-MAY-1951 {NAME}") + NAME.encode())
    assert upload(empty, {"a.edf": (lab / "a.edf").read_bytes()}).imported == ["a"]
    assert files_with(empty, NAME, tmp_path) == files_with(empty, "MAY-1951", tmp_path) == []
    kept = empty.real_path(empty.store.cohort.recording("a").path)
    assert [mark.label for mark in open_signals(kept).annotations()] == ["Sleep stage W", "Lights off", "N2"]
    np.testing.assert_array_equal(open_signals(kept).read(0), open_signals(lab / "a.edf").read(0))
    assert labels_of(empty, "a") == [0, 0, 2]
    assert import_recordings(empty, [lab]).unchanged == ["a"]  # the original is still the same night


def test_a_cleaned_upload_is_still_edf_to_other_readers(empty, tmp_path):
    notes = [edfio.EdfAnnotation(at, length or None, text) for at, length, text in NOTES]
    signal = edfio.EdfSignal(noise(90), 100, label="C3-M2", physical_dimension="uV")
    upload(empty, {"a.edf": edfio.Edf([signal], annotations=notes).to_bytes()})
    kept = edfio.read_edf(empty.real_path(empty.store.cohort.recording("a").path))
    assert [(note.onset, note.text) for note in kept.annotations] == [
        (0, "Sleep stage W"),
        (5, "Lights off"),
        (60, "N2"),
    ]


def test_free_text_annotations_never_stay_in_an_upload_of_another_format(empty, lab, tmp_path):
    raw = mne.io.RawArray(noise(90)[None] * 1e-6, mne.create_info(["C3-M2"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*NOTES, strict=True)))
    raw.save(lab / "a_raw.fif", verbose="error")
    sent = {"a_raw.fif": (lab / "a_raw.fif").read_bytes()}
    assert upload(empty, sent).imported == upload(empty, sent).unchanged == ["a_raw"]
    assert files_with(empty, NAME, tmp_path) == [] and labels_of(empty, "a_raw") == [0, 0, 2]
    (kept,) = empty.uploads.rglob("*.fif")
    assert [(mark.onset, mark.label) for mark in open_signals(kept).annotations()][1:] == [
        (5, "Lights off"),
        (60, "N2"),
    ]


def test_a_file_uploaded_twice_goes_with_its_person(empty, tmp_path):
    samples = night()[600:700]
    upload(empty, {"a.edf": night(), "b.edf": night(1)})
    upload(empty, {"a.edf": night()})
    assert upload(empty, {"copy.edf": night()}).errors
    assert len(files_with(empty, samples, tmp_path)) == 2  # once here, and once in the backup
    cli_inside(empty.folder, "delete", "a")
    assert files_with(empty, samples, tmp_path) == [] and files_with(empty, night(1)[600:700], tmp_path)


def test_a_partly_failed_or_abandoned_upload_leaves_nothing(empty, tmp_path):
    files = {
        "a.edf": night(),
        "a.csv": f"# {NAME}\nW\nN1\nN2".encode(),
        "b.edf": night(1),
        "b.csv": f"# {NAME}\n7\n8\n9".encode(),
        "subjects.csv": f"subject,name,age\na,{NAME},69".encode(),
    }
    result = upload(empty, files)
    assert result.imported == ["a"] and result.errors
    assert files_with(empty, NAME, tmp_path) == []
    uploads.save_uploads(empty, files.items())
    assert files_with(empty, NAME, tmp_path)
    cli_inside(empty.folder, "delete", "a")
    assert files_with(empty, NAME, tmp_path) == [] and not list(empty.uploads.iterdir())


def test_an_upload_that_a_job_is_importing_is_spared(empty):
    upload(empty, {"a.edf": night()})
    folder = uploads.save_uploads(empty, [("b.edf", night(1))])
    Queue(empty.folder).submit(empty, ImportNights(plan={"nights": []}, upload=folder.name))
    delete_nights(empty, empty.store.cohort.nights_of("a"))
    assert [path.name for path in empty.uploads.rglob("*.edf")] == ["b.edf"]


@pytest.mark.parametrize("restored", [False, True])
def test_what_the_store_knew_goes_from_its_file_and_its_copies(empty, lab, tmp_path, restored):
    upload(empty, {"a.edf": night()})
    import_recordings(empty, [write_night(lab, "b", seed=1, epochs=4)])
    editing.set_person_attributes(empty, "a", {"next of kin": NAME})
    if restored:
        backup.backup(empty, tmp_path / "earlier.zip")
        backup.restore(empty.folder, tmp_path / "earlier.zip", replace=True)
    assert len(files_with(empty, NAME, tmp_path)) == 2 + restored
    assert delete_nights(empty, empty.store.cohort.nights_of("a")) == []
    assert files_with(empty, NAME, tmp_path) == files_with(empty, night()[600:700], tmp_path) == []
    assert list(empty.store.cohort.people()) == ["b"]
