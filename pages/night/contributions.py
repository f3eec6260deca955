"""Below the traces: the features that drove this epoch's prediction."""

import numpy as np
import streamlit as st

from engine.charts.sketches import stage_ranges_svg
from engine.cohort.freshness import is_out_of_date, is_scoring_current
from engine.scoring import review
from engine.scoring.contributions import feature_contributions, surrogate_model
from engine.scoring.training import load_model
from engine.staging.model import Model, ModelInputs
from engine.staging.signals import stored_signals
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording
from engine.store.results import SavedModel, SavedResult, SavedRun
from engine.support.errors import InputError
from pages.night.state import Shown
from pages.shared import session
from pages.shared.runs import load_run
from pages.shared.text import md


@st.cache_resource(max_entries=6, show_spinner="Working out what drove the predictions")
def _explainer(
    source_id: str, signals: str, _source: SavedResult, _recording: Recording
) -> tuple[Model, ModelInputs]:
    workspace = session.workspace()
    if isinstance(_source, SavedRun):
        model = surrogate_model(workspace, load_run(_source), _recording.person)
    else:
        model = load_model(workspace, source_id)[1]
    return model, model.inputs(stored_signals(workspace, _recording))


def _source_of(now: Shown) -> SavedResult | None:
    """The model or run behind the scoring shown, through any corrections."""
    if not now.before_review:
        return None
    origins = {now.before_review.head.id, now.before_review.head.based_on}
    saved = session.workspace().store.saved
    heads = (*saved.of_kind(SavedModel), *saved.of_kind(SavedRun))
    return next(
        (head for head in heads if origins & {head.id, f"{review.RUN_PREFIX}{head.id}-{now.recording.id}"}),
        None,
    )


def show_drivers(now: Shown) -> None:
    scoring, source = now.scoring, _source_of(now)
    if not source or not scoring or scoring.probabilities is None:
        return
    if np.isnan(scoring.probabilities[now.epoch, 0]) or now.is_revised[now.epoch]:
        return
    is_stale_run = isinstance(source, SavedRun) and is_out_of_date(session.workspace(), source)
    if is_stale_run or not is_scoring_current(now.recording, scoring.head):
        return  # today's features did not drive it
    try:
        model, inputs = _explainer(source.id, signal_fingerprint(now.recording), source, now.recording)
    except InputError as error:
        st.caption(f"The features behind this prediction cannot be shown. {md(error)}")
        return
    if not inputs.has_signal[now.epoch]:
        return  # other channels drove it
    winner, rival = np.argsort(-scoring.probabilities[now.epoch], kind="stable")[:2].tolist()
    classes = scoring.head.classes
    st.markdown(
        f"**Why {classes[winner]} and not {classes[rival]}?** :gray[The line is this epoch; "
        "the bars are each stage's usual range.]"
    )
    for column, (name, rows) in zip(
        st.columns(5),
        feature_contributions(model, inputs, now.epoch, winner, rival).groupby("feature", sort=False),
        strict=False,
    ):
        column.image(stage_ranges_svg(rows))
        column.caption(f"{md(name)}: {rows['value'].iloc[0]:.3g}")
    is_stand_in = source.kind == "run" and source.recipe.classifier.name != "lda"
    if is_stand_in or source.recipe.with_starter or source.recipe.classifier.name == "ensemble":
        st.caption(
            "Judged by a linear model on the same features, which may weigh them a little differently."
        )
