"""The starter: against YASA itself, on the real UCD night, and when signals fail."""

import shutil
import subprocess
import sys
import warnings

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import yasa
from sklearn.metrics import cohen_kappa_score
from typer.testing import CliRunner

import engine
from engine import InputError
from engine.cli import app
from engine.recordings.hypnograms import read_hypnograms
from engine.scoring.scorer import load_stager, score_recording
from engine.staging.signals import stored_signals
from engine.staging.starter.montage import read_montage
from engine.staging.starter.pretrained import predict_log_probabilities
from tests.making import Trace, noise, write_edf, write_night
from tests.support import ROOT, cli_here, labels_of


@pytest.fixture(scope="module")
def ucd(shared):
    """(epochs, samples) at about its true size, and the scorer's stages."""
    stages = read_hypnograms(shared / "ucd-night" / "ucddb018_stage.txt")[0].stages
    signal = edfio.read_edf(shared / "ucd-night" / "ucddb018.rec").signals[0].data
    return 100 * signal.reshape(len(stages), -1), stages


def test_a_new_process_does_not_compile_yasas_loops_again(lab, tmp_path):
    script = (
        "import engine, numba, sys\n"
        "jit = numba.jit\n"
        "engine.score_file(engine.Workspace(sys.argv[1]), sys.argv[2])\n"
        "from antropy.fractal import _higuchi_fd\n"
        "print(len(_higuchi_fd.stats.cache_misses), numba.jit is jit)"
    )
    command = [sys.executable, "-c", script, tmp_path / "workspace", write_night(lab, "P01")]
    runs = (subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True) for _ in range(2))
    assert any(run.stdout == "0 True\n" for run in runs)


def score(workspace, path, channels, **options):
    write_edf(path, [Trace(label, epochs.ravel(), 128, **options) for label, epochs in channels.items()])
    scored_night = engine.score_file(workspace, path)
    return scored_night.scoring.stages, " ".join(scored_night.warnings)


def kappa(scored, staged):
    return cohen_kappa_score(scored[scored >= 0], staged[scored >= 0])


def test_its_probabilities_before_adaptation_are_yasas(empty, lab):
    path = write_night(lab, "P01", epochs=620, labels=("C4-M1", "E1-M2", "Chin EMG"))
    engine.import_recordings(empty, [lab])
    montage = read_montage(stored_signals(empty, empty.store.cohort.recording("P01")))
    with warnings.catch_warnings(action="ignore"):
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
        theirs = yasa.SleepStaging(raw, "C4-M1", eog_name="E1-M2", emg_name="Chin EMG").predict().proba
    ours = np.exp(predict_log_probabilities(montage, (0, 620)))
    assert np.abs(ours - theirs[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy()).mean() < 1e-4


def test_the_ucd_night_with_no_model_and_no_unit(shared, ucd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli_here(tmp_path / "workspace", "score", shared / "ucd-night" / "ucddb018.rec")
    table = pd.read_csv(tmp_path / result["out"])
    assert result["out"] == "ucddb018-automatic.csv"
    assert "not true µV" in " ".join(result["warnings"])
    assert table.filter(like="p_").sum(axis=1).round(3).eq(1).all()
    assert kappa(ucd[1], read_hypnograms(tmp_path / result["out"])[0].stages) > 0.82


def test_hours_of_wake_and_a_wrong_unit_cost_little(empty, lab, ucd):
    epochs, scored = ucd
    wake = np.resize(np.arange((scored > 0).argmax()), 600)
    staged, _ = score(empty, lab / "long.edf", {"C3-A2": epochs[np.r_[wake, np.arange(len(scored)), wake]]})
    assert kappa(scored, staged[600:-600]) > 0.79
    assert (staged[:600] == 0).mean() > 0.95
    staged, messages = score(empty, lab / "volts.edf", {"C3-A2": epochs}, unit="mV")
    assert kappa(scored, staged) > 0.79
    assert "staged as if" in messages


def test_a_flat_eeg_is_never_staged_from(empty, lab, ucd):
    epochs, scored = ucd
    failing = epochs.copy()
    failing[200:400] = 0
    failing[400:480] = noise(80 * 30, 128, sd=0.2).reshape(80, -1)
    staged, messages = score(empty, lab / "one.edf", {"C3-A2": failing})
    assert np.array_equal(np.flatnonzero(staged < 0), np.arange(200, 480))
    assert "left 280 epochs unscored" in messages
    assert kappa(np.where(staged < 0, -1, scored), staged) > 0.75
    staged, messages = score(empty, lab / "two.edf", {"C3-A2": failing, "C4-A1": epochs})
    assert kappa(scored[200:480], staged[200:480]) > 0.7
    assert "staged 280 epochs from the other channels, while C3-M2 had no signal" in messages


def test_it_warns_about_or_refuses_a_night_that_does_not_suit_it(empty, lab, ucd):
    assert "nap" in score(empty, lab / "nap.edf", {"C3-A2": ucd[0][:120]})[1]
    assert "may not suit 'O1-M2'" in score(empty, lab / "back.edf", {"O1-A2": ucd[0][:120]})[1]
    for channels, cause in (
        ({"ECG": ucd[0][:20]}, "needs a working EEG"),
        ({"C3": ucd[0][:5]}, "five minutes"),
    ):
        with pytest.raises(InputError, match=cause):
            score(empty, lab / "bad.edf", channels)
    with pytest.raises(InputError, match="--epoch-seconds 30"):
        engine.score_file(empty, lab / "nap.edf", epoch_seconds=20)


def test_a_stored_night_scores_alike_and_is_not_learned_from(empty, lab):
    path = write_night(lab, "P01")
    path.with_suffix(".txt").unlink()
    engine.import_recordings(empty, [lab])
    for _ in range(2):
        scoring = score_recording(empty, *load_stager(empty, None), empty.store.cohort.recording("P01"))
    assert np.allclose(scoring.probabilities, engine.score_file(empty, path, "starter").scoring.probabilities)
    assert len(empty.store.scorings.of("P01")) == 1
    assert labels_of(empty, "P01") == [-1] * 40


def test_a_folder_is_scored_past_a_bad_file(empty, lab, tmp_path):
    paths = [write_night(lab / name, "PSG", seed=seed) for seed, name in enumerate(("anna", "ben"))]
    write_edf(lab / "heart.edf", [Trace("ECG", noise(600))])
    command = [
        "--workspace",
        str(empty.folder),
        "score",
        str(lab),
        "--out",
        str(tmp_path / "out"),
        "--format",
        "edf",
    ]
    process = CliRunner().invoke(app, command, catch_exceptions=False)
    assert process.exit_code == 1
    assert "heart: the starter needs a working EEG" in process.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "anna-PSG-automatic.edf",
        "ben-PSG-automatic.edf",
    ]
    assert len(cli_here(empty.folder, "score", *paths, "--out", tmp_path / "out")["nights"]) == 2
    shutil.copy(paths[0].with_suffix(".txt"), tmp_path / "out" / "anna-PSG-automatic.csv")
    refused = cli_here(empty.folder, "score", *paths, "--out", tmp_path / "out", succeeds=False)
    assert "--force" in refused["errors"][0]
    with pytest.raises(InputError, match="Give a folder"):
        cli_here(empty.folder, "score", *paths, "--out", tmp_path / "both.csv")
