"""Corrections, sleep measures, exports and printed reports of a scored night."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import engine
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.domain.access import Actor
from engine.recordings.hypnograms import read_hypnograms
from engine.reports import html_report
from engine.reports.hypnogram_report import report_of_hypnogram
from engine.reports.sleep_report import automatic_against_scored, report_of_scoring
from engine.scoring import exports, review
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from engine.sleep.measures import sleep_report


@pytest.fixture
def recording(demo):
    return demo.store.cohort.recording("demo-01")


@pytest.fixture
def automatic(demo, recording):
    engine.train(demo, engine.Recipe(), "m")
    return score_recording(demo, *load_model(demo, "m"), recording)


def test_corrections_are_each_persons_own_and_survive_rescoring(demo, recording, automatic):
    ann, ben = (
        engine.Workspace(demo.folder, actor=Actor(name, "analyst")).store.scorings for name in ("ann", "ben")
    )
    anns_id = ann.correct(automatic, 0, 3)
    ann.correct(ann.all()[anns_id], 1, 4)
    bens_id = ben.correct(ben.all()[anns_id], 0, 1)
    score_recording(demo, *load_model(demo, "m"), recording)
    engine.import_recordings(demo, [demo.demo])
    assert [ann.all()[key].stages[:2].tolist() for key in (automatic.head.id, anns_id, bens_id)] == [
        [0, 0],
        [3, 4],
        [1, 4],
    ]
    assert (ann.all()[bens_id].head.author, ann.all()[bens_id].head.kind) == ("ben", "corrected")
    assert [ann.undo(ann.all()[anns_id].head) for _ in range(3)] == [1, 0, None]
    np.testing.assert_array_equal(ann.all()[anns_id].stages, automatic.stages)
    assert ben.all()[bens_id].stages[:2].tolist() == [1, 4]


def test_the_order_of_review_and_the_comparison_of_two_scorings(demo, recording, automatic):
    human = demo.store.scorings.all()[recording.reference]
    order = review.review_order(automatic, recording)
    influential = review.influential_epochs(automatic, recording)
    assert sorted(order) == list(range(recording.grid.count))
    assert (np.diff(automatic.probabilities.max(axis=1)[order[len(influential) :]]) >= 0).all()
    agreement = review.compare_scorings(human, automatic)
    assert agreement.kappa == pytest.approx(cohen_kappa_score(human.stages, automatic.stages))
    np.testing.assert_array_equal(agreement.differs, human.stages != automatic.stages)


def test_the_measures_by_hand():
    stages = np.array([2, 0, 0, 0, 1, 2, 0, 0, 3, -1, 4, 4, 0, 2, 0, 0, 0, 2])
    report = sleep_report(stages, 30, lights_off=30, lights_on=16 * 30)
    expected = {
        "trt_min": 7.5,
        "tst_min": 3,
        "sleep_efficiency_pct": 40,
        "sol_min": 1.5,
        "rem_latency_min": 3,
    }
    expected |= {"waso_min": 2.5, "awakenings": 2, "n2_min": 1, "rem_pct": 33.333, "unscored_min": 0.5}
    assert {key: report[key] for key in expected} == expected


def test_no_sleep_and_no_rem_give_none_and_not_zero():
    awake = sleep_report(np.zeros(9, int), 30)
    dreamless = sleep_report(np.array([0, 2, 2]), 30)
    for key in ("sol_min", "waso_min", "rem_latency_min", "n2_pct"):
        assert awake[key] is None
    assert awake["tst_min"] == 0
    assert (dreamless["rem_latency_min"], dreamless["sol_min"]) == (None, 0.5)


@pytest.mark.parametrize(
    ("name", "write"), [("a.csv", exports.hypnogram_csv), ("a.edf", exports.hypnogram_edf)]
)
def test_exported_hypnograms_import_back_unchanged(demo, recording, automatic, tmp_path, name, write):
    scorings = demo.store.scorings
    scoring = scorings.with_probabilities(scorings.correct(automatic, 7, -1))
    (tmp_path / name).write_bytes(write(scoring, recording))
    read_back = read_hypnograms(tmp_path / name)[0]
    np.testing.assert_array_equal(read_back.stages, scoring.stages)
    assert report_of_hypnogram(read_back) == report_of_scoring(scoring, recording)


def test_features_as_csv_and_parquet(demo):
    table = load_table(demo, engine.Recipe(), resolve_inputs(demo, engine.Recipe()))
    stored = np.vstack([night_features.values for night_features in table.nights])
    for frame in (
        pd.read_csv(io.BytesIO(exports.features_csv(table))),
        pd.read_parquet(io.BytesIO(exports.features_parquet(table))),
    ):
        np.testing.assert_array_equal(frame.iloc[:, 4:-2].to_numpy(np.float32), stored)


def test_reports_are_self_contained(demo, recording, automatic):
    run = engine.evaluate(demo, "khalighi-sleep-wake")
    night_html = html_report.night_report(demo, recording, automatic).decode()
    run_html = html_report.run_report(demo, run).decode()
    assert "The time from sleep onset to the first epoch of REM" in night_html
    assert "“mRMR” reduced the features to at most 147" in run_html
    assert f"{run.summary()['kappa']:.3f}" in run_html
    for page in (night_html, run_html):
        assert page.count("src=") == page.count('src="data:') > 0
        assert "href=" not in page
        assert "Synthetic" in page


def test_bland_altman_pairs_are_each_scorings_own_report(demo, recording):
    run = engine.evaluate(demo, engine.Recipe())
    pairs = automatic_against_scored(demo, run).query("recording == 'demo-01'").set_index("measure")
    human = demo.store.scorings.all()[recording.reference]
    for column, scoring in (("scored", human), ("automatic", review.scoring_of_run(demo, run, recording))):
        assert pairs[column].to_dict().items() <= report_of_scoring(scoring, recording).items()
    assert len(pairs) > 10
