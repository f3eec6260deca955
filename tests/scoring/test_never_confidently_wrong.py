"""What a model or a report must not claim."""

import numpy as np
import pytest

import engine
from engine import Recipe
from engine.reports.html_report import night_report
from engine.reports.sleep_report import automatic_against_scored
from engine.scoring.display import DisplaySettings
from engine.scoring.scorer import load_stager, score_recording
from engine.scoring.viewer import ViewerWindow, read_traces
from engine.sleep.measures import sleep_report
from tests.making import Trace, some_stages, staged_signal, write_cohort, write_edf, write_stages
from tests.support import cli_here, sql

LABELS = ("C3-M2", "E1-M2")
STAGES = some_stages(90, 9)


@pytest.fixture
def trained(empty, lab):
    write_cohort(lab, labels=LABELS)
    engine.import_recordings(empty, [lab])
    engine.train(empty, Recipe(channels=LABELS), "m")
    return empty


def score_with_flat(workspace, path, labels, flat):
    traces = [Trace(label, staged_signal(STAGES, seed)) for seed, label in enumerate(labels)]
    traces[labels.index(flat)].values[30 * 3000 : 60 * 3000] = 0
    scored_night = engine.score_file(workspace, write_edf(path, traces), "m")
    return scored_night.scoring.stages, " ".join(scored_night.warnings)


def test_a_flat_eeg_leaves_epochs_unscored(trained, tmp_path):
    stages, warnings = score_with_flat(trained, tmp_path / "new.edf", LABELS, "C3-M2")
    assert np.flatnonzero(stages < 0).tolist() == list(range(30, 60))
    assert "30 epochs unscored for having no signal on C3-M2" in warnings


@pytest.mark.parametrize(("labels", "flat"), [(LABELS, "E1-M2"), ((*LABELS, "C4-M1"), "C3-M2")])
def test_channels_that_work_take_over(trained, tmp_path, labels, flat):
    stages, warnings = score_with_flat(trained, tmp_path / "new.edf", labels, flat)
    assert (stages[30:60] == STAGES[30:60]).mean() > 0.9
    assert f"used for 30 epochs with no signal on {flat}" in warnings


def test_a_model_that_knows_no_wake_reports_no_efficiency(trained, lab, tmp_path):
    engine.train(trained, Recipe(task="rem-nrem"), "two")
    result = cli_here(
        trained.folder, "score", lab / "P01.edf", "--model", "two", "--out", tmp_path / "out.csv"
    )
    report = result["report"]
    assert [report[key] for key in ("sleep_efficiency_pct", "waso_min", "tst_min", "sol_min")] == [None] * 4
    assert report["rem_pct"] > 0
    assert "only REM from NREM" in " ".join(result["warnings"])
    assert cli_here(trained.folder, "report", tmp_path / "out.csv") == report
    scoring = score_recording(trained, *load_stager(trained, "two"), trained.store.cohort.recording("P01"))
    assert sql(
        trained, "SELECT value FROM measures WHERE scoring = ? AND measure = 'waso_min'", scoring.head.id
    ) == [(None,)]


def test_a_report_gives_the_share_reviewed_the_person_and_a_lack_of_calibration(trained, lab):
    (lab / "subjects.csv").write_text("subject,age,sex\nP01,61,F")
    engine.import_recordings(trained, [lab / "P01.edf"], subjects=lab / "subjects.csv", unit="uncalibrated")
    recording, other = map(trained.store.cohort.recording, ("P01", "P02"))
    key = trained.store.scorings.correct(
        score_recording(trained, *load_stager(trained, "m"), recording), 3, 2
    )
    page = night_report(trained, recording, trained.store.scorings.with_probabilities(key)).decode()
    for text in ("1 of 40 epochs (2 %) reviewed by a person", "aged 61, sex F", "Uncalibrated: C3-M2"):
        assert text in page
    assert (
        "Uncalibrated"
        not in night_report(trained, other, trained.store.scorings.reference_of(other)).decode()
    )
    display = DisplaySettings(slow_waves=True)
    trace = read_traces(recording, lab / "P01.edf", ViewerWindow.around(recording, 0, display), display)[-1]
    assert trace.channel.name == "C3-M2"
    assert trace.slow_waves is None


def test_the_demos_labels_are_not_called_a_persons(demo, trained):
    for workspace, name, words in ((demo, "demo-01", "synthetically"), (trained, "P01", "by a person")):
        recording = workspace.store.cohort.recording(name)
        page = night_report(workspace, recording, workspace.store.scorings.reference_of(recording)).decode()
        assert f"· Scored {words} ·" in page


def test_a_run_neither_learns_from_nor_stages_a_flat_stretch(trained, lab):
    traces = [Trace(label, staged_signal(STAGES, seed)) for seed, label in enumerate(LABELS)]
    traces[0].values[30 * 3000 : 60 * 3000] = 0
    write_stages(write_edf(lab / "P04.edf", traces).with_suffix(".txt"), STAGES)
    engine.import_recordings(trained, [lab])
    run = engine.evaluate(trained, Recipe(channels=LABELS))
    assert run.predictions[-1].epochs.tolist() == [*range(30), *range(60, 90)]
    assert "left out 30 epochs in which a channel is flat" in " ".join(run.notes)
    assert engine.train(trained, Recipe(channels=LABELS), "later")["n_epochs"] == 3 * 40 + 60
    measures = automatic_against_scored(trained, run).set_index(["recording", "measure"])["scored"]
    assert measures["P04", "spt_min"] == sleep_report(STAGES, 30)["spt_min"]
