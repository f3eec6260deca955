"""A part of a night never passes for the whole, nor an artefact for an epoch that nobody looked at."""

import io

import duckdb
import edfio
import numpy as np
import pandas as pd
import pytest

import engine
from engine.cohort.overview import origin_text, recording_problems
from engine.domain.stages import Origin
from engine.importing import editing
from engine.recordings.hypnograms import read_hypnograms
from engine.reports.html_report import night_report
from engine.reports.sleep_report import notes_on_scoring, report_table
from engine.scoring import exports
from engine.sleep.coverage import partly_scored_note
from engine.store.location import FILE_NAME
from tests.scorers import STAGES, add_model_scoring, as_user, correct, import_unscored_night
from tests.support import cli_here, cli_inside, labels_of, sql
from tests.workspace.test_formats import unpacked

WRITERS = {"csv": exports.hypnogram_csv, "edf": exports.hypnogram_edf}
PARTIAL = {range(2, 6): 0, range(6, 12): 2, 8: -1, 12: -1}


@pytest.fixture
def night(empty, lab):
    return import_unscored_night(empty, lab)


def test_a_partly_scored_night_says_so_in_its_reports_and_in_the_cohorts_tables(empty, night, tmp_path):
    scoring = correct(empty, "ann", None, PARTIAL)
    assert origin_text(scoring, night) == "partly scored (11 of 40 epochs) by a person"
    assert b"Only 11 of 40 epochs are scored" in night_report(empty, night, scoring)
    editing.set_reference(empty, "P01", scoring.head.id)
    assert "Only 11 of 40" in " ".join(recording_problems(empty, empty.store.cohort.recording("P01")))
    measures = engine.measures(empty)
    assert measures["nights"][0]["partly_scored"] and "Only a part of P01" in " ".join(measures["notes"])
    assert "Only a part of P01" in " ".join(engine.export(empty, tmp_path / "out", format="csv")["notes"])
    assert pd.read_csv(tmp_path / "out/measures.csv")["partly_scored"].tolist() == [True]
    assert pd.read_csv(tmp_path / "out/epochs.csv").query("is_artefact")["epoch"].tolist() == [8, 12]

    scoring = correct(empty, "ann", None, {range(2): 0, range(13, 39): 2})
    assert "39 of 40" in origin_text(scoring, night)
    scoring = correct(empty, "ann", None, {39: -1})
    assert (origin_text(scoring, night), notes_on_scoring(scoring, night)) == ("scored by a person", [])
    assert not engine.measures(empty)["nights"][0]["partly_scored"]


def test_artefacts_count_as_reviewed_and_are_told_apart_from_gaps(empty, night):
    by_hand = correct(empty, "ann", None, {0: -1, 2: 0, 3: -1, 9: 2})  # The recording time starts at epoch 2.
    values = report_table(by_hand, night).set_index("Measure")["Value"]
    assert values[["Unscored", "Of which artefact"]].tolist() == ["3.0 min", "0.5 min"]
    corrected = correct(empty, "ann", add_model_scoring(empty), {5: -1, 6: 1})
    assert "2 of 40 epochs (5 %) reviewed" in origin_text(corrected, night)


def test_the_note_on_several_partly_scored_nights_is_in_the_plural():
    assert "parts of A, B, C and 2 more are scored, so their" in partly_scored_note(list("ABCDE"))


@pytest.mark.parametrize(
    ("runs", "is_partial"),
    [
        ({"W": 10, "N2": 86, "?": 4}, False),
        ({"W": 10, "N2": 84, "?": 6}, True),
        ({"W": 10, "Artefact": 30, "N2": 60}, False),
        ({"W": 60, "N2": 800, "?": 2000}, False),
        ({"W": 60, "N2": 200, "?": 2600}, True),
    ],
)
def test_a_few_gaps_artefacts_or_an_unscored_day_do_not_make_a_file_partial(tmp_path, runs, is_partial):
    (tmp_path / "a.txt").write_text("".join(f"{label}\n" * count for label, count in runs.items()))
    assert cli_here(tmp_path / "none", "report", tmp_path / "a.txt")["partly_scored"] is is_partial


@pytest.mark.parametrize("suffix", WRITERS)
def test_artefacts_and_gaps_are_exported_apart_and_read_back_so(empty, night, lab, suffix):
    path = lab / f"P01-ann.{suffix}"
    path.write_bytes(WRITERS[suffix](correct(empty, "ann", None, PARTIAL), night))
    if suffix == "csv":
        table = pd.read_csv(path)
        assert table["stage"][12] == table["stage"][13] == "?"
        assert table.iloc[12, 3:].tolist() != table.iloc[13, 3:].tolist()
        assert table["partly_scored"].all()
    else:
        marks = [(mark.onset, mark.text) for mark in edfio.read_edf(path).annotations]
        assert [mark for mark in marks if not mark[1].startswith("Sleep stage")] == [
            (0, "Partly scored: 11 of 40 epochs"),
            (240, "Artefact"),
            (360, "Artefact"),
        ]
    assert "Only 11 of 40" in cli_inside(empty.folder, "report", path).stderr
    warnings = engine.import_recordings(empty, [lab]).warnings
    assert "model" not in " ".join(warnings)
    assert labels_of(empty, "P01") == [-1, -1, 0, 0, 0, 0, 2, 2, -1, 2, 2, 2] + [-1] * 28
    editing.shift_reference(empty, "P01", 1)
    assert sql(empty, "SELECT epoch FROM epochs WHERE is_artefact ORDER BY 1") == [(9,), (13,)]
    assert sql(empty, "SELECT 1 FROM epochs WHERE origin = 'model'") == []


@pytest.mark.parametrize("suffix", WRITERS)
def test_an_artefact_in_a_models_scoring_reads_back_as_a_persons(empty, night, tmp_path, suffix):
    scoring = correct(empty, "ann", add_model_scoring(empty), {7: -1, 20: 3})
    (tmp_path / f"a.{suffix}").write_bytes(WRITERS[suffix](scoring, night))
    (hypnogram,) = read_hypnograms(tmp_path / f"a.{suffix}")
    assert hypnogram.stages.tolist() == scoring.stages.tolist()
    assert np.flatnonzero(hypnogram.origins == Origin.REVIEWED).tolist() == [7, 20]


def test_an_artefact_that_is_staged_after_all_leaves_no_trace_until_that_is_undone(empty, night):
    scoring = correct(empty, "ann", None, {range(40): 2, 5: -1, range(5, 6): 3})
    assert list(pd.read_csv(io.BytesIO(exports.hypnogram_csv(scoring, night)))) == exports.origins.OWN_COLUMNS
    as_user(empty, "ann").store.scorings.undo(scoring.head)
    assert np.flatnonzero(empty.store.scorings.of("P01")[0].is_artefact).tolist() == [5]


def test_artefacts_of_format_2_are_recovered_from_the_corrections(tmp_path):
    with duckdb.connect(unpacked(2, tmp_path) / FILE_NAME) as connection:
        base = connection.execute("SELECT reference FROM recordings WHERE id = 'demo-02'").fetchone()[0]
        for name, based_on, day in (("ann", base, 1), ("bob", "ann", 3)):
            connection.execute(
                "INSERT INTO scorings SELECT * REPLACE ($1 AS id, $1 AS author, 'corrected' AS kind, "
                "$2 AS based_on, $3 AS created) FROM scorings WHERE id = $2",
                [name, based_on, f"2026-01-0{day}"],
            )
            connection.execute(
                "INSERT INTO stages SELECT * REPLACE "
                "($1 AS scoring, if(epoch IN (4, 5, 6), NULL, stage) AS stage) "
                "FROM stages WHERE scoring = $2",
                [name, base],
            )
        connection.execute(
            "INSERT INTO corrections VALUES ('ann', 1, 4, NULL, 'W', 'scorer', '2026-01-02', 1), "
            "('ann', 2, 5, NULL, NULL, 'scorer', '2026-01-04', 2), "
            "('ann', 3, 7, NULL, 'W', 'scorer', '2026-01-04', 3), "
            "('ann', 4, 7, 'W', NULL, 'scorer', '2026-01-04', 4)"
        )
    store = as_user(engine.Workspace(tmp_path), "ann").store.scorings
    store.undo(store.all()["ann"].head)
    assert np.flatnonzero(store.all()["ann"].is_artefact).tolist() == [4, 5, 7]
    assert np.flatnonzero(store.all()["bob"].is_artefact).tolist() == [4]


def test_sleep_onset_rem_from_a_confident_model_is_questioned_until_a_person_has_looked(empty, night):
    model = add_model_scoring(empty, [0] * 10 + [4] + STAGES[11:])
    assert "REM latency of 0.0 min rests on a model's REM from epoch 11" in " ".join(
        notes_on_scoring(model, night)
    )
    assert "REM latency" not in " ".join(notes_on_scoring(correct(empty, "ann", model, {10: 4}), night))
