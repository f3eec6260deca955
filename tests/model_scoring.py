"""Give a night an automatic scoring without the cost of a model."""

import numpy as np

from engine.domain.stages import STAGE_NAMES, Origin
from engine.store.records import Scoring, ScoringHead


def add_model_scoring(workspace, night):
    """Store a model's scoring of a night, which is N2 throughout and nearly N3."""
    count = workspace.store.cohort.recording(night).grid.count
    head = ScoringHead(
        id="model", recording=night, name="A model", kind="automatic", author="", classes=STAGE_NAMES
    )
    probabilities = np.tile(np.float32([0.1, 0.1, 0.36, 0.34, 0.1]), (count, 1))
    workspace.store.scorings.add(Scoring.by(Origin.MODEL, head, np.full(count, 2), probabilities), "scored")
