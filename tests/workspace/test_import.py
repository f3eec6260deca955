"""Importing folders: their layouts, alignment, duplicates, moved files and privacy."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine import InputError, import_recordings
from engine.cohort import overview
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import analysed_span, load_table, reference_stages
from engine.importing import builtin_cohorts, editing, uploads
from engine.recordings.montage import guess_mapping, montage_key
from engine.recordings.signals.formats import open_signals
from engine.store.results import SavedRun
from tests.making import Trace, noise, some_stages, staged_signal, write_edf, write_night, write_stages
from tests.support import people_of


def stages_of(workspace, name):
    return reference_stages(workspace, workspace.store.cohort.recording(name)).tolist()


def test_one_bad_file_stops_nothing_and_a_second_import_computes_nothing(empty, lab):
    write_night(lab, "good", epochs=6)
    (lab / "cut.edf").write_bytes((lab / "good.edf").read_bytes()[:300])
    (lab / "junk.edf").write_text("not a recording")
    first = import_recordings(empty, [lab])
    assert first.imported == ["good"]
    assert first.computed
    assert sorted(error.split(":")[0] for error in first.errors) == [
        str(lab / "cut.edf"),
        str(lab / "junk.edf"),
    ]
    second = import_recordings(empty, [lab])
    assert (second.unchanged, second.computed) == (["good"], 0)


def test_the_isruc_layout_with_its_two_scorers(empty, lab):
    for number in (1, 10):
        write_edf(lab / f"{number}/{number}.rec", [Trace("C3-A2", noise(120, seed=number))])
        (lab / f"{number}/{number}_1.txt").write_text("0\n1\n2\n5\n")
        (lab / f"{number}/{number}_2.txt").write_text("0\n2\n2\n5\n")
    assert not import_recordings(empty, [lab]).errors
    assert [scoring.stages.tolist() for scoring in empty.store.scorings.of("1")] == [
        [0, 1, 2, 4],
        [0, 2, 2, 4],
    ]


def test_the_bids_layout_with_an_inherited_sidecar(empty, lab):
    for session in (1, 2):
        stem = f"sub-01/ses-{session}/eeg/sub-01_ses-{session}_task-sleep"
        write_edf(lab / f"{stem}_eeg.edf", [Trace("C3", noise(60, seed=session))])
        (lab / f"{stem}_events.tsv").write_text("onset\tduration\tstage\n0\t30\t7\n30\t30\t1\n")
    (lab / "task-sleep_events.json").write_text(json.dumps({"stage": {"Levels": {"7": "Wake", "1": "REM"}}}))
    (lab / "participants.tsv").write_text("participant_id\tage\tsex\nsub-01\t30\tF\n")
    assert not import_recordings(empty, [lab]).errors
    assert list(people_of(empty).values()) == ["sub-01", "sub-01"]
    assert stages_of(empty, "sub-01_ses-2_task-sleep_eeg") == [0, 4]
    assert empty.store.cohort.people()["sub-01"].age == 30


def test_one_persons_nights_are_grouped(empty, lab):
    for seed, name in enumerate(["anna_night1", "anna_night2", "SC4011E0-PSG", "SC4012E0-PSG"]):
        write_night(lab, name, seed=seed, epochs=4)
    import_recordings(empty, [lab])
    assert people_of(empty) == {
        "SC4011E0": "SC401",
        "SC4012E0": "SC401",
        "anna_night1": "anna",
        "anna_night2": "anna",
    }


def test_embedded_annotations_are_a_scoring(empty, lab):
    write_edf(
        lab / "a.edf",
        [Trace("C3", noise(90))],
        notes=[(0, 60, "Sleep stage W"), (40, 3, "Arousal"), (60, 30, "N2")],
    )
    import_recordings(empty, [lab])
    assert stages_of(empty, "a") == [0, 0, 2]


def test_alignment_by_clock_across_midnight(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3", noise(190))], time="23.58.50")
    (lab / "a.csv").write_text("Time,Stage\n00:00:00,W\n00:00:30,N1\n00:01:00,N2\n")
    import_recordings(empty, [lab])
    assert empty.store.cohort.recording("a").grid.offset == 10
    assert stages_of(empty, "a") == [-1, -1, 0, 1, 2, -1]


def test_times_from_zero_are_elapsed_when_midnight_would_not_fit(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3", noise(90))], time="23.59.00")
    (lab / "a.csv").write_text("Time,Stage\n00:00:00,W\n00:00:30,N1\n00:01:00,N2\n")
    assert not import_recordings(empty, [lab]).warnings
    assert stages_of(empty, "a") == [0, 1, 2]


def test_a_gap_keeps_later_epochs_with_their_own_signal(empty, lab):
    values = np.r_[noise(60, sd=10), noise(60, sd=40)]
    write_edf(lab / "a.edf", [Trace("C3", values)], onsets=[*range(60), *range(120, 180)])
    write_stages(lab / "a.txt", [0, 0, 1, 1, 3, 3])
    import_recordings(empty, [lab])
    recipe = engine.Recipe(families=["amplitude"], keep=["amplitude.sd"])
    sd = load_table(empty, recipe, resolve_inputs(empty, recipe)).nights[0].values[:, 0]
    np.testing.assert_allclose(sd, [9.3, 9.3, np.nan, np.nan, 37, 37], rtol=0.1)


def test_mismatches_of_length_and_of_epoch_length_are_reported(empty, lab):
    write_night(lab, "long", epochs=10)
    write_stages(lab / "long.txt", some_stages(14))
    write_night(lab, "twenty", seed=1, epochs=10)
    write_stages(lab / "twenty.txt", some_stages(15))
    result = import_recordings(empty, [lab])
    assert "leaves out 4 scored epochs" in result.warnings[0]
    assert "--epoch-seconds 20" in result.errors[0]


@pytest.mark.parametrize("shift", [-1, 3, 20])
def test_a_shifted_real_hypnogram_is_noticed_and_mended(empty, lab, shared, shift):
    shutil.copy(shared / "ucd-night/ucddb018.rec", lab)
    codes = (shared / "ucd-night/ucddb018_stage.txt").read_text().split()
    (lab / "ucddb018_stage.txt").write_text("\n".join(np.roll(codes, shift)))
    result = import_recordings(empty, [lab])
    recording = empty.store.cohort.recording("ucddb018")
    if abs(shift) > 1:
        assert any("looks shifted" in warning for warning in result.warnings)
    assert abs(recording.suggested_shift + shift) <= 1
    before = stages_of(empty, "ucddb018")
    editing.shift_reference(empty, recording.id, -shift)
    assert stages_of(empty, "ucddb018")[30:-30] == np.roll(before, -shift).tolist()[30:-30]
    assert empty.store.scorings.all()[recording.reference].stages.tolist() == before


def test_another_nights_hypnogram_is_noticed(empty, lab):
    write_night(lab, "a", epochs=300)
    assert not import_recordings(empty, [lab]).warnings
    write_stages(lab / "a.txt", some_stages(300, seed=9))
    assert "cannot predict its hypnogram" in import_recordings(empty, [lab]).warnings[0]


def test_the_same_recording_under_two_names(empty, lab):
    write_night(lab, "a")
    write_night(lab, "b", patient="someone else")
    result = import_recordings(empty, [lab])
    assert result.imported == ["a"]
    assert "same recording as a" in result.errors[0]


def test_a_re_exported_copy_is_noticed(empty, lab):
    values = staged_signal(some_stages(40))
    write_edf(lab / "a.edf", [Trace("C3-A2", values)])
    write_edf(lab / "b.edf", [Trace("C3:M2", values, physical=(-300, 300))], record_seconds=30)
    assert any(
        "looks like the same recording as a" in warning
        for warning in import_recordings(empty, [lab]).warnings
    )


def test_a_source_that_moved_or_changed(empty, lab):
    path = write_night(lab, "a", epochs=6)
    import_recordings(empty, [lab])
    write_night(lab, "a", seed=1, epochs=6)
    with pytest.raises(InputError, match="has changed"):
        engine.extract(empty, ["hjorth"])
    assert import_recordings(empty, [lab]).computed
    moved = lab.rename(lab.with_name("elsewhere"))
    assert str(path) in overview.recording_problems(empty, empty.store.cohort.recording("a (2)"))[0]
    assert import_recordings(empty, [moved]).computed == 0
    assert engine.extract(empty, ["hjorth"]) == 1


def test_an_edited_mapping_is_remembered_for_its_montage(empty, lab):
    file = open_signals(write_night(lab, "a", epochs=4, labels=["Ch 7"]))
    assert "channel mapping" in import_recordings(empty, [lab]).errors[0]
    empty.store.cohort.remember_mapping(
        montage_key(file), [replace(guess_mapping(file)[0], name="C4-M1", kind="EEG")]
    )
    write_night(lab, "b", seed=1, epochs=4, labels=["Ch 7"])
    import_recordings(empty, [lab])
    assert [recording.channels[0].name for recording in empty.store.cohort.recordings().values()] == [
        "C4-M1",
        "C4-M1",
    ]


def test_a_night_that_lacks_a_chosen_channel_is_named(empty, lab):
    write_night(lab, "a", epochs=4, labels=["C3-M2", "O1-M2"])
    write_night(lab, "b", seed=1, epochs=4)
    import_recordings(empty, [lab])
    assert resolve_inputs(empty, engine.Recipe(channels=["C3-M2", "O1-M2"])).notes == [
        "These nights were left out because they lack O1-M2: b."
    ]


def test_flagged_epochs_can_be_excluded(empty, lab):
    values = noise(120)
    values[3000:6000] = 0
    write_edf(lab / "a.edf", [Trace("C3", values)])
    write_stages(lab / "a.txt", [0, 1, 2, 3])
    import_recordings(empty, [lab])
    empty.store.cohort.change("a", exclude_flagged=True)
    assert reference_stages(empty, empty.store.cohort.recording("a"), ["C3"]).tolist() == [0, -1, 2, 3]


def test_wake_is_trimmed_by_default_only_in_a_day_long_recording(empty, lab):
    for name, wake in (("day", 1000), ("night", 100)):
        stages = [0] * wake + [2] * 10 + [0] * wake
        write_edf(lab / f"{name}.edf", [Trace("EMG", noise(30 * len(stages), 1), 1)], record_seconds=30)
        write_stages(lab / f"{name}.txt", stages)
    import_recordings(empty, [lab])
    spans = [
        analysed_span(recording, reference_stages(empty, recording))
        for recording in empty.store.cohort.recordings().values()
    ]
    assert spans == [(940, 1070), (0, 210)]


def test_names_and_birth_dates_are_stored_nowhere(empty, lab):
    path = write_night(lab, "a", epochs=6, patient="MCH-1 F 02-MAY-1951 Haagse_Harry")
    files = {"a.edf": path.read_bytes(), "../../a.txt": (lab / "a.txt").read_bytes()}
    files["subjects.csv"] = b"subject,name,age\na,Haagse_Harry,69"
    folder = uploads.save_uploads(empty, files.items())
    assert import_recordings(empty, [folder]).imported == ["a"]
    uploads.discard_unused(empty, folder)
    assert empty.store.cohort.people()["a"].age == 69
    for stored in filter(lambda entry: entry.is_file(), empty.folder.rglob("*")):
        assert b"Haagse" not in stored.read_bytes() and b"MAY-1951" not in stored.read_bytes(), stored


def test_real_and_synthetic_nights_never_mix(demo, lab):
    write_night(lab, "a")
    assert len(resolve_inputs(demo, engine.Recipe()).people) == 4
    import_recordings(demo, [lab])
    assert resolve_inputs(demo, engine.Recipe()).people == ["a"]
    run = engine.evaluate(demo, engine.Recipe(cohort={"source": "demo"}))
    assert "a" not in run.by_person
    assert run.summary()["synthetic"]
    builtin_cohorts.remove_demo(demo)
    assert list(people_of(demo)) == ["a"]
    assert not demo.demo.exists()
    assert not demo.store.saved.of_kind(SavedRun)


def test_the_demo_is_the_same_every_time(demo, empty):
    engine.add_demo(empty, people=2, hours=1.5)
    ours, theirs = (workspace.store.cohort.recording("demo-02") for workspace in (empty, demo))
    assert ours.content_hash == theirs.content_hash
    assert [channel.kind for channel in ours.channels] == ["EOG"] * 2 + ["EEG"] * 6 + ["EMG", "ECG"]
