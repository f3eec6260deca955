"""The likely range of a model's measures, and the epochs that they hang on."""

import numpy as np
import pytest

from engine.domain.stages import TASKS
from engine.sleep.doubts import Beliefs, hinges, review_order
from engine.sleep.measures import sleep_report
from engine.sleep.ranges import drawn_stages, measure_ranges

STAGES = np.repeat([0, 4, 2, 4, 2], [20, 1, 523, 30, 100])


def beliefs(reviewed=()):
    """Sure of all but a lone REM epoch at sleep onset, 262 minutes before the next, and of one other."""
    probabilities = np.eye(5)[STAGES]
    probabilities[20], probabilities[640] = [0, 0.3, 0, 0, 0.7], [0, 0, 0.51, 0.49, 0]
    return Beliefs(TASKS["five-stage"], STAGES, probabilities, ~np.isin(np.arange(len(STAGES)), reviewed))


def ranges(night):
    return measure_ranges(night, lambda stages: sleep_report(stages, 30))


def test_a_rem_latency_from_one_doubtful_epoch_has_a_wide_range_and_is_reviewed_first():
    assert ranges(beliefs())["rem_latency_min"] == (0, 262) and ranges(beliefs())["sol_min"] == (10, 10)
    (hinge,) = hinges(beliefs(), (0, len(STAGES)), 30)
    assert (hinge.epoch, hinge.measure, hinge.minutes) == (20, "rem_latency_min", 262)
    assert hinge.chance == pytest.approx(0.3)
    assert review_order(beliefs(), (0, len(STAGES)), 30)[:2].tolist() == [20, 640]
    assert ranges(beliefs([20]))["rem_latency_min"] == (0, 0) and not hinges(
        beliefs([20]), (0, len(STAGES)), 30
    )


def test_a_landmark_that_may_have_been_missed_is_a_hinge():
    night = beliefs([20])
    night.probabilities[4] = [0.6, 0.4, 0, 0, 0]
    assert [(h.epoch, h.measure, h.minutes) for h in hinges(night, (0, len(STAGES)), 30)] == [
        (4, "sol_min", 8)
    ]
    assert not hinges(night, (5, len(STAGES)), 30)


def test_drawn_hypnograms_keep_each_epochs_probabilities():
    chances = np.random.default_rng(1).dirichlet(np.ones(5), 30)
    night = Beliefs(TASKS["five-stage"], chances.argmax(axis=1), chances, np.ones(30, bool))
    drawn = np.array(list(drawn_stages(night, 4000)))
    np.testing.assert_allclose(np.eye(5)[drawn].mean(axis=0), chances, atol=0.03)
