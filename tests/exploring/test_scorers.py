"""Agreement between scorers, their consensus, and a model beside them."""

from collections import Counter

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score, f1_score

import engine
from engine import InputError, Recipe
from engine.cohort.freshness import changes_since
from engine.exploration.scorer_agreement import MODEL, compare_model_with_scorers
from engine.importing.references import set_references
from engine.sleep.consensus import majority_vote, weighted_f1
from tests.making import some_stages, write_cohort, write_stages
from tests.support import cli_here, labels_of


def test_the_published_agreement_on_dod_h(dod):
    result = cli_here(dod.folder, "agreement")
    assert (result["n_nights"], result["scorers"]) == (25, [f"scorer_{n}" for n in range(1, 6)])
    assert round(result["mean_pairwise_kappa"], 3) == 0.701
    assert result["f1_against_others"] == pytest.approx(0.868, abs=0.002)
    kappas = []
    for name in dod.store.cohort.recordings():
        first, second = (
            s.stages for s in dod.store.scorings.of(name) if s.head.name in ("scorer_1", "scorer_2")
        )
        both = (first >= 0) & (second >= 0)
        kappas.append(cohen_kappa_score(first[both], second[both]))
    assert result["per_pair"][0]["kappa"] == pytest.approx(np.mean(kappas))


def test_the_majority_and_its_f1_match_plain_versions():
    random = np.random.default_rng(0)
    truth = random.integers(0, 5, 400)
    errors = np.array([[0.5], [0.1], [0.3], [0.4]])
    labels = np.where(random.random((4, 400)) < errors, random.integers(0, 5, (4, 400)), truth)
    winners, shares = majority_vote(labels)
    agreement_with_rest = [
        sum((scorer_labels == other).sum() for other in labels) for scorer_labels in labels
    ]
    for epoch, votes in enumerate(labels.T):
        counts = Counter(votes)
        best = max(range(4), key=lambda index: (counts[votes[index]], agreement_with_rest[index]))
        assert (winners[epoch], shares[epoch]) == (votes[best], counts[votes[best]] / 4)
    expected = f1_score(winners, labels[0], average="weighted", sample_weight=shares)
    assert weighted_f1(winners, labels[0], shares) == pytest.approx(expected)
    assert majority_vote(np.array([[-1, -1], [-1, 2], [-1, -1]]))[0].tolist() == [-1, 2]


def with_errors(stages, epochs):
    return np.where(np.isin(np.arange(len(stages)), epochs), (stages + 1) % 5, stages)


@pytest.fixture
def three_scorers(empty, lab):
    """Each scorer is wrong on different epochs, so the majority is always right."""
    for seed, path in enumerate(write_cohort(lab)):
        path.with_suffix(".txt").unlink()
        for index, name in enumerate(("anna", "ben", "cleo")):
            write_stages(
                lab / f"{path.stem}_{name}.txt", with_errors(some_stages(40, seed), range(index, 40, 10))
            )
    engine.import_recordings(empty, [lab])
    return empty


def test_a_consensus_becomes_the_reference_and_follows_its_scorers(three_scorers, lab):
    workspace, nights = three_scorers, ["P01", "P02", "P03"]
    before, run = engine.agreement(workspace), engine.evaluate(workspace, Recipe())
    assert before["scorers"] == ["anna", "ben", "cleo"]
    assert set_references(workspace, nights, None) == nights and not set_references(workspace, nights, None)
    engine.import_recordings(workspace, [lab])
    assert labels_of(workspace, "P02") == list(some_stages(40, 1)) and engine.agreement(workspace) == before
    assert changes_since(workspace, run.saved) == ["the reference scoring of 3 nights changed"]

    write_stages(lab / "P02_ben.txt", with_errors(some_stages(40, 1), range(0, 40, 5)))
    engine.import_recordings(workspace, [lab])
    assert "consensus of P02 was made before" in " ".join(engine.evaluate(workspace, Recipe()).notes)
    assert set_references(workspace, nights, None) == ["P02"] and not engine.agreement(workspace)["notes"]
    set_references(workspace, nights, "cleo")
    assert labels_of(workspace, "P01") == list(with_errors(some_stages(40), range(2, 40, 10)))


def test_the_model_faces_the_same_majorities_as_the_scorers(three_scorers):
    run = engine.evaluate(three_scorers, Recipe())
    table = compare_model_with_scorers(three_scorers, run).set_index("scorer")
    assert table["f1"].drop(MODEL).mean() == pytest.approx(
        engine.agreement(three_scorers)["f1_against_others"]
    )
    figures = []
    for prediction in run.predictions:
        labels = np.array(
            [scoring.stages for scoring in three_scorers.store.scorings.of(prediction.recording)]
        )
        for index in range(3):
            truth, shares = majority_vote(labels, without=index)
            figures.append(f1_score(truth, prediction.predicted, average="weighted", sample_weight=shares))
    assert table["f1"][MODEL] == pytest.approx(np.mean(figures))


def test_a_copy_or_a_correction_is_no_second_scorer(empty, lab):
    write_cohort(lab)
    write_stages(lab / "P01_copy.csv", some_stages(40))
    engine.import_recordings(empty, [lab])
    empty.store.scorings.correct(empty.store.scorings.of("P02")[0], 3, 4)
    with pytest.raises(InputError, match="by two people independently"):
        engine.agreement(empty)
