"""Set up a night that several users score."""

import numpy as np

import engine
from engine.domain.access import Actor
from engine.domain.stages import STAGE_NAMES, Origin
from engine.scoring.correcting import blank_scoring
from engine.staging.starter import STARTER
from engine.store.records import Scoring, ScoringHead
from tests.making import write_night

STAGES = [0] * 10 + [2] * 20 + [4] * 10


def as_user(workspace, name):
    return engine.Workspace(workspace.folder, actor=Actor(name, "analyst"))


def import_unscored_night(workspace, folder):
    """Import P01, which has 40 epochs and no hypnogram."""
    write_night(folder, "P01", stages=STAGES).with_suffix(".txt").unlink()
    engine.import_recordings(workspace, [folder])
    return workspace.store.cohort.recording("P01")


def add_model_scoring(workspace, stages=STAGES):
    """Store these stages of P01 as the starter's, with a certainty that no correction overturns."""
    head = ScoringHead(
        id="automatic",
        recording="P01",
        name="The starter",
        kind="automatic",
        author="root",
        based_on=STARTER,
        classes=STAGE_NAMES,
    )
    probabilities = np.where(np.eye(5, dtype=bool)[stages], 1 - 4e-6, 1e-6).astype(np.float32)
    scoring = Scoring.by(Origin.MODEL, head, np.array(stages), probabilities)
    workspace.store.scorings.add(scoring, "scored")
    return scoring


def correct(workspace, name, base, stages_by_epoch):
    """Set these epochs as the named user, and return their copy. Without a `base`, they score P01 by hand."""
    user = as_user(workspace, name)
    base = base or blank_scoring(user, user.store.cohort.recording("P01"))
    for epoch, stage in stages_by_epoch.items():
        epochs = epoch if isinstance(epoch, range) else [epoch]
        copy_id = user.store.scorings.correct(base, epochs[0], stage, last=epochs[-1])
    return user.store.scorings.with_probabilities(copy_id)
