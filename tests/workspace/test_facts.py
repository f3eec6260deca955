"""Stored facts about nights and people survive changes to their files, and each change is reported."""

import datetime
import shutil
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import engine
from engine import InputError, Recipe, import_recordings
from engine.cohort.inputs import resolve_inputs
from engine.domain.stages import STAGE_NAMES
from engine.importing import editing, uploads
from engine.recordings.montage import guess_mapping
from engine.recordings.signals.formats import open_signals
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from tests.making import (
    Trace,
    noise,
    some_stages,
    staged_signal,
    write_cohort,
    write_edf,
    write_night,
    write_stages,
)
from tests.support import labels_of, people_of, sql

TABLE = (
    "recording,subject,age,sex,lights off,AHI\n"
    "P01,anna,30,F,22:32,4\nP02,anna,30,F,22:35,11\nP03,ben,61,M,,30\n"
)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    return tmp_path / "t.csv"


def changes_text(result):
    return " ".join(result.changes)


def test_an_import_without_the_table_and_the_unit_loses_neither(empty, lab, table):
    write_cohort(lab)
    import_recordings(empty, [lab], subjects=table, unit="mV", attributes=["AHI"], cohort="clinic")
    query = "SELECT recording, person, age, sex, lights_off_s, AHI, cohort FROM nights ORDER BY 1"
    expected = [
        ("P01", "anna", 30, "F", 120, 4, "clinic"),
        ("P02", "anna", 30, "F", 300, 11, "clinic"),
        ("P03", "ben", 61, "M", None, 30, "clinic"),
    ]
    assert sql(empty, query) == expected
    again = import_recordings(empty, [lab])
    assert (again.unchanged, again.computed, again.changes) == (["P01", "P02", "P03"], 0, [])
    assert sql(empty, query) == expected
    assert sql(empty, "SELECT DISTINCT scale FROM channels") == [(1000,)]


def test_an_equal_source_changes_a_fact_and_says_so(empty, lab, table):
    write_cohort(lab)
    import_recordings(empty, [lab], subjects=table, unit="mV", attributes=["AHI"])
    table.write_text(TABLE.replace("P02,anna,30,F,22:35,11", "P02,cleo,44,F,22:36,12").replace("61", "62"))
    changes = changes_text(import_recordings(empty, [lab], subjects=table, unit="uV"))
    for words in (
        "P02: Its person changed from anna to cleo",
        "ben: Its age changed from 61 to 62",
        "lights-off changed from 22:35:00 to 22:36:00",
        "AHI changed from 11 to 12",
        "unit changed from mV to µV",
    ):
        assert words in changes
    assert people_of(empty) == {"P01": "anna", "P02": "cleo", "P03": "ben"}


def test_what_a_user_typed_outranks_any_table(empty, lab, table):
    write_cohort(lab)
    import_recordings(empty, [lab], subjects=table)
    editing.split_person(empty, "anna", ["P02"], "dora")
    editing.set_person_attributes(empty, "ben", {"age": "59", "sex": ""})
    editing.set_lights(empty, "P01", "22:31", "22:48")
    changes = changes_text(import_recordings(empty, [lab], subjects=table))
    assert "stays the night of dora" in changes
    assert "age stays 59 as typed" in changes
    assert sql(
        empty, "SELECT person, age, sex, lights_off_s, lights_on_s FROM nights ORDER BY recording"
    ) == [
        ("anna", 30, "F", 60, 1080),
        ("dora", None, None, 300, None),
        ("ben", 59, None, None, None),
    ]


def test_stage_codes_and_the_epoch_length_are_remembered(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3", noise(80))])
    (lab / "a.txt").write_text("0\n1\n2\n5\n")
    import_recordings(empty, [lab], epoch_seconds=20, stage_codes="isruc")
    assert import_recordings(empty, [lab]).unchanged == ["a"]
    assert labels_of(empty, "a") == [0, 1, 2, 4]
    (lab / "a_other.txt").write_text("0\n1\n2\n2\n")
    assert "a_other.txt: the file does not say which stages" in import_recordings(empty, [lab]).errors[0]


def test_a_new_night_follows_its_person_through_renames_and_merges(empty, lab, table):
    write_cohort(lab, ["anna_night1", "bob_night1", "P03"])
    import_recordings(empty, [lab], subjects=table)
    editing.merge_people(empty, "bob", "anna")
    editing.rename_person(empty, "anna", "A17")
    editing.rename_person(empty, "ben", "B9")
    write_night(lab, "bob_night2", seed=5)
    write_night(lab, "P04", seed=6)
    table.write_text(TABLE + "P04,ben,61,M,,2\n")
    import_recordings(empty, [lab], subjects=table)
    assert sorted(people_of(empty).values()) == ["A17"] * 3 + ["B9"] * 2
    assert resolve_inputs(empty, Recipe(cohort={"without": ["bob"]})).people == ["B9"]


def test_merging_keeps_what_either_knew_and_names_the_conflict(empty, lab):
    write_cohort(lab)
    (lab / "subjects.csv").write_text("subject,age,sex,diagnosis\nP01,30,,\nP02,31,F,insomnia\n")
    import_recordings(empty, [lab])
    assert "it is now 30" in editing.merge_people(empty, "P02", "P01")[0]
    import_recordings(empty, [lab])
    query = "SELECT DISTINCT person, age, sex, diagnosis FROM nights WHERE recording != 'P03'"
    assert sql(empty, query) == [("P01", 30, "F", "insomnia")]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda workspace: editing.rename_person(workspace, "P01", " "), "empty"),
        (lambda workspace: editing.rename_person(workspace, "P01", "P02"), "merge the two"),
        (lambda workspace: editing.merge_people(workspace, "P01", "P01"), "nobody else"),
        (
            lambda workspace: editing.split_person(workspace, "P01", ["P01"], "x"),
            "each of the two people needs a night",
        ),
        (lambda workspace: editing.set_person_attributes(workspace, "P01", {"age": "old"}), "not an age"),
        (lambda workspace: editing.set_person_attributes(workspace, "P01", {"sex": "2"}), "F or M"),
        (lambda workspace: editing.set_lights(workspace, "P01", "late", ""), "not a time"),
        (lambda workspace: editing.set_lights(workspace, "P01", "10:40", ""), "not within the night"),
        (lambda workspace: editing.set_lights(workspace, "P01", "22:40", "22:35"), "not after lights-off"),
    ],
)
def test_a_mistaken_edit_changes_nothing(empty, lab, edit, cause):
    write_cohort(lab, ["P01", "P02"])
    import_recordings(empty, [lab])
    before = (empty.folder / "revision").read_bytes()
    with pytest.raises(InputError, match=cause):
        edit(empty)
    assert (empty.folder / "revision").read_bytes() == before


def test_a_nights_mapping_changes_without_an_import_and_survives_one(empty, lab):
    path = write_night(lab, "a", labels=["C3-M2", "O1-M2", "Ch 7"])
    import_recordings(empty, [lab])
    empty.store.cohort.change("a", excluded_channels=["O1-M2"])
    first, second, third = guess_mapping(open_signals(path))
    query = "SELECT channel, avg(value) FROM features WHERE feature = 'band_power.power_slow' GROUP BY 1"
    before = dict(sql(empty, query))
    mapping = [
        replace(first, unit="mV"),
        replace(second, name="O2-M1"),
        replace(third, name="E1-M2", kind="EOG"),
    ]
    assert "channels changed" in changes_text(editing.remap_channels(empty, ["a"], mapping))
    assert import_recordings(empty, [lab]).unchanged == ["a"]
    after = dict(sql(empty, query))
    assert sorted(after) == ["C3-M2", "E1-M2"]
    assert empty.store.cohort.recording("a").excluded_channels == ("O2-M1",)
    assert after["C3-M2"] == pytest.approx(before["C3-M2"] + 60, abs=0.01)  # a thousandfold, in dB


@pytest.mark.parametrize("still_shifted", [False, True])
def test_a_hypnogram_corrected_after_a_shift_is_used(empty, lab, still_shifted):
    truth = some_stages(200)
    write_night(lab, "a", stages=truth)
    write_stages(lab / "a.txt", np.roll(truth, 4))
    import_recordings(empty, [lab])
    editing.shift_reference(empty, "a", empty.store.cohort.recording("a").suggested_shift)
    assert not import_recordings(empty, [lab]).warnings
    assert labels_of(empty, "a")[:190] == truth[:190].tolist()
    truth[50:53] = (truth[50:53] + 1) % 5
    write_stages(lab / "a.txt", np.roll(truth, 4 if still_shifted else 0))
    assert "a.txt has changed" in changes_text(import_recordings(empty, [lab]))
    assert labels_of(empty, "a")[:190] == truth[:190].tolist()


@pytest.mark.parametrize("imported_beside_it", [False, True])
def test_a_replaced_hypnogram_is_kept_but_no_longer_learned_from(empty, lab, imported_beside_it):
    write_night(lab, "P02")
    import_recordings(empty, [lab])
    corrected = some_stages(40)
    corrected[:5] = 3
    write_stages(lab / "P02_corrected.csv", corrected)
    if imported_beside_it:
        import_recordings(empty, [lab])
    (lab / "P02.txt").unlink()
    assert "reference scoring changed from P02.txt to P02_corrected.csv" in changes_text(
        import_recordings(empty, [lab])
    )
    assert labels_of(empty, "P02") == corrected.tolist()
    (old,) = (scoring for scoring in empty.store.scorings.of("P02") if scoring.head.replaced)
    assert old.stages.tolist() == some_stages(40).tolist()


def test_a_hypnogram_that_is_merely_gone_stays(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3", noise(130))])
    (lab / "a.csv").write_text("Time,Stage\n22:30:10,W\n22:30:40,N1\n22:31:10,N2\n")
    import_recordings(empty, [lab])
    (lab / "a.csv").unlink()
    result = import_recordings(empty, [lab])
    assert result.unchanged == ["a"]
    assert "is gone" in " ".join(result.warnings)
    assert labels_of(empty, "a") == [0, 1, 2, -1]
    assert empty.store.cohort.recording("a").grid.offset == 10


def test_another_patients_recording_at_the_same_path_inherits_nothing(empty, lab, tmp_path):
    path = write_night(lab, "P02")
    (lab / "subjects.csv").write_text("subject,age\nP02,70")
    import_recordings(empty, [lab])
    (lab / "subjects.csv").unlink()
    empty.store.scorings.correct(empty.store.scorings.of("P02")[0], 3, 4)
    original = shutil.copy(path, tmp_path / "found again.edf")
    write_edf(path, [Trace("C3-M2", staged_signal(some_stages(40, 7), 7))])
    for _ in range(2):
        result = import_recordings(empty, [lab])
        assert "P02.txt was not used" in " ".join(result.warnings)
        assert not result.errors
        assert sql(empty, "SELECT recording, person, age, has_signals FROM nights ORDER BY 1") == [
            ("P02", "P02", 70, False),
            ("P02 (2)", "P02 (2)", None, True),
        ]
        assert not empty.store.scorings.of("P02 (2)")
        assert len(empty.store.scorings.of("P02")) == 2
    assert import_recordings(empty, [original]).imported == ["P02"]
    assert empty.store.cohort.recording("P02").has_signals
    assert labels_of(empty, "P02") == some_stages(40).tolist()


def test_the_same_night_exported_again_keeps_its_corrections(empty, lab):
    write_night(lab, "a")
    import_recordings(empty, [lab])
    corrected = empty.store.scorings.correct(empty.store.scorings.of("a")[0], 3, 4)
    write_night(lab, "a", labels=["C3-M2", "O1-M2"])
    assert "holds the same night" in changes_text(import_recordings(empty, [lab]))
    assert list(people_of(empty)) == ["a"]
    assert empty.store.scorings.all()[corrected].stages[3] == 4


def test_new_annotations_do_not_make_another_night(empty, lab):
    for stage in ("N1", "N3"):
        write_edf(
            lab / "a.edf", [Trace("C3", noise(90))], notes=[(0, 60, "W"), (60, 30, stage), (5, 1, stage * 9)]
        )
        result = import_recordings(empty, [lab])
    assert (result.imported, result.computed, labels_of(empty, "a")) == (["a"], 0, [0, 0, 3])


def test_a_night_keeps_its_name_when_a_namesake_joins_or_it_moves(empty, lab):
    write_night(lab / "anna", "PSG")
    import_recordings(empty, [lab])
    write_night(lab / "ben", "PSG", seed=1)
    result = import_recordings(empty, [lab])
    assert (result.unchanged, result.imported, result.errors) == (["PSG"], ["ben-PSG"], [])
    for suffix in ("edf", "txt"):
        (lab / f"anna/PSG.{suffix}").rename(lab / f"anna/renamed.{suffix}")
    assert import_recordings(empty, [lab]).computed == 0
    assert people_of(empty) == {"PSG": "PSG", "ben-PSG": "ben"}
    assert [scoring.head.label for scoring in empty.store.scorings.of("PSG")] == ["renamed.txt"]


@pytest.mark.parametrize("together", [False, True])
def test_isrucs_subgroups_are_different_people(empty, lab, together):
    stems = ["I/1/1", "I/2/2", "I/4/4", "II/1/1/1", "II/1/2/2", "II/4/1/1", "II/4/2/2", "III/1/1", "III/2/2"]
    for seed, stem in enumerate(stems):
        write_edf(lab / f"{stem}.rec", [Trace("C3-A2", noise(60, seed=seed))])
        (lab / f"{stem}_1.txt").write_text("0\n5\n")
    for _ in range(2):
        for folder in [lab] if together else [lab / "I", lab / "II", lab / "III"]:
            assert not import_recordings(empty, [folder]).errors
        groups = sql(empty, "SELECT list(path ORDER BY path) FROM recordings GROUP BY person")
        found = sorted([path.removeprefix(f"{lab}/")[:-4] for path in paths] for (paths,) in groups)
        assert found == sorted([*([stem] for stem in stems if stem.count("/") == 2), stems[3:5], stems[5:7]])


def test_two_bids_data_sets_number_their_people_apart(empty, lab):
    for seed, (root, name, session) in enumerate([("a", "A", 1), ("b", "B", 1), ("later", "A", 2)]):
        write_night(lab / root / "sub-01" / "eeg", f"sub-01_ses-{session}_eeg", seed=seed, epochs=4)
        (lab / root / "dataset_description.json").write_text(f'{{"Name": "{name}"}}')
        assert not import_recordings(empty, [lab / root]).errors
    assert sorted(people_of(empty).values()) == ["b-sub-01", "sub-01", "sub-01"]


def test_an_automatic_scoring_moves_to_the_epochs_of_a_persons_hypnogram(empty, lab):
    write_cohort(lab)
    (lab / "P03.txt").unlink()
    import_recordings(empty, [lab])
    engine.train(empty, Recipe(), "m")
    automatic = score_recording(empty, *load_model(empty, "m"), empty.store.cohort.recording("P03"))
    reviewed = empty.store.scorings.correct(automatic, 10, 3)
    stages = some_stages(39, 2)
    rows = [f"{18 + 30 * epoch},30,{STAGE_NAMES[stage]}" for epoch, stage in enumerate(stages)]
    (lab / "P03.csv").write_text("\n".join(["onset,duration,stage", *rows]))
    assert not import_recordings(empty, [lab]).errors
    assert labels_of(empty, "P03") == stages.tolist()
    assert empty.store.cohort.recording("P03").grid.offset == 18
    moved = empty.store.scorings.with_probabilities(reviewed)
    assert np.flatnonzero(moved.truth >= 0).tolist() == [9]
    assert "12 s off" in moved.head.warnings[-1]
    np.testing.assert_array_equal(moved.probabilities, automatic.probabilities[1:])
    assert empty.store.scorings.undo(moved.head) == 9


def test_another_epoch_length_never_costs_a_persons_corrections(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3", noise(120))], notes=[(0, 60, "W"), (60, 60, "N2")])
    import_recordings(empty, [lab])
    assert import_recordings(empty, [lab], epoch_seconds=20).imported == ["a"]
    empty.store.scorings.correct(empty.store.scorings.reference_of(empty.store.cohort.recording("a")), 1, 4)
    assert "corrected by" in import_recordings(empty, [lab], epoch_seconds=30).errors[0]
    assert labels_of(empty, "a") == [0, 0, 0, 2, 2, 2]


def test_a_hypnogram_alone_is_added_to_its_night_also_by_upload(empty, lab, tmp_path):
    write_cohort(lab)
    first = (lab / "P02.txt").rename(tmp_path / "P02.txt")
    import_recordings(empty, [lab])
    assert import_recordings(empty, [first]).imported == ["P02"]
    assert labels_of(empty, "P02") == some_stages(40, 1).tolist()
    better = write_stages(tmp_path / "better", some_stages(40, 8))
    folder = uploads.save_uploads(
        empty, [("P01.txt", better.read_bytes()), ("P03_ben.txt", better.read_bytes())]
    )
    assert import_recordings(empty, [folder]).imported == ["P01", "P03"]
    uploads.discard_unused(empty, folder)
    import_recordings(empty, [lab])
    assert labels_of(empty, "P01") == some_stages(40, 8).tolist()
    assert labels_of(empty, "P03") == some_stages(40, 2).tolist()
    assert len(empty.store.scorings.of("P03")) == 2


def test_an_edit_made_while_a_night_is_being_read_is_not_overwritten(empty, lab, monkeypatch):
    from engine.importing import importer

    write_night(lab, "a")
    import_recordings(empty, [lab])
    prepare = importer.prepare_night
    edits = [lambda: editing.rename_person(empty, "a", "Anna")]

    def interrupted(*arguments):
        prepared = prepare(*arguments)
        while edits:
            edits.pop()()
        return prepared

    monkeypatch.setattr(importer, "prepare_night", interrupted)
    assert import_recordings(empty, [lab], unit="mV").imported == ["a"]
    assert sql(empty, "SELECT person, unit FROM recordings") == [("Anna", "mV")]


def test_the_latest_reading_of_a_file_holds_also_within_one_second(empty, lab, monkeypatch):
    moment = datetime.datetime(2026, 1, 1)
    monkeypatch.setattr("engine.store.records.dt", mock.Mock(**{"datetime.now.return_value": moment}))
    write_night(lab, "P01").with_suffix(".txt").unlink()
    names = np.array(["W", "N1", "N2", "N3", "REM"])
    rows = zip(*(names[some_stages(40, seed)] for seed in range(3)), strict=True)
    (lab / "P01.csv").write_text("\n".join(map(",".join, rows)))
    for column in (1, 2, 3):
        import_recordings(empty, [lab], columns=f"stage={column}")
        empty.store.cohort.remember_layout(*empty.store.cohort.layouts(), None)
        assert not import_recordings(empty, [lab]).imported
        assert labels_of(empty, "P01") == list(some_stages(40, column - 1))
