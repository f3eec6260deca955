"""Where a report begins and ends, and exported EDF+ as other programs see it."""

import datetime as dt

import edfio
import mne
import numpy as np
import pyedflib
import pytest

import engine
from engine import Recipe
from tests.making import some_stages, staged_signal, write_cohort
from tests.support import cli_here

STAGES = np.r_[[0] * 9, [2] * 6, some_stages(39, 7), [0] * 6]
START = dt.datetime(2021, 3, 4, 22, 30, 5, 250_000)
SLEEP_EDF_EVENTS = {
    "Sleep stage W": 1,
    "Sleep stage 1": 2,
    "Sleep stage 2": 3,
    "Sleep stage 3": 4,
    "Sleep stage R": 5,
}


@pytest.fixture
def unscored_file(empty, lab, tmp_path):
    """An unscored recording with lights, and the model "m" to score it."""
    write_cohort(lab)
    engine.import_recordings(empty, [lab])
    engine.train(empty, Recipe(), "m")
    signal = edfio.EdfSignal(staged_signal(STAGES, 9), 100, label="C3-M2", physical_dimension="uV")
    annotations = [edfio.EdfAnnotation(240, None, "Lights off"), edfio.EdfAnnotation(1680, None, "Lights on")]
    recording = edfio.Recording(startdate=START.date())
    edfio.Edf([signal], recording=recording, starttime=START.time(), annotations=annotations).write(
        tmp_path / "new.edf"
    )
    return tmp_path / "new.edf"


def test_an_unscored_recordings_lights_bound_its_report(empty, unscored_file, tmp_path):
    report = cli_here(empty.folder, "score", unscored_file, "--model", "m", "--out", tmp_path / "out.csv")[
        "report"
    ]
    assert (report["sol_min"], report["trt_min"]) == (0.5, 24)
    engine.import_recordings(empty, [unscored_file])
    stored = empty.store.cohort.recordings()["new"]
    assert (stored.lights_off, stored.lights_on) == (240, 1680)


def test_exported_edf_lines_up_in_other_programs(empty, unscored_file, tmp_path):
    out = tmp_path / "out.edf"
    cli_here(empty.folder, "score", unscored_file, "--model", "m", "--out", out)
    stages = engine.score_file(empty, unscored_file, "m").scoring.stages
    raw = mne.io.read_raw_edf(unscored_file, verbose="error").set_annotations(mne.read_annotations(out))
    events, _ = mne.events_from_annotations(raw, SLEEP_EDF_EVENTS, chunk_duration=30, verbose="error")
    assert set(stages) == {0, 1, 2, 3, 4}
    assert np.array_equal(events[:, 2] - 1, stages)
    assert np.array_equal(events[:, 0], 3000 * np.arange(len(stages)))
    with pyedflib.EdfReader(str(out)) as exported, pyedflib.EdfReader(str(unscored_file)) as original:
        assert exported.getStartdatetime() == original.getStartdatetime()
        assert exported.getStartdatetime().date() == START.date()
        assert exported.starttime_subsecond == 2_500_000
        onsets, _, texts = exported.readAnnotations()
    assert list(onsets[np.isin(texts, list(SLEEP_EDF_EVENTS))]) == list(30 * np.arange(len(stages)))

    cli_here(
        empty.folder, "score", unscored_file, "--model", "m", "--out", tmp_path / "undated.edf", "--no-date"
    )
    header = (tmp_path / "undated.edf").read_bytes()[:256]
    assert b"2021" not in header
    assert header[168:184] == b"01.01.8522.30.05"


def test_a_day_long_report_ends_at_the_final_awakening(shared, tmp_path):
    path = shared / "hypnograms" / "SC4001EC-Hypnogram.edf"
    annotations = mne.read_annotations(path)
    asleep = np.flatnonzero(~np.isin(annotations.description, ["Sleep stage W", "Sleep stage ?"]))
    period = annotations[asleep[0] : asleep[-1] + 1]
    waso = period.duration[period.description == "Sleep stage W"].sum() / 60
    assert cli_here(tmp_path, "report", path)["waso_min"] == waso == 34
