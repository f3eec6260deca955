"""Which features drove one epoch's prediction."""

import numpy as np
import pandas as pd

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


def surrogate_model(workspace: Workspace, run: Run, person: str) -> Model:
    """A run keeps no fold's classifier, so LDA on its features, without this person, explains it."""
    recipe = run.recipe.changed(
        classifier=run.recipe.classifier if run.recipe.classifier.name == "lda" else Classifier(),
        selector=Selector(),
        calibrate=False,
        hmm=False,
        with_starter=False,
    )
    resolved = resolve_inputs(workspace, recipe)
    others = [name for name in resolved.people if name != person] or [person]
    table = load_table(workspace, recipe, sample_for_live_score(resolved.for_people(others)))
    dataset = build_dataset(table, recipe)
    return Model(make_card(dataset, recipe, run.saved.name), [ChannelFit().fit(dataset, recipe)])


def feature_contributions(
    model: Model, inputs: ModelInputs, epoch: int, winner: int, rival: int, count: int = 5
) -> pd.DataFrame:
    """The features that most favour `winner` over `rival`, with each stage's usual range.

    A feature's push is the log odds lost when it, and its context, are set to their training mean.
    """
    fit, recipe = inputs.fit, model.recipe
    columns, sources = fit.columns, fit.plan(recipe).sources
    hidden = np.r_[np.zeros((1, len(sources)), bool), np.arange(len(columns))[:, None] == sources]
    scores = fit.stager_.epoch_scores(np.where(hidden, fit.means_, inputs.X[epoch]).astype(np.float32))
    odds = scores[:, winner] - scores[:, rival]
    push = odds[0] - odds[1:]
    rows = []
    for at in np.argsort(-push)[:count]:
        for stage, (p10, p25, median, p75, p90) in zip(
            TASKS[recipe.task].classes, fit.stage_ranges_[:, :, at], strict=True
        ):
            ranges = {"p10": p10, "p25": p25, "median": median, "p75": p75, "p90": p90}
            own = {"feature": columns[at].label, "push": push[at], "value": float(inputs.X[epoch, at])}
            rows.append(own | {"stage": stage} | ranges)
    return pd.DataFrame(rows).dropna()
