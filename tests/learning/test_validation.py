import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import engine
from engine import InputError, Recipe, load_recipe
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table, reference_stages
from engine.domain.stages import Origin
from engine.evaluation import cross_validation, metrics, statistics
from engine.evaluation.folds import make_folds
from engine.evaluation.runs import load_dataset
from engine.evaluation.selection_report import select
from engine.screening.live_score import LiveScore
from engine.screening.subset_lda import SubsetLda
from engine.staging.fit_methods import FitMethod
from engine.staging.presets import PRESETS
from engine.store.records import Scoring
from tests.making import write_night

FAST = load_recipe("fast").changed(channels=["EEG"])
LEARNING_EVERYWHERE = {
    "fast": FAST,
    "best": load_recipe("best").changed(channels=["EEG"], classifier={"options": {"rounds": 10}}),
    "khalighi": load_recipe("khalighi").changed(channels=["EEG"], selector={"count": 10}),
    "two-step": load_recipe("two-step").changed(channels=["EEG"], families=["waveform"]),
    "wrapper": Recipe(
        selector={"name": "sffs", "count": 6, "vikor": True, "prune": True},
        scaling="quantile",
        balance=True,
        hmm=True,
        calibrate=True,
    ),
}


def relabel(workspace, recording, stages):
    old = workspace.store.scorings.all()[recording.reference]
    head = old.head.model_copy(update={"id": f"{old.head.id}-new"})
    workspace.store.scorings.add(Scoring.by(Origin.SCORER, head, stages), "relabelled")
    workspace.store.cohort.change(recording.id, reference=head.id)


def probabilities(workspace, recipe):
    return {prediction.recording: prediction for prediction in engine.evaluate(workspace, recipe).predictions}


@pytest.mark.parametrize("trimmed", [False, True])
@pytest.mark.parametrize("name", LEARNING_EVERYWHERE)
def test_a_held_out_persons_labels_do_not_reach_their_predictions(demo, name, trimmed):
    demo.store.cohort.change("demo-01", trim_wake=trimmed)
    before = probabilities(demo, LEARNING_EVERYWHERE[name])
    recording = demo.store.cohort.recording("demo-01")
    stages = np.random.default_rng(0).permutation(reference_stages(demo, recording))
    stages[:100] = 0  # which also moves the span that trimming keeps
    relabel(demo, recording, stages)
    after = probabilities(demo, LEARNING_EVERYWHERE[name])
    _, old, new = np.intersect1d(before["demo-01"].epochs, after["demo-01"].epochs, return_indices=True)
    assert (len(new) < len(stages)) == trimmed
    np.testing.assert_allclose(
        after["demo-01"].probabilities[new], before["demo-01"].probabilities[old], atol=1e-4
    )
    assert np.abs(after["demo-02"].probabilities - before["demo-02"].probabilities).max() > 0.1


def test_shuffled_labels_give_a_kappa_of_about_zero(real):
    recordings = list(real.store.cohort.recordings().values())
    shuffled = np.random.default_rng(0).permutation(
        np.concatenate([reference_stages(real, r) for r in recordings])
    )
    for recording, stages in zip(
        recordings, np.split(shuffled, np.cumsum([r.grid.count for r in recordings])), strict=False
    ):
        relabel(real, recording, stages)
    assert abs(engine.evaluate(real, "fast").summary()["kappa"]) < 0.01


def test_both_nights_of_a_person_are_held_out_together(real):
    dataset = load_dataset(real, Recipe())
    for protocol, count in (("loso", 15), ("grouped-k-fold", 10)):
        folds = make_folds(dataset, Recipe(protocol={"name": protocol}).protocol, 0)
        assert len(folds) == count and sum(len(fold.test) for fold in folds) == len(dataset.rows.y)
        for fold in folds:
            assert not set(dataset.rows.people[fold.test]) & set(np.delete(dataset.rows.people, fold.test))
    assert sorted(np.bincount(dataset.rows.people[[part.start for part in dataset.slices]])) == [1] + [2] * 14


def test_loso_from_sufficient_statistics_equals_scikit_learns_on_real_data(real):
    rows = load_dataset(real, Recipe()).rows
    pipeline = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.05))
    expected = cross_val_predict(
        pipeline, rows.X.astype(float), rows.y, groups=rows.people, cv=LeaveOneGroupOut()
    )
    predicted = np.concatenate(
        [prediction.predicted for prediction in engine.evaluate(real, Recipe()).predictions]
    )
    assert (predicted != expected).sum() <= 2


def test_fitting_from_sufficient_statistics_equals_refitting(demo, monkeypatch):
    from_statistics = probabilities(demo, FAST)
    monkeypatch.setattr(cross_validation, "choose_fit_method", lambda *_: FitMethod.ROWS)
    for name, prediction in probabilities(demo, FAST).items():
        np.testing.assert_allclose(prediction.probabilities, from_statistics[name].probabilities, atol=2e-3)


def test_the_live_score_after_a_toggle_equals_a_full_run(demo):
    table = load_table(demo, FAST, resolve_inputs(demo, FAST))
    kept = np.array([column.family.name != "bursts" for column in table.columns])
    run = engine.evaluate(demo, FAST.changed(drop=["bursts"]))
    np.testing.assert_array_equal(LiveScore(table, FAST).by_person(kept).sum(axis=0), run.confusion)


def test_the_live_score_keeps_only_its_latest_subsets(demo, monkeypatch):
    monkeypatch.setattr("engine.screening.live_score._MAX_CACHED_SUBSETS", 2)
    table = load_table(demo, Recipe(), resolve_inputs(demo, Recipe()))
    live = LiveScore(table, Recipe())
    subsets = ~np.eye(len(table.columns), dtype=bool)[:3]
    first, _, third = map(live.by_person, subsets)
    assert live.by_person(subsets[2]) is third
    assert live.by_person(subsets[0]) is not first


def test_many_users_take_turns_at_the_live_score(demo, monkeypatch):
    table = load_table(demo, FAST, resolve_inputs(demo, FAST))
    choices = list(~np.eye(len(table.columns), dtype=bool)[:12])
    alone = list(map(LiveScore(table, FAST).by_person, choices))
    at_work = []
    crowds = []
    predict = SubsetLda.predict

    def watched(self, columns):
        at_work.append(None)
        time.sleep(0.02)
        crowds.append(len(at_work))
        predicted = predict(self, columns)
        at_work.pop()
        return predicted

    monkeypatch.setattr(SubsetLda, "predict", watched)
    with ThreadPoolExecutor(len(choices)) as users:
        together = list(users.map(LiveScore(table, FAST).by_person, choices))
    assert max(crowds) <= 2
    np.testing.assert_array_equal(together, alone)


@pytest.mark.parametrize(("name", "least"), [("fast", 0.76), ("best", 0.77)])
def test_accuracy_and_calibration_on_the_real_cohort(real, name, least):
    summary = engine.evaluate(real, name).summary()
    assert (summary["n_subjects"], summary["n_epochs"]) == (15, 30_943)
    assert summary["kappa"] >= least and summary["calibration_error"] < 0.03


@pytest.mark.parametrize("name", PRESETS)
def test_every_named_recipe_runs_and_reopens(short_demo, name):
    run = engine.evaluate(short_demo, name)
    assert run.summary()["kappa"] > 0.1
    assert engine.open_run(short_demo, run.id).summary() == run.summary()


def test_other_protocols_and_comparing_two_runs(demo):
    split = engine.evaluate(demo, Recipe(protocol={"name": "epoch-k-fold", "folds": 3}))
    assert any("Optimistic" in note for note in split.summary()["notes"])
    men = engine.evaluate(demo, Recipe(protocol={"name": "transfer", "by": "sex", "test": ["M"]}))
    assert list(men.by_person) == ["demo-02", "demo-04"]
    compared = statistics.compare_runs(men, split)
    same_people = split.by_person["demo-02"] + split.by_person["demo-04"]
    assert compared.difference == pytest.approx(metrics.kappa(same_people) - metrics.kappa(men.confusion))
    assert compared.second_only - compared.first_only == np.trace(same_people) - np.trace(men.confusion)


def test_people_set_aside_reach_nothing_until_their_test(demo):
    assert "demo-03" not in resolve_inputs(demo, Recipe(cohort={"without": ["demo-03"]})).people
    final = engine.evaluate(demo, Recipe(protocol={"name": "set-aside", "test": ["demo-03"]}))
    np.testing.assert_array_equal(final.confusion, engine.evaluate(demo, Recipe()).by_person["demo-03"])


def test_a_selection_reports_its_order_errors_and_stability(demo):
    saved = select(demo, Recipe(selector={"name": "sfs", "count": 8}))
    errors = [step.error for step in saved.steps]
    assert len(errors) == 8 and errors[-1] < errors[0] and 1 < saved.vikor <= 8
    assert saved.folds == 4 and 0 < saved.stability < 1
    assert demo.store.saved.all() == [saved]


def test_rules_are_readable(demo):
    rules = engine.evaluate(demo, Recipe(classifier={"name": "ripper"})).saved.rules
    assert rules[0].startswith("If ") and ", C3-M2 " in rules[0] and rules[-1].startswith("Otherwise")


def test_a_single_subject_no_feature_and_a_stage_nobody_has(empty, tmp_path):
    stages = np.repeat([0, 2, 4, 2], 8)
    engine.import_recordings(empty, [write_night(tmp_path / "lab", "a", stages=stages)])
    with pytest.raises(InputError, match="single subject"):
        engine.evaluate(empty, "fast")
    engine.import_recordings(empty, [write_night(tmp_path / "lab", "b", seed=1, stages=stages)])
    with pytest.raises(InputError, match="no feature is kept"):
        engine.evaluate(empty, Recipe(drop=["EEG/"]))
    for name in ("fast", "best"):
        summary = engine.evaluate(empty, name).summary()
        assert any("Nobody in this cohort has N3" in note for note in summary["notes"])
        assert summary["macro_f1"] == pytest.approx(
            np.mean([summary["per_stage"][label]["f1"] for label in (0, 2, 4)])
        )


def test_a_recipe_survives_a_file_and_a_link(tmp_path):
    for preset in PRESETS.values():
        (tmp_path / "r.json").write_text(preset.recipe.to_json(), encoding="utf-16")
        assert load_recipe(tmp_path / "r.json") == Recipe.from_link(preset.recipe.to_link()) == preset.recipe
    (tmp_path / "r.json").write_text('{"clasifier": {}}')
    with pytest.raises(InputError, match=r"r\.json: clasifier"):
        load_recipe(tmp_path / "r.json")
