"""The likely range of a model's sleep measures, and the epochs that influence them most."""

import numpy as np
import pytest

from engine.domain.stages import TASKS
from engine.sleep.measures import sleep_report
from engine.sleep.ranges import measure_ranges, sample_hypnograms
from engine.sleep.uncertainty import ProbabilisticHypnogram, influential_epochs, review_order

STAGES = np.repeat([0, 4, 2, 4, 2], [20, 1, 523, 30, 100])


def uncertain_hypnogram(reviewed=()):
    """Return a hypnogram that is certain but for epoch 640 and a lone REM epoch at sleep onset."""
    probabilities = np.eye(5)[STAGES]
    probabilities[20] = [0, 0.3, 0, 0, 0.7]
    probabilities[640] = [0, 0, 0.51, 0.49, 0]
    return ProbabilisticHypnogram(
        TASKS["five-stage"], STAGES, probabilities, ~np.isin(np.arange(len(STAGES)), reviewed)
    )


def ranges(hypnogram):
    return measure_ranges(hypnogram, lambda stages: sleep_report(stages, 30))


def test_a_rem_latency_from_one_uncertain_epoch_has_a_wide_range_and_is_reviewed_first():
    assert ranges(uncertain_hypnogram())["rem_latency_min"] == (0, 262)
    assert ranges(uncertain_hypnogram())["sol_min"] == (10, 10)
    (influential,) = influential_epochs(uncertain_hypnogram(), (0, len(STAGES)), 30)
    assert (influential.epoch, influential.measure, influential.minutes) == (20, "rem_latency_min", 262)
    assert influential.probability == pytest.approx(0.3)
    assert review_order(uncertain_hypnogram(), (0, len(STAGES)), 30)[:2].tolist() == [20, 640]
    assert ranges(uncertain_hypnogram([20]))["rem_latency_min"] == (0, 0)
    assert not influential_epochs(uncertain_hypnogram([20]), (0, len(STAGES)), 30)


def test_a_landmark_that_may_have_been_missed_is_influential():
    hypnogram = uncertain_hypnogram([20])
    hypnogram.probabilities[4] = [0.6, 0.4, 0, 0, 0]
    assert [
        (found.epoch, found.measure, found.minutes)
        for found in influential_epochs(hypnogram, (0, len(STAGES)), 30)
    ] == [(4, "sol_min", 8)]
    assert not influential_epochs(hypnogram, (5, len(STAGES)), 30)


def test_drawn_hypnograms_keep_each_epochs_probabilities():
    probabilities = np.random.default_rng(1).dirichlet(np.ones(5), 30)
    hypnogram = ProbabilisticHypnogram(
        TASKS["five-stage"], probabilities.argmax(axis=1), probabilities, np.ones(30, bool)
    )
    drawn = np.array(list(sample_hypnograms(hypnogram, 4000)))
    np.testing.assert_allclose(np.eye(5)[drawn].mean(axis=0), probabilities, atol=0.03)
