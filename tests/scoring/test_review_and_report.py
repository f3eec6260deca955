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
def night(demo):
    return demo.store.cohort.recording("demo-01")


@pytest.fixture
def automatic(demo, night):
    engine.train(demo, engine.Recipe(), "m")
    return score_recording(demo, *load_model(demo, "m"), night)


def test_corrections_are_each_persons_own_and_survive_rescoring(demo, night, automatic):
    ann, ben = (
        engine.Workspace(demo.folder, actor=Actor(name, "analyst")).store.scorings for name in ("ann", "ben")
    )
    anns = ann.correct(automatic, 0, 3)
    ann.correct(ann.all()[anns], 1, 4)
    bens = ben.correct(ben.all()[anns], 0, 1)
    score_recording(demo, *load_model(demo, "m"), night)
    engine.import_recordings(demo, [demo.demo])
    assert [ann.all()[key].stages[:2].tolist() for key in (automatic.head.id, anns, bens)] == [
        [0, 0],
        [3, 4],
        [1, 4],
    ]
    assert (ann.all()[bens].head.author, ann.all()[bens].head.kind) == ("ben", "corrected")
    assert [ann.undo(ann.all()[anns].head) for _ in range(3)] == [1, 0, None]
    np.testing.assert_array_equal(ann.all()[anns].stages, automatic.stages)
    assert ben.all()[bens].stages[:2].tolist() == [1, 4]


def test_the_order_of_review_and_the_comparison_of_two_scorings(demo, night, automatic):
    human = demo.store.scorings.all()[night.reference]
    order, hinges = review.review_order(automatic, night), review.influential_epochs(automatic, night)
    assert sorted(order) == list(range(night.grid.count))
    assert (np.diff(automatic.probabilities.max(axis=1)[order[len(hinges) :]]) >= 0).all()
    both = review.compare_scorings(human, automatic)
    assert both.kappa == pytest.approx(cohen_kappa_score(human.stages, automatic.stages))
    np.testing.assert_array_equal(both.differs, human.stages != automatic.stages)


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
    awake, dreamless = sleep_report(np.zeros(9, int), 30), sleep_report(np.array([0, 2, 2]), 30)
    assert [awake[key] for key in ("sol_min", "waso_min", "rem_latency_min", "n2_pct", "tst_min")] == [
        None
    ] * 4 + [0]
    assert (dreamless["rem_latency_min"], dreamless["sol_min"]) == (None, 0.5)


@pytest.mark.parametrize(
    ("name", "write"), [("a.csv", exports.hypnogram_csv), ("a.edf", exports.hypnogram_edf)]
)
def test_exported_hypnograms_import_back_unchanged(demo, night, automatic, tmp_path, name, write):
    scorings = demo.store.scorings
    scoring = scorings.with_probabilities(scorings.correct(automatic, 7, -1))
    (tmp_path / name).write_bytes(write(scoring, night))
    again = read_hypnograms(tmp_path / name)[0]
    np.testing.assert_array_equal(again.stages, scoring.stages)
    assert report_of_hypnogram(again) == report_of_scoring(scoring, night)


def test_features_as_csv_and_parquet(demo):
    table = load_table(demo, engine.Recipe(), resolve_inputs(demo, engine.Recipe()))
    stored = np.vstack([night.values for night in table.nights])
    for frame in (
        pd.read_csv(io.BytesIO(exports.features_csv(table))),
        pd.read_parquet(io.BytesIO(exports.features_parquet(table))),
    ):
        np.testing.assert_array_equal(frame.iloc[:, 4:-2].to_numpy(np.float32), stored)


def test_reports_are_self_contained(demo, night, automatic):
    run = engine.evaluate(demo, "khalighi-sleep-wake")
    of_night, of_run = (
        html_report.night_report(demo, night, automatic).decode(),
        html_report.run_report(demo, run).decode(),
    )
    assert "Sleep onset to the first epoch of REM" in of_night
    assert "“mRMR” to at most 147" in of_run and f"{run.summary()['kappa']:.3f}" in of_run
    for page in (of_night, of_run):
        assert (
            page.count("src=") == page.count('src="data:') > 0 and "href=" not in page and "Synthetic" in page
        )


def test_bland_altman_pairs_are_each_scorings_own_report(demo, night):
    run = engine.evaluate(demo, engine.Recipe())
    pairs = automatic_against_scored(demo, run).query("recording == 'demo-01'").set_index("measure")
    human = demo.store.scorings.all()[night.reference]
    for column, scoring in (("scored", human), ("automatic", review.scoring_of_run(demo, run, night))):
        assert pairs[column].to_dict().items() <= report_of_scoring(scoring, night).items()
    assert len(pairs) > 10
