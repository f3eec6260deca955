"""Explain one epoch's prediction by the contribution of each feature."""

import numpy as np
import pandas as pd

from engine.cohort.duplicates import find_duplicates
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.domain.recipe import Classifier, Selector
from engine.domain.stages import TASKS
from engine.evaluation.runs import Run
from engine.scoring.training import make_card
from engine.screening.live_score import sample_for_live_score
from engine.staging.channel_fit import ChannelFit
from engine.staging.dataset import build_dataset
from engine.staging.model import Model, ModelInputs
from engine.store.workspace import Workspace

_PERCENTILES = ("p10", "p25", "median", "p75", "p90")
"""These are the names of the values along the second axis of `ChannelFit.stage_ranges_`."""


def surrogate_model(workspace: Workspace, run: Run, person: str) -> Model:
    """Fit LDA on a run's features without this person. A run keeps none of its folds' classifiers."""
    classifier = run.recipe.classifier
    if classifier.name != "lda":
        classifier = Classifier()
    recipe = run.recipe.changed(
        classifier=classifier,
        selector=Selector(),
        calibrate=False,
        hmm=False,
        with_starter=False,
    )
    resolved = resolve_inputs(workspace, recipe)
    same_person = find_duplicates(workspace).with_linked([person])
    others = [name for name in resolved.people if name not in same_person] or same_person
    table = load_table(workspace, recipe, sample_for_live_score(resolved.for_people(others)))
    dataset = build_dataset(table, recipe)
    return Model(make_card(dataset, recipe, run.saved.name), [ChannelFit().fit(dataset, recipe)])


def feature_contributions(
    model: Model, inputs: ModelInputs, epoch: int, predicted: int, alternative: int, count: int = 5
) -> pd.DataFrame:
    """Return the `count` features that most favour the class `predicted` over `alternative`.

    A feature's contribution is the log odds that are lost when it and its context columns are set to their
    training means. Each feature has a row for each stage, with that stage's percentiles in training.
    """
    fit = inputs.fit
    sources = fit.plan(model.recipe).sources
    # Row 0 is the epoch as it is, and row i + 1 has feature i masked.
    is_masked = np.r_[np.zeros((1, len(sources)), bool), np.arange(len(fit.columns))[:, None] == sources]
    scores = fit.stager_.epoch_scores(np.where(is_masked, fit.means_, inputs.X[epoch]).astype(np.float32))
    log_odds = scores[:, predicted] - scores[:, alternative]
    contributions = log_odds[0] - log_odds[1:]

    classes = TASKS[model.recipe.task].classes
    rows = []
    for index in np.argsort(-contributions)[:count]:
        feature = {
            "feature": fit.columns[index].label,
            "contribution": contributions[index],
            "value": float(inputs.X[epoch, index]),
        }
        for stage, percentiles in zip(classes, fit.stage_ranges_[:, :, index], strict=True):
            rows.append(feature | {"stage": stage} | dict(zip(_PERCENTILES, percentiles, strict=True)))
    return pd.DataFrame(rows).dropna()
